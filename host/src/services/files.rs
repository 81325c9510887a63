//! Changes to files, each of which happens whole or not at all.

use std::fs::{File, FileTimes, Metadata, Permissions, TryLockError};
use std::io::{self, ErrorKind, Read};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::Access;
use rustix::process::{Flock, FlockType, fcntl_getlk};
use underlay_plugin_api::FileChange;

use super::archive;
use super::interrupt::Temporary;
use crate::{Context, Error, Result};

const STAGED_PREFIX: &str = ".underlay-staged.";

pub fn apply(path: &Path, change: &FileChange) -> Result {
    match change {
        FileChange::Write { contents, mode } => replace(&followed(path), *mode, &mut contents.as_bytes()),
        FileChange::EnsureLine { line } => ensure_line(&followed(path), line),
        FileChange::Copy { from, mode } => replace(path, Some(*mode), &mut fs_err::File::open(from)?),
        FileChange::CopyTree { from } => copy_tree(from, path),
        FileChange::Extract { archive, member, mode } => {
            archive::with_member(archive, member, |contents| replace(path, Some(*mode), contents))
        }
        FileChange::Link { to } => link(path, to),
        FileChange::CreateDirectory => Ok(fs_err::create_dir_all(path)?),
        FileChange::Remove => remove(path),
        other => Err(Error::new(format!("This underlay cannot make the change {other:?}"))),
    }
}

/// Writes a file that the user named. A link is followed, and a device or pipe is written to.
pub fn write(path: &Path, contents: &[u8]) -> Result {
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Ok(fs_err::write(path, contents)?);
    }
    replace(&followed(path), None, &mut &*contents)
}

fn followed(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn replace(path: &Path, mode: Option<u32>, contents: &mut dyn Read) -> Result {
    replace_via(parent(path), path, mode, contents)
}

pub fn replace_via(staging: &Path, path: &Path, mode: Option<u32>, contents: &mut dyn Read) -> Result {
    let mut write = || -> Result {
        let mut staged = Staged::new(staging)?;
        io::copy(contents, &mut staged.file)?;
        let old = path.metadata().ok();
        if let Some(old) = &old {
            // Only root can give a file away, and anyone else's file is theirs already.
            let _ = std::os::unix::fs::fchown(&staged.file, Some(old.uid()), Some(old.gid()));
        }
        if !super::scratch::is_scratch(path) {
            staged.file.sync_all()?;
        }
        staged.commit(path, mode.or(old.map(|old| old.mode())).unwrap_or(0o644))
    };
    write().context(|| format!("Cannot write `{}`", path.display()))
}

/// A file that takes its real name only once it is complete.
pub struct Staged {
    pub file: File,
    temporary: Temporary,
}

impl Staged {
    pub fn new(directory: &Path) -> Result<Self> {
        fs_err::create_dir_all(directory)?;
        remove_unclaimed(directory, STAGED_PREFIX, Metadata::is_file);
        let (temporary, file) = Temporary::new(|| {
            loop {
                let (file, path) =
                    tempfile::Builder::new().prefix(STAGED_PREFIX).tempfile_in(directory)?.keep()?;
                if claim(&file, &path) {
                    return Ok((path, file));
                }
            }
        })?;
        Ok(Self { file, temporary })
    }

    pub fn path(&self) -> &Path {
        self.temporary.path()
    }

    pub fn commit(self, path: &Path, mode: u32) -> Result {
        self.file.set_permissions(Permissions::from_mode(mode))?;
        fs_err::create_dir_all(parent(path))?;
        fs_err::rename(self.temporary.path(), path)?;
        self.temporary.forget();
        Ok(())
    }
}

/// Whether `path` is a [`Staged`] file, of this process or of another.
pub(crate) fn is_staged(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(STAGED_PREFIX.as_bytes()))
}

/// Locks a new temporary file or directory, to show that its process is alive. False if
/// [`remove_unclaimed`] got there first.
pub(super) fn claim(handle: &File, path: &Path) -> bool {
    !matches!(handle.try_lock(), Err(TryLockError::WouldBlock)) && path.exists()
}

/// Removes what killed processes left in `directory`. Whatever cannot be removed does no harm.
pub(super) fn remove_unclaimed(directory: &Path, prefix: &str, is_ours: impl Fn(&Metadata) -> bool) {
    for entry in directory.read_dir().into_iter().flatten().flatten() {
        if entry.file_name().to_string_lossy().starts_with(prefix)
            && entry.metadata().is_ok_and(|metadata| is_ours(&metadata))
            && let Ok(handle) = File::open(entry.path())
            && handle.try_lock().is_ok()
        {
            let _ = remove(&entry.path());
        }
    }
}

fn ensure_line(path: &Path, line: &str) -> Result {
    let mut bytes = match fs_err::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        read => read?,
    };
    if bytes.split(|byte| *byte == b'\n').any(|present| present.trim_ascii() == line.as_bytes()) {
        return Ok(());
    }
    bytes.extend(bytes.last().is_some_and(|last| *last != b'\n').then_some(b'\n'));
    bytes.extend(format!("{line}\n").bytes());
    replace(path, None, &mut bytes.as_slice())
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

/// Removes a file or a whole directory. It is no error if it has gone, before or meanwhile.
pub fn remove(path: &Path) -> Result {
    let is_directory = path.symlink_metadata().is_ok_and(|metadata| metadata.is_dir());
    let removed = if is_directory { fs_err::remove_dir_all(path) } else { fs_err::remove_file(path) };
    match removed {
        // A read-only file system refuses before it looks whether the file is there.
        Err(error) if error.kind() == ErrorKind::NotFound || is_absent(path) => Ok(()),
        removed => Ok(removed?),
    }
}

fn is_absent(path: &Path) -> bool {
    path.symlink_metadata().is_err_and(|error| error.kind() == ErrorKind::NotFound)
}

/// The entries of a directory in order, without those whose names are not text.
pub fn list(directory: &Path) -> Vec<PathBuf> {
    let entries = directory.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let mut paths: Vec<_> = entries.filter(|path| path.to_str().is_some()).collect();
    paths.sort();
    paths
}

/// Whether `name` names an entry of a directory, and nothing outside it.
pub fn is_plain_name(name: &str) -> bool {
    !matches!(name, "" | "." | "..") && !name.contains(['/', '\0'])
}

/// The program at `path`, or of that name on `PATH`, if it can be run.
pub fn runnable(path: &Path) -> Result<PathBuf> {
    let is_bare_name = path.components().count() == 1;
    let problem = match which::which(path) {
        Ok(found) => return Ok(found),
        Err(_) if is_bare_name => "is not on PATH",
        Err(_) if !path.exists() => "does not exist",
        Err(_) => "is not executable",
    };
    Err(Error::new(format!("`{}` {problem}", path.display()))
        .hint("Install it in an earlier phase, or correct the path."))
}

/// Whether the caller could make or write into the directory at `path`.
pub fn can_write_in(path: &Path) -> bool {
    let nearest = std::path::absolute(path)
        .ok()
        .and_then(|path| path.ancestors().find(|at| at.exists()).map(Path::to_path_buf));
    nearest.is_some_and(|at| at.is_dir() && rustix::fs::access(&at, Access::WRITE_OK).is_ok())
}

/// The directory that an XDG variable names, or its default under the home directory.
pub fn xdg_directory(variable: &str, under_home: &str) -> Option<PathBuf> {
    let named = std::env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    named.or_else(|| Some(std::env::home_dir()?.join(under_home)))
}

/// Waits while another process holds an `fcntl` lock on the file.
pub fn wait_for_lock(path: &Path) -> Result {
    // A lock that we cannot even look at is for the program that needs it to complain about.
    let Ok(file) = File::open(path) else { return Ok(()) };
    let mut has_said_so = false;
    while let Some(held) = fcntl_getlk(&file, &Flock::from(FlockType::WriteLock))? {
        if !std::mem::replace(&mut has_said_so, true) {
            let holder = held
                .pid
                .map_or_else(|| "another process".into(), |pid| format!("process {}", pid.as_raw_pid()));
            tracing::warn!("Waiting for {holder} to release `{}`", path.display());
        }
        std::thread::sleep(Duration::from_millis(200));
    }
    Ok(())
}
