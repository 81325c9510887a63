//! Changes to files, each of which happens whole or not at all.

use std::fs::{File, FileTimes};
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use underlay_plugin_api::FileChange;

use crate::os::files::{self, parent};
use crate::os::staged::{STAGED_PREFIX, Staged};
use crate::os::{archive, unpack};
use crate::{Context, Error, Result};

/// Whether a file must survive a loss of power.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Durability {
    Lasting,
    /// It goes with this process, so nothing waits for the disk.
    Scratch,
}

pub fn apply(path: &Path, change: &FileChange, durability: Durability) -> Result {
    let replace = |path: &Path, mode, contents: &mut dyn Read| {
        replace_via(parent(path), path, mode, contents, durability)
    };
    match change {
        FileChange::Write { contents, mode } => replace(&followed(path), *mode, &mut contents.as_bytes()),
        FileChange::WriteBytes { bytes, mode } => replace(path, Some(*mode), &mut bytes.as_slice()),
        FileChange::EnsureLine { line } => ensure_line(&followed(path), line, durability),
        FileChange::Copy { from, mode } => replace(path, Some(*mode), &mut fs_err::File::open(from)?),
        FileChange::CopyTree { from } => copy_tree(from, path),
        FileChange::Extract { archive, member, mode } => {
            archive::with_member(archive, member, |contents| replace(path, Some(*mode), contents))
        }
        FileChange::Unpack { archive } => unpack::unpack(archive, None, path),
        FileChange::Link { to } => link(path, to),
        FileChange::CreateDirectory => Ok(fs_err::create_dir_all(path)?),
        FileChange::Remove => files::remove(path),
        other => Err(Error::new(format!("This underlay cannot make the change {other:?}"))),
    }
}

/// Writes a file that the user named. A link is followed, and a device or pipe is written to.
pub fn write_file(path: &Path, contents: &[u8]) -> Result {
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Ok(fs_err::write(path, contents)?);
    }
    let path = followed(path);
    replace_via(parent(&path), &path, None, &mut &*contents, Durability::Lasting)
}

fn followed(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

/// Writes `path` by way of a temporary file in `staging`, which must be on the same file system.
pub fn replace_via(
    staging: &Path,
    path: &Path,
    mode: Option<u32>,
    contents: &mut dyn Read,
    durability: Durability,
) -> Result {
    let mut write = || -> Result {
        let mut staged = Staged::new(staging)?;
        io::copy(contents, &mut staged.file)?;
        let old = path.metadata().ok();
        if let Some(old) = &old {
            // Only root can give a file away, and anyone else's file is theirs already.
            let _ = std::os::unix::fs::fchown(&staged.file, Some(old.uid()), Some(old.gid()));
        }
        if durability == Durability::Lasting {
            staged.file.sync_all()?;
        }
        staged.commit(path, mode.or(old.map(|old| old.mode())).unwrap_or(0o644))
    };
    write().context(|| format!("Cannot write `{}`", path.display()))
}

fn ensure_line(path: &Path, line: &str, durability: Durability) -> Result {
    let mut bytes = match fs_err::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        read => read?,
    };
    if bytes.split(|byte| *byte == b'\n').any(|present| present.trim_ascii() == line.as_bytes()) {
        return Ok(());
    }
    bytes.extend(bytes.last().is_some_and(|last| *last != b'\n').then_some(b'\n'));
    bytes.extend(format!("{line}\n").bytes());
    replace_via(parent(path), path, None, &mut bytes.as_slice(), durability)
}

fn link(path: &Path, to: &Path) -> Result {
    if path.read_link().is_ok_and(|present| present == to) {
        return Ok(());
    }
    fs_err::create_dir_all(parent(path))?;
    let staged = tempfile::Builder::new()
        .prefix(STAGED_PREFIX)
        .make_in(parent(path), |at| std::os::unix::fs::symlink(to, at))?;
    Ok(fs_err::rename(staged.path(), path)?)
}

fn copy_tree(from: &Path, to: &Path) -> Result {
    fs_err::create_dir_all(to)?;
    let destination = fs_err::canonicalize(to)?;
    for entry in fs_err::read_dir(from)? {
        let entry = entry?;
        let (source, copy, metadata) = (entry.path(), to.join(entry.file_name()), entry.metadata()?);
        if metadata.is_symlink() {
            fs_err::os::unix::fs::symlink(fs_err::read_link(&source)?, &copy)?;
        } else if metadata.is_dir() && !destination.starts_with(fs_err::canonicalize(&source)?) {
            copy_tree(&source, &copy)?;
        } else if metadata.is_file() {
            fs_err::copy(&source, &copy)?;
            // make decides what to rebuild from these.
            File::open(&copy)?.set_times(FileTimes::new().set_modified(metadata.modified()?))?;
        }
    }
    Ok(())
}
