//! Carries out a placement. All that can fail comes before the first file is replaced.

use std::collections::HashMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::copies::{self, waiting_place};
use super::placement::{Owners, Placement};
use super::removal;
use super::stage::Staged;
use crate::os::files;
use crate::{Context, Result};

/// Keeps a copy of each file that is in the way. This comes before the record that lists their paths.
pub fn keep_displaced(placement: &Placement, owners: Owners) -> Result {
    let Owners { store, own, .. } = owners;
    for path in placement.moves.keys() {
        if placement.displaced.contains(path) {
            removal::hand_over(path, owners)?;
            store.keep_displaced(&own.name, path, path)?;
        } else if !own.files.contains_key(path) && store.displaced(&own.name, path)?.is_some() {
            // A killed run kept it, and the file has gone since.
            files::remove(&store.displaced_copy(&own.name, path))?;
        }
    }
    Ok(())
}

/// Makes the directories, and copies each file to wait beside its place.
pub fn bring_in(placement: &Placement, staged: &Staged, owners: Owners) -> Result {
    for directory in &placement.directories {
        let is_directory = directory.symlink_metadata().is_ok_and(|metadata| metadata.is_dir());
        if !is_directory {
            if owners.own.files.contains_key(directory) {
                files::remove(directory)?;
            }
            make_directory(directory, staged.directories.get(directory))?;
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

fn make_directory(path: &Path, staged: Option<&PathBuf>) -> Result {
    fs_err::create_dir(path)?;
    let Some(staged) = staged else { return Ok(()) };
    let metadata = fs_err::metadata(staged)?;
    copies::copy_owner(&metadata, path);
    Ok(fs_err::set_permissions(path, metadata.permissions())?)
}

/// Gives each waiting file its name.
pub fn put_in_place(placement: &Placement) -> Result {
    placement.moves.keys().try_for_each(|path| Ok(fs_err::rename(waiting_place(path), path)?))
}

/// Removes the files that wait for these paths.
pub fn discard_waiting<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Result {
    let waiting = paths.into_iter().map(|path| waiting_place(path));
    waiting.filter(|path| path.symlink_metadata().is_ok()).try_for_each(|path| files::remove(&path))
}
