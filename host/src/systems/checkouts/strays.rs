//! Finds the files that a recipe wrote outside its stage, by the time of their last change.

use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::caches;
use crate::Result;
use crate::os::scratch;

/// Where recipes put files.
const WATCHED: [&str; 7] = ["/usr", "/etc", "/opt", "/srv", "/bin", "/sbin", "/lib"];
/// These are large, and other programs write deep inside them all the time.
const LEVELS_OF_BUSY_TREES: usize = 4;

/// A moment to compare files with.
pub struct Watch {
    start: (i64, i64),
}

impl Watch {
    pub fn begin() -> Result<Self> {
        // Files take their times from a coarser clock than ours.
        let metadata = tempfile::tempfile()?.metadata()?;
        Ok(Self { start: (metadata.ctime(), metadata.ctime_nsec()) })
    }

    /// The files that have changed since. Another program may have changed some, so none is ever removed.
    pub fn strays(&self, prefix: &Path) -> BTreeSet<PathBuf> {
        let quiet = WATCHED.iter().map(PathBuf::from).filter(|top| !top.is_symlink()).chain([prefix.into()]);
        let busy = std::env::home_dir().into_iter().chain(["/var/lib".into()]);
        let trees =
            quiet.map(WalkDir::new).chain(busy.map(|top| WalkDir::new(top).max_depth(LEVELS_OF_BUSY_TREES)));
        let is_passing = |path: &Path| path.ends_with(".cache") || scratch::is_root_of_any_process(path);

        let mut strays = BTreeSet::new();
        for tree in trees {
            for entry in tree.into_iter().filter_entry(|entry| !is_passing(entry.path())).flatten() {
                let is_new = entry
                    .metadata()
                    .is_ok_and(|file| !file.is_dir() && (file.ctime(), file.ctime_nsec()) >= self.start);
                if is_new && !caches::is_shared_index(entry.path()) && entry.path().to_str().is_some() {
                    strays.insert(entry.into_path());
                }
            }
        }
        strays
    }
}

/// Whether only an install is likely to write there.
pub fn is_in_a_quiet_place(path: &Path) -> bool {
    WATCHED.iter().any(|top| path.starts_with(top))
}
