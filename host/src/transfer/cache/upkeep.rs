//! Looks after a cache directory as a whole.

use std::path::{Path, PathBuf};

use serde::Serialize;

use super::index::{self, Index};
use super::lookups::Lookups;
use super::{Blobs, blobs, directories};
use crate::Result;
use crate::os::{files, staged};

/// One entry of the cache.
#[derive(Debug, Serialize)]
pub struct Listed {
    /// `file`, `value`, or `index` for another program's directory.
    pub kind: &'static str,
    pub key: String,
    pub bytes: u64,
}

pub struct Upkeep(pub PathBuf);

impl Upkeep {
    pub fn list(&self) -> Vec<Listed> {
        let on_disk = |kind, under: &str, path: PathBuf| {
            let key = path.strip_prefix(self.0.join(under)).unwrap_or(&path).display().to_string();
            Listed { kind, key, bytes: size_of_tree(&path) }
        };
        let mut entries: Vec<_> =
            Blobs::new(&self.0, false).all().map(|path| on_disk("file", blobs::DIRECTORY, path)).collect();
        for path in directories::made_by_us(&self.0) {
            entries.push(on_disk("index", directories::PARENT, path));
        }
        Index::new(&self.0, false).scan(|key, row| {
            entries.push(Listed { kind: "value", key, bytes: row.map_or(0, |row| row.value.len() as u64) });
        });
        entries
    }

    /// The hits and misses of the commands that have written to it since it was last cleared.
    pub(crate) fn lookups(&self) -> Lookups {
        Index::new(&self.0, false).lookups()
    }

    /// Checks every file and value, and removes the damaged ones. Returns how many are whole, and the rest.
    pub fn verify(&self) -> (usize, Vec<String>) {
        let blobs = Blobs::new(&self.0, true);
        let (whole, damaged): (Vec<_>, Vec<_>) = blobs.all().partition(|path| blobs.is_whole(path));
        let (mut count, mut damaged_keys) = (whole.len(), Vec::new());
        if self.0.join(index::FILE_NAME).exists() {
            let index = Index::new(&self.0, true);
            let is_readable =
                index.scan(|key, row| if row.is_some() { count += 1 } else { damaged_keys.push(key) });
            damaged_keys.iter().for_each(|key| index.delete(key));
            damaged_keys.extend((!is_readable).then(|| index::FILE_NAME.into()));
        }
        (count, damaged.iter().map(|path| path.display().to_string()).chain(damaged_keys).collect())
    }

    /// Removes what is ours and nothing else, since `--cache-dir` may name any directory.
    pub fn clear(&self) -> Result {
        let mut ours = Vec::from_iter(Blobs::new(&self.0, false).folders());
        ours.extend(directories::made_by_us(&self.0));
        ours.extend(
            files::list(&self.0.join(blobs::STAGING)).into_iter().filter(|path| staged::is_staged(path)),
        );
        let databases = [index::FILE_NAME.into(), format!("{}-journal", index::FILE_NAME)];
        ours.extend(databases.iter().map(|name| self.0.join(name)).filter(|path| path.is_file()));

        for path in &ours {
            files::remove(path)?;
            self.remove_empty_parents(path);
        }
        if !ours.is_empty() {
            // It is usually empty already. If it cannot be removed, it holds something of the user's.
            let _ = std::fs::remove_dir(self.0.join(blobs::STAGING));
        }
        Ok(())
    }

    fn remove_empty_parents(&self, path: &Path) {
        for parent in path.ancestors().skip(1).take_while(|parent| *parent != self.0) {
            if std::fs::remove_dir(parent).is_err() {
                return;
            }
        }
    }
}

fn size_of_tree(path: &Path) -> u64 {
    match path.symlink_metadata() {
        Ok(metadata) if metadata.is_dir() => files::list(path).iter().map(|entry| size_of_tree(entry)).sum(),
        metadata => metadata.map_or(0, |metadata| metadata.len()),
    }
}
