//! A file on a server, read by range requests.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use crate::transfer::http::Http;
use crate::{Error, Result};

/// Most zip files of packages have their directory and their metadata in this much of their end.
const FIRST_BYTES: u64 = 96 << 10;
/// A gap up to this size takes less time to fetch whole than in several requests.
const SMALL_GAP: u64 = 1 << 20;

pub struct RemoteFile<'a> {
    http: &'a Http,
    url: &'a str,
    scratch: PathBuf,
    parts: Vec<(Range<u64>, File)>,
    length: u64,
    position: u64,
}

impl<'a> RemoteFile<'a> {
    pub fn open(http: &'a Http, url: &'a str, scratch: PathBuf) -> Result<Self> {
        let mut file = Self { http, url, scratch, parts: Vec::new(), length: 0, position: 0 };
        file.fetch(&format!("-{FIRST_BYTES}"))?;
        Ok(file)
    }

    fn fetch(&mut self, range: &str) -> Result {
        let mut file = tempfile::tempfile_in(&self.scratch)?;
        let answer = self.http.get(self.url, &[("range".into(), format!("bytes={range}"))], &mut file)?;
        let received = file.metadata()?.len();
        let stated = answer.header("content-range").and_then(|text| {
            let (start, rest) = text.strip_prefix("bytes ")?.split_once('-')?;
            Some((start.parse::<u64>().ok()?, rest.split_once('/')?.1.parse().ok()?))
        });
        let (start, length) = match (answer.status.as_u16(), stated) {
            (206, Some(stated)) => stated,
            // The server knows no ranges, and has sent everything.
            (200, _) => (0, received),
            _ => return Err(answer.refusal(self.url)),
        };
        self.length = length;
        self.parts.push((start..start.saturating_add(received), file));
        Ok(())
    }

    fn part_here(&mut self) -> Result<&(Range<u64>, File)> {
        let start = self.position;
        if !self.parts.iter().any(|(range, _)| range.contains(&start)) {
            let later = self.parts.iter().map(|(range, _)| range.start).filter(|later| *later > start);
            let gap = later.min().unwrap_or(self.length) - start;
            let wanted = if gap <= SMALL_GAP { gap } else { gap.min(FIRST_BYTES << self.parts.len().min(8)) };
            self.fetch(&format!("{start}-{}", start + wanted - 1))?;
        }
        let part = self.parts.iter().find(|(range, _)| range.contains(&start));
        part.ok_or_else(|| Error::new("the server sent another range"))
    }
}

impl Read for RemoteFile<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let position = self.position;
        if position >= self.length {
            return Ok(0);
        }
        let (range, file) = self.part_here().map_err(|error| io::Error::other(error.to_string()))?;
        let count = file.read_at(buffer, position - range.start)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for RemoteFile<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.length.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
