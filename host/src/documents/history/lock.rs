//! Keeps two installs from using one history at once.

use std::fs::{File, TryLockError};

use super::History;
use crate::{Context, Result};

/// Keeps other installs out of a history folder until it is dropped or the process dies.
pub struct Lock {
    _directory: File,
}

impl History {
    /// Locks the folder, waiting for whoever has it. `None` if there is no folder yet.
    pub fn lock_if_present(&self) -> Result<Option<Lock>> {
        self.directory.is_dir().then(|| self.lock()).transpose()
    }

    /// Makes the folder, and locks it.
    pub fn create_and_lock(&self) -> Result<Lock> {
        fs_err::create_dir_all(&self.directory)?;
        self.lock()
    }

    // The lock is on the folder itself, so that it leaves no file in an image.
    fn lock(&self) -> Result<Lock> {
        let directory = fs_err::File::open(&self.directory)?.into_file();
        let locked = match directory.try_lock() {
            Err(TryLockError::WouldBlock) => {
                tracing::warn!("Waiting for another install that uses `{}`", self.directory.display());
                directory.lock()
            }
            tried => tried.map_err(Into::into),
        };
        locked.context(|| format!("Cannot lock `{}`", self.directory.display()))?;
        Ok(Lock { _directory: directory })
    }
}
