//! Looking at the machine's files, and removing them.

use std::fs::{File, TryLockError};
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::Access;
use rustix::process::{Flock, FlockType, fcntl_getlk};

use crate::{Context, Error, Result};

/// The directory that holds `path`, which is `.` for a bare name.
pub fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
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

/// Removes a directory, unless it holds something or cannot be removed.
pub(crate) fn remove_if_empty(directory: &Path) {
    let _ = std::fs::remove_dir(directory);
}

/// An absolute path with each link followed, as far as the path exists.
pub(crate) fn without_links(path: &Path) -> PathBuf {
    if let Ok(real) = path.canonicalize() {
        return real;
    }
    match (path.parent().map(without_links), path.file_name()) {
        (Some(parent), Some(name)) => parent.join(name),
        // It ends in `..`.
        (Some(parent), None) => parent.parent().unwrap_or(&parent).into(),
        (None, _) => path.into(),
    }
}

/// Where the absolute `path` is if `top` stands for `/`.
pub(crate) fn under(top: &Path, path: &Path) -> PathBuf {
    top.join(path.strip_prefix("/").unwrap_or(path))
}

pub(crate) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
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
    Err(Error::not_found(format!("`{}` {problem}", path.display()))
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

/// Locks a directory until the handle is dropped, waiting for the install that has it.
pub(crate) fn lock_directory(path: &Path) -> Result<File> {
    let directory = fs_err::File::open(path)?.into_file();
    let locked = match directory.try_lock() {
        Err(TryLockError::WouldBlock) => {
            tracing::warn!("Waiting for another install that uses `{}`", path.display());
            directory.lock()
        }
        tried => tried.map_err(Into::into),
    };
    locked.context(|| format!("Cannot lock `{}`", path.display()))?;
    Ok(directory)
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

/// Tells this program's file from that of another build.
pub fn own_size_and_time() -> Option<(u64, std::time::SystemTime)> {
    let info = std::fs::metadata(std::env::current_exe().ok()?).ok()?;
    Some((info.len(), info.modified().ok()?))
}

/// Gives a file a second name, or a copy where that cannot be or it is another user's. Nothing may write to either afterwards.
pub(crate) fn link_or_copy(from: &Path, to: &Path) -> Result {
    fs_err::create_dir_all(parent(to))?;
    let is_own = fs_err::metadata(from)?.uid() == rustix::process::geteuid().as_raw();
    if !is_own || std::fs::hard_link(from, to).is_err() {
        fs_err::copy(from, to)?;
    }
    Ok(())
}
