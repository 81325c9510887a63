//! Works out where each staged file goes, and what is in its way. It changes nothing.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::contents::Contents;
use super::owners::Owners;
use super::record::Record;
use super::stage::{Staged, StagedFile};
use crate::basics::words;
use crate::os::files;
use crate::{Error, Result};

/// Added to the name of a new file whose place the user's own keeps.
const NEW_SUFFIX: &str = ".underlay-new";

#[derive(Default)]
pub struct Placement {
    /// The staged file for each path that is to be written.
    pub moves: BTreeMap<PathBuf, PathBuf>,
    /// The paths among those whose present files are to be displaced.
    pub displaced: BTreeSet<PathBuf>,
    /// Those whose present files are to be covered, each with the name of its checkout.
    pub covered: BTreeMap<PathBuf, String>,
    /// What the record is to list afterwards.
    pub files: BTreeMap<PathBuf, BTreeSet<Contents>>,
    pub directories: BTreeSet<PathBuf>,
    /// The files of packages and other checkouts that would be replaced, by owner.
    pub conflicts: BTreeMap<String, Vec<PathBuf>>,
    /// The files of nobody's that would be replaced by something else.
    replaced: Vec<PathBuf>,
    /// The outsiders' files that are the same as ours, and stay theirs.
    shared: Vec<PathBuf>,
    /// The user's files that stay in place of new ones.
    spared: Vec<PathBuf>,
}

impl Placement {
    pub fn of(staged: &Staged, owners: Owners) -> Result<Self> {
        let mut placement = Self::default();
        for directory in staged.directories.keys() {
            placement.add_directory(directory, owners)?;
        }
        for (path, file) in &staged.files {
            if staged.directories.contains_key(path) {
                return Err(Error::new(format!("`{}` would be both a file and a directory", path.display())));
            }
            placement.add_file(path, file, owners)?;
        }
        placement.require_writable()?;
        Ok(placement)
    }

    fn add_directory(&mut self, path: &Path, owners: Owners) -> Result {
        let mut records = owners.others.iter().chain([owners.own]);
        let is_for_checkouts = match self.present_at(path, owners)? {
            None => true,
            Some(Contents::Directory) => records.any(|record| record.directories.contains(path)),
            Some(present) if owners.own.has(path, &present) => true,
            Some(_) => return Err(in_the_way(path, "a directory")),
        };
        if is_for_checkouts {
            // A link may have led here, past directories that are not staged.
            let missing = path.ancestors().skip(1).take_while(|above| above.symlink_metadata().is_err());
            self.directories.extend(missing.chain([path]).map(Path::to_owned));
        }
        Ok(())
    }

    /// What will be at `path` once those of our own links have gone that give way to directories.
    fn present_at(&self, path: &Path, owners: Owners) -> Result<Option<Contents>> {
        let gives_way = |above: &Path| {
            self.directories.contains(above) && owners.own.files.contains_key(above) && above.is_symlink()
        };
        if path.ancestors().skip(1).any(gives_way) { Ok(None) } else { Contents::at(path) }
    }

    fn add_file(&mut self, path: &Path, file: &StagedFile, owners: Owners) -> Result {
        let Owners { store, own, .. } = owners;
        let present = match self.present_at(path, owners)? {
            None => None,
            Some(Contents::Directory) if holds_only_files_of(own, path)? => None,
            Some(Contents::Directory | Contents::Special) => return Err(in_the_way(path, "a file")),
            Some(present) => Some(present),
        };
        let Some(present) = present else {
            self.write(path, file);
            return Ok(());
        };
        let is_same = present == file.contents;
        let is_listed = own.files.contains_key(path);
        let is_displaced_already = Contents::at(&store.displaced(path).path)?.as_ref() == Some(&present);

        if own.has(path, &file.contents) && owners.is_covered(path) {
            // Another checkout has been allowed to replace this very file.
            self.files.insert(path.into(), [file.contents.clone()].into());
        } else if let Some(other) = owners.other_checkout(path, &present) {
            if !is_same {
                self.conflicts.entry(format!("the checkout `{}`", other.name)).or_default().push(path.into());
            }
            self.covered.insert(path.into(), other.name.clone());
            self.write(path, file);
        } else if is_listed && is_displaced_already && !own.is_complete {
            // A run was killed after it had kept the file, and before it could replace it.
            self.write(path, file);
        } else if let Some(outsider) = owners.outsider(path, &present) {
            if is_same {
                self.shared.push(path.into());
            } else {
                self.conflicts.entry(outsider.clone()).or_default().push(path.into());
                self.displace(path, file);
            }
        } else if own.has(path, &present) || (is_listed && is_same) {
            self.write(path, file);
        } else if is_listed {
            self.files.insert(path.into(), own.files[path].clone());
            if !own.has(path, &file.contents) {
                self.spare(path, file, owners)?;
            }
        } else if owners.sharing(path).next().is_some() || (!is_same && is_setting(path)) {
            // The first is another checkout's file that the user has changed.
            self.spare(path, file, owners)?;
        } else {
            self.replaced.extend((!is_same).then(|| path.into()));
            self.displace(path, file);
        }
        Ok(())
    }

    fn write(&mut self, path: &Path, file: &StagedFile) {
        self.moves.insert(path.into(), file.path.clone());
        self.files.insert(path.into(), [file.contents.clone()].into());
    }

    fn displace(&mut self, path: &Path, file: &StagedFile) {
        self.displaced.insert(path.into());
        self.write(path, file);
    }

    /// Leaves the user's file, and puts the new one beside it.
    fn spare(&mut self, path: &Path, file: &StagedFile, owners: Owners) -> Result {
        self.spared.push(path.into());
        let beside = files::with_suffix(path, NEW_SUFFIX);
        match Contents::at(&beside)? {
            Some(present) if !owners.own.has(&beside, &present) => self.displace(&beside, file),
            _ => self.write(&beside, file),
        }
        Ok(())
    }

    fn require_writable(&self) -> Result {
        let parents = BTreeSet::from_iter(self.moves.keys().map(|path| files::parent(path)));
        let is_closed = |parent: &&Path| !self.directories.contains(*parent) && !files::can_write_in(parent);
        let new_directories = self.directories.iter().filter(|path| !path.exists());
        match parents.into_iter().chain(new_directories.map(|path| files::parent(path))).find(is_closed) {
            None => Ok(()),
            Some(closed) => Err(Error::new(format!("Cannot write in `{}`", closed.display()))
                .hint("Run as root, or choose a place of your own with `--prefix`.")),
        }
    }

    /// Says what happens to files that are not ours, before it does.
    pub fn warn(&self) {
        for (owner, paths) in &self.conflicts {
            tracing::warn!(
                "Overwriting {} of {owner}. `uninstall-repo` puts back what is there now.",
                listed(paths)
            );
        }
        if !self.replaced.is_empty() {
            tracing::warn!(
                "Replacing {}. `uninstall-repo` puts back what is there now.",
                listed(&self.replaced)
            );
        }
        if !self.shared.is_empty() {
            tracing::warn!(
                "Leaving {} to the package or checkout that has installed the same",
                listed(&self.shared)
            );
        }
        for path in &self.spared {
            let path = path.display();
            tracing::warn!("Keeping your own `{path}`. The new one is `{path}{NEW_SUFFIX}`.");
        }
    }
}

/// The error for files of packages or of other checkouts, by owner.
pub fn refusal(conflicts: &BTreeMap<String, Vec<PathBuf>>) -> Error {
    let mut error = Error::new("It would overwrite files that are not its own");
    for (owner, paths) in conflicts {
        error = error.because(format!("{owner} has {}", listed(paths)));
    }
    error.of_kind(underlay_plugin_api::ErrorKind::Conflict).hint(
        "Remove their owner first, or install with `--prefix`. To replace them all the same, pass `--overwrite`, \
         or give a `repo` section `overwrite: true`.",
    )
}

/// The first few paths, in words.
pub fn listed<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> String {
    words::short_quoted_list(paths.into_iter().map(|path| path.to_string_lossy()))
}

/// Many recipes add to such a file, or install it only where there is none. A stage never has one.
fn is_setting(path: &Path) -> bool {
    let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    is_hidden || files::parent(path).iter().any(|part| part == "etc" || part == ".config")
}

fn holds_only_files_of(record: &Record, directory: &Path) -> Result<bool> {
    for entry in walkdir::WalkDir::new(directory) {
        let path = entry?.into_path();
        let is_ours = match Contents::at(&path)? {
            Some(Contents::Directory) => record.directories.contains(&path),
            present => present.is_some_and(|present| record.has(&path, &present)),
        };
        if !is_ours {
            return Ok(false);
        }
    }
    Ok(true)
}

fn in_the_way(path: &Path, kind: &str) -> Error {
    Error::new(format!("`{}` is in the way of {kind}", path.display()))
        .hint("Move it away, or install with `--prefix`.")
}
