//! Who has the file at a path. Several checkouts may list one path: one is on top, and the others are covered.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use super::contents::Contents;
use super::record::Record;
use super::store::Store;

#[derive(Clone, Copy)]
pub struct Owners<'a> {
    pub store: &'a Store,
    /// The checkout that is being installed or removed, as it was before.
    pub own: &'a Record,
    pub others: &'a [Record],
    /// The outsider that has each path, in words.
    pub outsiders: &'a BTreeMap<PathBuf, String>,
}

impl<'a> Owners<'a> {
    /// The other checkouts that list `path`.
    pub fn sharing(&self, path: &Path) -> impl Iterator<Item = &'a Record> {
        self.others.iter().filter(move |other| other.files.contains_key(path))
    }

    /// The directories that were made for our checkout, and that no other needs.
    pub fn directories_of_ours_alone(&self) -> BTreeSet<PathBuf> {
        let is_anothers = |path: &PathBuf| self.others.iter().any(|other| other.directories.contains(path));
        self.own.directories.iter().filter(|path| !is_anothers(path)).cloned().collect()
    }

    pub fn has_covered_copy(&self, record: &Record, path: &Path) -> bool {
        self.store.covered(&record.name, path).exists()
    }

    /// Whether another checkout is on top of our file. A copy alone may be what a kill has left.
    pub fn is_covered(&self, path: &Path) -> bool {
        self.has_covered_copy(self.own, path)
            && self.sharing(path).any(|other| !self.has_covered_copy(other, path))
    }

    /// The other checkout that installed `present`. If several did, it is the one on top.
    pub fn other_checkout(&self, path: &Path, present: &Contents) -> Option<&'a Record> {
        let installers = self.sharing(path).filter(|other| other.has(path, present));
        installers.min_by_key(|other| self.has_covered_copy(other, path))
    }

    /// The outsider whose file is there, unless we have overwritten that already.
    pub fn outsider(&self, path: &Path, present: &Contents) -> Option<&'a String> {
        let is_overwritten = self.own.has(path, present) && self.store.displaced(path).exists();
        self.outsiders.get(path).filter(|_| !is_overwritten)
    }

    /// The other checkout or the outsider that `present` belongs to, in words.
    pub fn other_owner(&self, path: &Path, present: &Contents) -> Option<String> {
        let checkout =
            self.other_checkout(path, present).map(|other| format!("the checkout `{}`", other.name));
        checkout.or_else(|| self.outsider(path, present).cloned())
    }
}
