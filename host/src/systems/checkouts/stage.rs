//! Reads what the layers have left in their stages.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::caches;
use super::contents::Contents;
use super::relocation::Relocation;
use crate::os::files;
use crate::{Context, Error, Result};

pub struct StagedFile {
    pub path: PathBuf,
    pub contents: Contents,
}

/// All that is staged, by where it is to go. Those paths lead through no link of the machine's.
#[derive(Default)]
pub struct Staged {
    pub files: BTreeMap<PathBuf, StagedFile>,
    /// Each with its path in a stage.
    pub directories: BTreeMap<PathBuf, PathBuf>,
}

impl Staged {
    /// Adds a layer's stage. What a higher layer has staged stays. A link that `is_replaceable` is not followed.
    pub fn add(
        &mut self,
        layer: &str,
        relocation: &Relocation,
        is_replaceable: impl Fn(&Path) -> bool,
    ) -> Result {
        let stage = relocation.stage;
        caches::add_library_links(stage);
        let mut destinations = BTreeMap::from([(stage.to_owned(), PathBuf::from("/"))]);
        for entry in WalkDir::new(stage).min_depth(1).sort_by_file_name() {
            let entry = entry?;
            let path = entry.path();
            let destination = destinations[files::parent(path)].join(entry.file_name());
            if destination.to_str().is_none() {
                return Err(Error::bad_input(format!("The name `{}` is not UTF-8", destination.display())));
            }
            if entry.file_type().is_dir() {
                let is_followed = destination.is_symlink() && !is_replaceable(&destination);
                let destination = if is_followed { files::without_links(&destination) } else { destination };
                self.directories.entry(destination.clone()).or_insert_with(|| path.into());
                destinations.insert(path.into(), destination);
            } else if caches::is_shared_index(&destination) {
                tracing::debug!(
                    "Leaving out `{}`, which is an index of many packages",
                    destination.display()
                );
            } else if let Entry::Vacant(entry) = self.files.entry(destination.clone()) {
                let contents = settle(path, relocation)
                    .context(|| format!("Cannot install `{}`", destination.display()))?;
                entry.insert(StagedFile { path: path.into(), contents });
            } else {
                tracing::info!(
                    "Leaving out `{}` from `{layer}`: a higher layer installs it",
                    destination.display()
                );
            }
        }
        Ok(())
    }
}

/// Gives a staged file its final contents.
fn settle(path: &Path, relocation: &Relocation) -> Result<Contents> {
    relocation.apply(path)?;
    let contents = Contents::at(path)?.filter(|contents| *contents != Contents::Special);
    contents.ok_or_else(|| Error::new("It is a device, a pipe or a socket"))
}
