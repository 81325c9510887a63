//! Keeps a very large index in one file of the host's cache. Since API 1.4.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::{Context, Error, Host, Result};

/// The file ends with its [`Contents`], and then with the place where those start.
const PLACE_BYTES: u64 = size_of::<u64>() as u64;

/// Parts of any bytes, by key. Unlike a [`Table`](super::Table), it is never held in memory, and no part
/// crosses the plugin boundary.
pub struct Pack {
    file: File,
    contents: Contents,
}

#[derive(Serialize, Deserialize)]
struct Contents {
    state: String,
    parts: HashMap<String, Vec<Extent>>,
}

/// A part's start and length.
#[derive(Serialize, Deserialize)]
struct Extent(u64, usize);

/// A [`Pack`] that is being filled.
pub struct PackWriter {
    file: BufWriter<File>,
    contents: Contents,
    length: u64,
}

impl Pack {
    /// The pack `name` of an index whose contents `state` identifies. If the cache lacks it, `fill` adds every part.
    pub fn open(
        host: &Host,
        name: &str,
        state: &str,
        fill: impl FnOnce(&mut PackWriter) -> Result,
    ) -> Result<Self> {
        let stored = host.stored(name)?.and_then(|path| Self::read(&path).ok());
        if let Some(pack) = stored.filter(|pack| pack.contents.state == state) {
            return Ok(pack);
        }
        let path = host.staging_directory()?.join("pack");
        let mut writer = PackWriter {
            file: BufWriter::with_capacity(256 << 10, File::create(&path)?),
            contents: Contents { state: state.into(), parts: HashMap::new() },
            length: 0,
        };
        fill(&mut writer)?;
        let contents = writer.finish().context(cannot_write)?;
        host.store(name, &path)?;
        Ok(Self { file: File::open(path)?, contents })
    }

    fn read(path: &Path) -> Result<Self> {
        let file = File::open(path)?;
        let cut_short = || Error::new("it is cut short");
        let end = file.metadata()?.len().checked_sub(PLACE_BYTES).ok_or_else(cut_short)?;
        let mut place = [0; PLACE_BYTES as usize];
        file.read_exact_at(&mut place, end)?;
        let start = u64::from_le_bytes(place);
        let mut json = vec![0; end.checked_sub(start).ok_or_else(cut_short)? as usize];
        file.read_exact_at(&mut json, start)?;
        Ok(Self { file, contents: serde_json::from_slice(&json)? })
    }

    /// Every key, in no order. Since API 1.7.
    pub fn keys(&self) -> impl Iterator<Item = &str> {
        self.contents.parts.keys().map(String::as_str)
    }

    /// The parts under `key`, in the order that they were added.
    pub fn get(&self, key: &str) -> Result<Vec<Vec<u8>>> {
        let read = |&Extent(start, length): &Extent| {
            let mut bytes = vec![0; length];
            self.file.read_exact_at(&mut bytes, start).map(|()| bytes).context(|| "Cannot read the cache")
        };
        self.contents.parts.get(key).into_iter().flatten().map(read).collect()
    }
}

impl PackWriter {
    /// Adds a part. A key may have several.
    pub fn add(&mut self, key: &str, part: &[u8]) -> Result {
        self.file.write_all(part).context(cannot_write)?;
        self.contents.parts.entry(key.into()).or_default().push(Extent(self.length, part.len()));
        self.length += part.len() as u64;
        Ok(())
    }

    fn finish(mut self) -> Result<Contents> {
        serde_json::to_writer(&mut self.file, &self.contents)?;
        self.file.write_all(&self.length.to_le_bytes())?;
        self.file.flush()?;
        Ok(self.contents)
    }
}

fn cannot_write() -> &'static str {
    "Cannot write an index for the cache"
}
