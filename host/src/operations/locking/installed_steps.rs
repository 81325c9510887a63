//! Locking on a machine where some steps are installed already.
//!
//! The resolution leaves those steps out, and takes what they installed for part of the base. But the
//! lockfile must still serve a machine with no history. So they are carried over from the last lockfile,
//! and the base is put back to what it was before them.

use std::collections::{BTreeMap, BTreeSet};

use crate::documents::history::Record;
use crate::documents::lockfile::{LockedEnvironment, LockedStep, Lockfile};

pub fn carry_over(previous: &Lockfile, history: Vec<&Record>, next: &mut Lockfile) {
    let is_installed = |locked: &&LockedStep| {
        history
            .iter()
            .any(|record| record.step.name == locked.name && previous.fresh_step(&record.step).is_ok())
    };
    let installed = Vec::from_iter(previous.steps.iter().take_while(is_installed).cloned());
    if installed.is_empty() {
        return;
    }

    for old in &previous.environments {
        let Some(changed) = packages_changed_by(&installed, old) else { continue };
        match next.environments.iter_mut().find(|new| new.is_same_as(old)) {
            Some(new) => new.base = base_before(&changed, old, new),
            None => next.environments.push(old.clone()),
        }
    }
    // The last order stays, so that the file's diff is small. New environments come at the end.
    next.environments.sort_by_key(|new| {
        previous.environments.iter().position(|old| old.is_same_as(new)).unwrap_or(usize::MAX)
    });
    next.steps.splice(..0, installed);
}

/// The packages that some steps install into an environment or remove from it. `None` if they do not use it.
fn packages_changed_by<'a>(
    steps: &'a [LockedStep],
    environment: &LockedEnvironment,
) -> Option<BTreeSet<&'a String>> {
    let mut changed: Option<BTreeSet<&String>> = None;
    for transaction in
        steps.iter().flat_map(LockedStep::transactions).filter(|transaction| environment.owns(transaction))
    {
        let names = changed.get_or_insert_default();
        names.extend(transaction.packages.iter().map(|package| &package.name));
        names.extend(&transaction.removes);
    }
    changed
}

/// The base as it was before the installed steps, which changed the packages in `changed`.
fn base_before(
    changed: &BTreeSet<&String>,
    old: &LockedEnvironment,
    new: &LockedEnvironment,
) -> BTreeMap<String, String> {
    let untouched = new.base.iter().filter(|(name, _)| !changed.contains(name));
    // A base that is not whole lists only the packages that are used, which the installed steps' still are.
    let restored = old.base.iter().filter(|(name, _)| changed.contains(name) || !new.is_whole_base);
    untouched.chain(restored).map(|(name, version)| (name.clone(), version.clone())).collect()
}
