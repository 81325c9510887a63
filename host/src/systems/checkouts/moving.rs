//! Carries out a placement. All that can fail comes before the first file is replaced.

use std::collections::HashMap;
use std::os::unix::fs::MetadataExt;
use std::path::PathBuf;

use super::copies::{self, waiting_place};
use super::owners::Owners;
use super::placement::Placement;
use super::stage::Staged;
use crate::os::files;
use crate::{Context, Result};

/// Keeps a copy of each file that is in the way. This comes before the record that lists their paths.
pub fn keep_copies(placement: &Placement, owners: Owners) -> Result {
    placement.displaced.iter().try_for_each(|path| owners.store.displaced(path).keep(path))?;
    placement.covered.iter().try_for_each(|(path, name)| owners.store.covered(name, path).keep(path))
}

/// Makes the directories, and copies each file to wait beside its place.
pub fn bring_in(placement: &Placement, staged: &Staged, owners: Owners) -> Result {
    for directory in &placement.directories {
        let is_directory = directory.symlink_metadata().is_ok_and(|metadata| metadata.is_dir());
        if !is_directory {
            if owners.own.files.contains_key(directory) {
                files::remove(directory)?;
            }
            fs_err::create_dir(directory)?;
        }
        // A killed run may have made it and got no further.
        let is_new = !is_directory || (!owners.own.is_complete && owners.own.directories.contains(directory));
        if let Some(staged) = staged.directories.get(directory).filter(|_| is_new) {
            let metadata = fs_err::metadata(staged)?;
            copies::copy_owner(&metadata, directory);
            fs_err::set_permissions(directory, metadata.permissions())?;
        }
    }
    let mut by_inode: HashMap<u64, PathBuf> = HashMap::new();
    for (path, from) in &placement.moves {
        let waiting = waiting_place(path);
        files::remove(&waiting)?;
        // Files that are one in the stage stay one.
        let inode = fs_err::symlink_metadata(from)?.ino();
        if by_inode.get(&inode).is_none_or(|first| std::fs::hard_link(first, &waiting).is_err()) {
            copies::copy(from, &waiting).context(|| format!("Cannot write `{}`", path.display()))?;
        }
        by_inode.insert(inode, waiting);
    }
    Ok(())
}

/// Gives each waiting file its name.
pub fn put_in_place(placement: &Placement, owners: Owners) -> Result {
    for path in placement.moves.keys() {
        fs_err::rename(waiting_place(path), path)?;
        owners.store.covered(&owners.own.name, path).discard()?;
    }
    Ok(())
}

/// Removes the files that wait for these paths.
pub fn discard_waiting<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Result {
    let waiting = paths.into_iter().map(|path| waiting_place(path));
    waiting.filter(|path| path.symlink_metadata().is_ok()).try_for_each(|path| files::remove(&path))
}
