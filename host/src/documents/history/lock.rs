//! Keeps two installs from using one history at once.

use std::fs::File;

use super::History;
use crate::Result;
use crate::os::files;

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
        Ok(Lock { _directory: files::lock_directory(&self.directory)? })
    }
}
