//! Directories for other programs' index files, as `indexes/NAME`.

use std::collections::HashMap;
use std::fs::{File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::blobs::is_named_by_hash;
use crate::basics::sync::locked;
use crate::os::files;
use crate::{Error, Result};

pub const PARENT: &str = "indexes";
/// Is in each directory that we made. `--cache-dir` may name a place that has an `indexes` of its own.
const MARK: &str = ".made-by-underlay";

/// The directories that this process has to itself until it ends, each with the handle that locks it.
#[derive(Default)]
pub struct HeldDirectories(Mutex<HashMap<PathBuf, File>>);

impl HeldDirectories {
    /// Makes the directory if need be, and waits until no other process holds it.
    pub fn hold(&self, cache: &Path, name: &str) -> Result<PathBuf> {
        if !files::is_plain_name(name) {
            return Err(Error::new(format!("`{name}` cannot name a directory of the cache")));
        }
        let path = cache.join(PARENT).join(name);
        let mut held = locked(&self.0);
        if !held.contains_key(&path) {
            create_marked(&path)?;
            let handle = fs_err::File::open(&path)?.into_file();
            if let Err(TryLockError::WouldBlock) = handle.try_lock() {
                tracing::info!("Waiting for another process that uses `{}`", path.display());
                handle.lock()?;
            }
            held.insert(path.clone(), handle);
        }
        Ok(path)
    }

    /// Holds the first of `NAME-1`, `NAME-2` and so on that nobody holds.
    pub fn hold_any(&self, cache: &Path, name: &str) -> Result<PathBuf> {
        let mut number = 0;
        loop {
            number += 1;
            let path = cache.join(PARENT).join(format!("{name}-{number}"));
            create_marked(&path)?;
            let handle = fs_err::File::open(&path)?.into_file();
            if !matches!(handle.try_lock(), Err(TryLockError::WouldBlock)) {
                locked(&self.0).insert(path.clone(), handle);
                return Ok(path);
            }
        }
    }

    pub fn contain(&self, path: &Path) -> bool {
        locked(&self.0).keys().any(|directory| path.starts_with(directory))
    }
}

fn create_marked(path: &Path) -> Result {
    fs_err::create_dir_all(path.with_file_name(""))?;
    match fs_err::create_dir(path) {
        Ok(()) => Ok(fs_err::write(path.join(MARK), "")?),
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(()),
        Err(error) => Err(error.into()),
    }
}

/// What we made under `indexes`. Of a directory with no mark, which is the user's or an earlier
/// release's, only the parts that are named by a fingerprint count.
pub fn made_by_us(cache: &Path) -> Vec<PathBuf> {
    let mut ours = Vec::new();
    for directory in files::list(&cache.join(PARENT)) {
        if directory.join(MARK).is_file() && !directory.is_symlink() {
            ours.push(directory);
        } else {
            ours.extend(
                files::list(&directory).into_iter().filter(|part| is_named_by_hash(part, "xxh3-", 32)),
            );
        }
    }
    ours
}
