//! Unpacked archives, as `indexes/unpacked/FINGERPRINT`. A tree appears whole, with a list of its files.

use std::path::{Path, PathBuf};

use underlay_plugin_api::resolve::fingerprint;

use super::directories::PARENT;
use crate::Result;
use crate::os::files;

const LIST: &str = ".unpacked.json";

/// The path and the size of each file.
type Sizes = Vec<(PathBuf, u64)>;

/// The tree of `key`, which `fill` makes unless it is there and whole.
pub fn get_or_make(cache: &Path, key: &str, fill: impl FnOnce(&Path) -> Result) -> Result<PathBuf> {
    let tree = cache.join(PARENT).join("unpacked").join(fingerprint(key));
    if is_whole(&tree) {
        return Ok(tree);
    }
    // It is named as a tree is, so that `cache clear` knows it if this process is killed.
    let unique = format!("{key} {} {:?}", std::process::id(), std::time::SystemTime::now());
    let staged = tree.with_file_name(fingerprint(unique));
    let made = fill(&staged).and_then(|()| commit(&staged, &tree));
    files::remove(&staged)?;
    made.map(|()| tree)
}

fn commit(staged: &Path, tree: &Path) -> Result {
    fs_err::write(staged.join(LIST), serde_json::to_vec(&sizes(staged)?)?)?;
    // Another process may have been quicker, and may be using its tree.
    if tree.exists() && !is_whole(tree) {
        files::remove(tree)?;
    }
    match fs_err::rename(staged, tree) {
        Err(_) if is_whole(tree) => Ok(()),
        renamed => Ok(renamed?),
    }
}

fn is_whole(tree: &Path) -> bool {
    let list = fs_err::read(tree.join(LIST)).ok();
    let Some(sizes) = list.and_then(|list| serde_json::from_slice::<Sizes>(&list).ok()) else { return false };
    sizes.iter().all(|(path, size)| tree.join(path).symlink_metadata().is_ok_and(|file| file.len() == *size))
}

fn sizes(tree: &Path) -> Result<Sizes> {
    let mut sizes = Sizes::new();
    let mut pending = files::list(tree);
    while let Some(path) = pending.pop() {
        let metadata = fs_err::symlink_metadata(&path)?;
        if metadata.is_dir() {
            pending.extend(files::list(&path));
        } else if path.to_str().is_some() {
            sizes.push((path.strip_prefix(tree)?.into(), metadata.len()));
        }
    }
    Ok(sizes)
}
