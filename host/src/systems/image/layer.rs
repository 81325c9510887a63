//! Goes through the entries of a layer, in bounded memory.

use std::cell::Cell;
use std::io::{self, Read};
use std::path::{Component, Path, PathBuf};

use tar::EntryType;

use crate::basics::{limits, words};
use crate::os::archive::{self, Exact};
use crate::{Context, Error, Result};

/// Linux's own limit on a path, and on where a link leads.
const LONGEST_PATH: usize = 4096;

#[derive(Clone, PartialEq, Eq)]
pub enum MemberKind {
    Directory,
    File,
    Link(PathBuf),
    /// Another name for what is at this absolute path.
    HardLink(PathBuf),
    Special,
}

/// One entry of a layer.
pub struct Member<'a> {
    /// It is absolute, and has no `..`.
    pub path: PathBuf,
    pub position: u32,
    pub kind: MemberKind,
    pub mode: u32,
    /// Its user and its group.
    pub owner: (u64, u64),
    /// In seconds since 1970.
    pub modified: u64,
    pub bytes: u64,
    pub contents: &'a mut dyn Read,
}

pub fn for_each_member(layer: &Path, mut visit: impl FnMut(Member) -> Result) -> Result {
    let progress = Progress::default();
    let mut plain = archive::open_plain(layer, limits::LAYER_BYTES)?;
    let mut archive = tar::Archive::new(Stream { inner: &mut plain, progress: &progress });
    let mut total_bytes: u64 = 0;
    for (position, entry) in (0..).zip(archive.entries()?) {
        let mut entry = entry?;
        progress.is_in_contents.set(true);
        progress.end_of_contents.set(progress.offset.get());
        // A sparse file is larger than the bytes that it takes of the archive.
        let bytes = entry.size();
        total_bytes = total_bytes.saturating_add(bytes);
        if total_bytes > limits::LAYER_BYTES {
            return Err(archive::too_large(limits::LAYER_BYTES).into());
        }

        let name = entry.path()?.into_owned();
        let mut read = || -> Result {
            let kind = kind_of(&entry)?;
            let header = entry.header();
            let mode = header.mode().unwrap_or(0o644);
            let owner = (header.uid().unwrap_or(0), header.gid().unwrap_or(0));
            let modified = header.mtime().unwrap_or(0);
            let mut contents = Exact { inner: &mut entry, remaining: bytes };
            if let Some(kind) = kind {
                visit(Member {
                    path: absolute(&name)?,
                    position,
                    kind,
                    mode,
                    owner,
                    modified,
                    bytes,
                    contents: &mut contents,
                })?;
            }
            Ok(io::copy(&mut contents, &mut io::sink()).map(drop)?)
        };
        read().context(|| {
            format!("Cannot take its entry `{:.200}`", name.to_string_lossy().escape_debug().to_string())
        })?;
        progress.is_in_contents.set(false);
    }
    // The compression's own checksum comes last.
    Ok(io::copy(&mut plain, &mut io::sink()).map(drop)?)
}

/// `None` for a header that is about the archive.
fn kind_of(entry: &tar::Entry<impl Read>) -> Result<Option<MemberKind>> {
    let destination = || match entry.link_name()? {
        Some(path) if (1..=LONGEST_PATH).contains(&path.as_os_str().len()) => Ok(path.into_owned()),
        _ => Err(Error::bad_input("it is a link to nothing, or to a path that is too long")),
    };
    Ok(Some(match entry.header().entry_type() {
        EntryType::XGlobalHeader => return Ok(None),
        EntryType::Directory => MemberKind::Directory,
        // The oldest format has no type for a directory.
        EntryType::Regular if entry.path_bytes().ends_with(b"/") => MemberKind::Directory,
        EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => MemberKind::File,
        EntryType::Symlink => MemberKind::Link(destination()?),
        EntryType::Link => MemberKind::HardLink(absolute(&destination()?)?),
        _ => MemberKind::Special,
    }))
}

fn absolute(name: &Path) -> Result<PathBuf> {
    if name.as_os_str().len() > LONGEST_PATH {
        return Err(Error::bad_input("its name is too long"));
    }
    let mut path = PathBuf::from("/");
    for part in name.components() {
        match part {
            Component::Normal(name) => path.push(name),
            Component::ParentDir => {
                return Err(Error::bad_input(format!(
                    "`{}` has a `..`, which could lead out of the root",
                    name.display()
                )));
            }
            _ => {}
        }
    }
    Ok(path)
}

/// How far a plain archive has been read.
#[derive(Default)]
struct Progress {
    offset: Cell<u64>,
    is_in_contents: Cell<bool>,
    /// Where the last entry's contents ended.
    end_of_contents: Cell<u64>,
}

/// What `tar` reads from.
struct Stream<'a, R> {
    inner: R,
    progress: &'a Progress,
}

impl<R: Read> Read for Stream<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        const BLOCK_BYTES: u64 = 512;
        let Progress { offset, is_in_contents, end_of_contents } = self.progress;
        let mut count = self.inner.read(buffer)?;
        if count == 0 && !is_in_contents.get() {
            // Some builders leave out the padding after the last entry, and the engines accept that.
            let padding = end_of_contents.get().next_multiple_of(BLOCK_BYTES).saturating_sub(offset.get());
            count = buffer.len().min(padding as usize);
            buffer[..count].fill(0);
        }
        offset.set(offset.get() + count as u64);
        if is_in_contents.get() {
            end_of_contents.set(offset.get());
        }
        // `tar` holds all of a long name or an extended header in memory.
        if offset.get() - end_of_contents.get() > limits::LAYER_HEADER_BYTES {
            let limit = words::size(limits::LAYER_HEADER_BYTES);
            return Err(io::Error::other(format!("a header is larger than the limit of {limit}")));
        }
        Ok(count)
    }
}
