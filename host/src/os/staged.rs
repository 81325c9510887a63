//! Temporary files that are renamed into place, and the tidying of those that a killed process left.

use std::fs::{File, Metadata, Permissions, TryLockError};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::Result;
use crate::os::files;
use crate::os::interrupt::Temporary;

pub const STAGED_PREFIX: &str = ".underlay-staged.";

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
        fs_err::create_dir_all(files::parent(path))?;
        fs_err::rename(self.temporary.path(), path)?;
        self.temporary.forget();
        Ok(())
    }
}

/// A temporary directory whose contents can be renamed into `parent`.
pub(crate) fn directory_in(parent: &Path) -> Result<Temporary> {
    fs_err::create_dir_all(parent)?;
    let make = || Ok((tempfile::Builder::new().prefix(STAGED_PREFIX).tempdir_in(parent)?.keep(), ()));
    Ok(Temporary::new(make)?.0)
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
            let _ = files::remove(&entry.path());
        }
    }
}
