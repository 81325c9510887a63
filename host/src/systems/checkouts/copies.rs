//! Copies that keep a file's mode, owner and time, and that appear whole or not at all.

use std::fs::{File, FileTimes, Metadata};
use std::os::unix::fs::{MetadataExt, lchown};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::Result;
use crate::os::files;

/// What `setcap` writes.
const CAPABILITIES_ATTRIBUTE: &str = "security.capability";

/// Where the next contents of `path` wait. The name is always the same, so that a later run can tidy up after a kill.
pub fn waiting_place(path: &Path) -> PathBuf {
    let digest = Sha256::digest(path.file_name().unwrap_or_default().as_encoded_bytes());
    path.with_file_name(format!(".underlay-incoming.{}", hex::encode(&digest[..8])))
}

/// Copies a regular file or a link to a path where nothing is.
pub fn copy(from: &Path, to: &Path) -> Result {
    let metadata = fs_err::symlink_metadata(from)?;
    if metadata.is_symlink() {
        fs_err::os::unix::fs::symlink(fs_err::read_link(from)?, to)?;
        copy_owner(&metadata, to);
        return Ok(());
    }
    fs_err::copy(from, to)?;
    File::open(to)?.set_times(FileTimes::new().set_modified(metadata.modified()?))?;
    // A change of owner takes away the set-user-ID bit and the capabilities, so it comes first.
    copy_owner(&metadata, to);
    fs_err::set_permissions(to, metadata.permissions())?;
    let mut capabilities = [0_u8; 64];
    if let Ok(length) = rustix::fs::getxattr(from, CAPABILITIES_ATTRIBUTE, &mut capabilities) {
        let flags = rustix::fs::XattrFlags::empty();
        rustix::fs::setxattr(to, CAPABILITIES_ATTRIBUTE, &capabilities[..length], flags)?;
    }
    Ok(())
}

pub fn copy_owner(from: &Metadata, to: &Path) {
    // Only root can give a file away, and anyone else's file is theirs already.
    let _ = lchown(to, Some(from.uid()), Some(from.gid()));
}

/// Puts the very file `from` at `to` as well, or a lasting copy where that cannot be.
pub fn duplicate(from: &Path, to: &Path) -> Result {
    let waiting = waiting_place(to);
    files::remove(&waiting)?;
    if std::fs::hard_link(from, &waiting).is_err() {
        copy(from, &waiting)?;
        if !waiting.is_symlink() {
            File::open(&waiting)?.sync_all()?;
        }
    }
    fs_err::rename(&waiting, to)?;
    // Renaming does nothing if the two are one file already.
    files::remove(&waiting)
}
