//! Removes a checkout's files, and puts back what they displaced. Doing so twice is harmless.

use std::collections::BTreeSet;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::contents::{BYTECODE_DIRECTORY, Contents};
use super::copies;
use super::owners::Owners;
use super::placement::listed;
use super::store::KeptCopy;
use crate::os::files;
use crate::{Context, Result};

/// Added to the name of a displaced file whose place the user's own keeps.
const OLD_SUFFIX: &str = ".underlay-old";

#[derive(Default)]
pub struct Removal {
    pub removed: Vec<PathBuf>,
    /// The paths where the file from before the install is back.
    pub restored: Vec<PathBuf>,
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
            let successor = Successor::at(path, owners);
            let fate = Fate::of(path, successor.as_ref(), owners)?;
            match (fate, &successor) {
                (Fate::Ours, None) => removal.removed.push(path.clone()),
                (Fate::Ours, Some(_)) => removal.restored.push(path.clone()),
                (Fate::Changed, _) => removal.kept.push(path.clone()),
                (Fate::Anothers | Fate::Vacant | Fate::Restored, _) => {}
            }
            if !is_rehearsal {
                fate.carry_out(path, successor).context(|| format!("Cannot remove `{}`", path.display()))?;
            }
        }
        if !is_rehearsal {
            remove_bytecode_of(&removal.removed)?;
        }
        if !removal.restored.is_empty() {
            tracing::info!("Putting back {}, as it was before the install", listed(&removal.restored));
        }
        for path in &removal.kept {
            tracing::warn!("Keeping `{}`, which has been changed since it was installed", path.display());
        }
        Ok(removal)
    }
}

/// The file that takes a path when ours leaves it.
enum Successor {
    Covered(KeptCopy),
    Displaced(KeptCopy),
}

impl Successor {
    fn at(path: &Path, owners: Owners) -> Option<Self> {
        let covered = owners.sharing(path).map(|other| owners.store.covered(&other.name, path));
        let time_kept =
            |copy: &KeptCopy| copy.path.symlink_metadata().map(|file| (file.ctime(), file.ctime_nsec())).ok();
        if let Some(latest) = covered.filter(KeptCopy::exists).max_by_key(time_kept) {
            return Some(Self::Covered(latest));
        }
        let has_lost_its_owner =
            owners.own.taken_from_outsiders.contains(path) && !owners.outsiders.contains_key(path);
        let is_wanted = !has_lost_its_owner && owners.sharing(path).next().is_none();
        Some(owners.store.displaced(path)).filter(|copy| is_wanted && copy.exists()).map(Self::Displaced)
    }

    fn copy(&self) -> &Path {
        let (Self::Covered(copy) | Self::Displaced(copy)) = self;
        &copy.path
    }
}

/// What is at one of our paths.
#[derive(Clone, Copy)]
enum Fate {
    Ours,
    /// The user has changed it.
    Changed,
    /// An outsider or another checkout has it now.
    Anothers,
    Vacant,
    /// A killed run has put the successor there already.
    Restored,
}

impl Fate {
    fn of(path: &Path, successor: Option<&Successor>, owners: Owners) -> Result<Self> {
        if owners.is_covered(path) {
            return Ok(Self::Anothers);
        }
        let Some(present) = Contents::at(path)? else { return Ok(Self::Vacant) };
        let is_on_top = |other| !owners.has_covered_copy(other, path);
        let is_anothers = owners.other_checkout(path, &present).is_some_and(is_on_top);
        // Through a link that has taken a directory's place, the path is another file's.
        let is_redirected = files::without_links(files::parent(path)) != files::parent(path);
        let is_ours = owners.own.has(path, &present) && !is_redirected;
        let successor = successor.map(|successor| Contents::at(successor.copy())).transpose()?.flatten();

        Ok(if is_anothers {
            Self::Anothers
        } else if !is_ours && successor.as_ref() == Some(&present) {
            Self::Restored
        } else if owners.outsider(path, &present).is_some()
            || (present == Contents::Directory && successor.is_none())
        {
            Self::Anothers
        } else if is_ours {
            Self::Ours
        } else {
            Self::Changed
        })
    }

    fn carry_out(self, path: &Path, successor: Option<Successor>) -> Result {
        match (self, &successor) {
            (Self::Ours, None) => return files::remove(path),
            (Self::Ours | Self::Vacant, Some(successor)) => {
                fs_err::create_dir_all(files::parent(path))?;
                copies::duplicate(successor.copy(), path)?;
            }
            (Self::Changed, Some(Successor::Displaced(copy))) => return restore_beside(&copy.path, path),
            (Self::Restored, _) => {}
            _ => return Ok(()),
        }
        // A displaced file's copy stays as long as our record does, so that a second run can tell it from ours.
        match successor {
            Some(Successor::Covered(copy)) => copy.discard(),
            _ => Ok(()),
        }
    }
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
