//! Removes a checkout's files, and puts back what they displaced. Doing so twice is harmless.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::contents::{BYTECODE_DIRECTORY, Contents};
use super::copies;
use super::placement::Owners;
use crate::os::files;
use crate::{Context, Result};

/// Added to the name of a displaced file whose place the user's own keeps.
const OLD_SUFFIX: &str = ".underlay-old";

#[derive(Default)]
pub struct Removal {
    pub removed: Vec<PathBuf>,
    /// The files that stay because the user has changed them.
    pub kept: Vec<PathBuf>,
}

impl Removal {
    /// Removes these files of `owners.own`. A rehearsal only says what would happen.
    pub fn of<'a>(
        paths: impl IntoIterator<Item = &'a PathBuf>,
        owners: Owners,
        is_rehearsal: bool,
    ) -> Result<Self> {
        let mut removal = Self::default();
        for path in paths {
            let fate = Fate::of(path, owners)?;
            match fate {
                Fate::Removed => removal.removed.push(path.clone()),
                Fate::Kept => removal.kept.push(path.clone()),
                Fate::Anothers | Fate::Gone => {}
            }
            if !is_rehearsal {
                fate.carry_out(path, owners).context(|| format!("Cannot remove `{}`", path.display()))?;
            }
        }
        if !is_rehearsal {
            remove_bytecode_of(&removal.removed)?;
        }
        for path in &removal.kept {
            tracing::warn!("Keeping `{}`, which has been changed since it was installed", path.display());
        }
        Ok(removal)
    }
}

#[derive(Clone, Copy)]
enum Fate {
    Removed,
    /// The user has changed it.
    Kept,
    /// A package or another checkout has it now.
    Anothers,
    /// Nothing of ours is there.
    Gone,
}

impl Fate {
    fn of(path: &Path, owners: Owners) -> Result<Self> {
        // Through a link that has taken a directory's place, the path is another file's.
        let is_redirected = files::without_links(files::parent(path)) != files::parent(path);
        let Some(present) = Contents::at(path)? else { return Ok(Self::Gone) };
        let displaced = owners.store.displaced(&owners.own.name, path)?;
        let is_ours = owners.own.has(path, &present) && !is_redirected;
        Ok(if displaced.as_ref() == Some(&present) {
            // The two may yet differ in their modes or owners.
            if is_ours { Self::Removed } else { Self::Gone }
        } else if present == Contents::Directory {
            Self::Gone
        } else if owners.other_owner(path, &present)?.is_some() {
            Self::Anothers
        } else if is_ours {
            Self::Removed
        } else {
            Self::Kept
        })
    }

    fn carry_out(self, path: &Path, owners: Owners) -> Result {
        let Owners { store, own, .. } = owners;
        let copy = store.displaced(&own.name, path)?.map(|_| store.displaced_copy(&own.name, path));
        let was_covered = hand_over(path, owners)?;
        let is_vacant = path.symlink_metadata().is_err();
        match (self, copy) {
            (Self::Removed, None) => files::remove(path),
            (_, None) => Ok(()),
            (Self::Removed, Some(copy)) => copies::duplicate(&copy, path),
            (_, Some(_)) if was_covered => Ok(()),
            (_, Some(copy)) if is_vacant => {
                fs_err::create_dir_all(files::parent(path))?;
                copies::duplicate(&copy, path)
            }
            (_, Some(copy)) => restore_beside(&copy, path),
        }
    }
}

/// The checkouts that have displaced our file take over what we displaced, or nothing. Says whether there are any.
pub(super) fn hand_over(path: &Path, owners: Owners) -> Result<bool> {
    let Owners { store, own, .. } = owners;
    let covering = owners.covering(path)?;
    for other in &covering {
        match store.displaced(&own.name, path)? {
            Some(_) => store.keep_displaced(&other.name, path, &store.displaced_copy(&own.name, path))?,
            None => files::remove(&store.displaced_copy(&other.name, path))?,
        }
    }
    Ok(!covering.is_empty())
}

/// Gives a displaced file a free name beside `path`, unless it is back already.
fn restore_beside(copy: &Path, path: &Path) -> Result {
    let wanted = Contents::at(copy)?;
    let mut place = path.to_owned();
    loop {
        match Contents::at(&place)? {
            None => break,
            present if present == wanted => return Ok(()),
            Some(_) => place = files::with_suffix(&place, OLD_SUFFIX),
        }
    }
    tracing::warn!("What was in `{}` before the install is now in `{}`", path.display(), place.display());
    copies::duplicate(copy, &place)
}

/// Running a program may have compiled its sources. `a.py` gives `__pycache__/a.TAG.pyc`.
fn remove_bytecode_of(sources: &[PathBuf]) -> Result {
    for directory in BTreeSet::from_iter(sources.iter().map(|source| files::parent(source))) {
        let cache = directory.join(BYTECODE_DIRECTORY);
        for compiled in files::list(&cache) {
            let source = directory.join(compiled.file_prefix().unwrap_or_default()).with_extension("py");
            if !source.exists() && sources.binary_search(&source).is_ok() {
                files::remove(&compiled)?;
            }
        }
        files::remove_if_empty(&cache);
    }
    Ok(())
}

/// Removes those that are empty, innermost first.
pub fn remove_directories<'a>(directories: impl DoubleEndedIterator<Item = &'a PathBuf>) {
    directories.rev().for_each(|directory| files::remove_if_empty(directory));
}
