//! How one lockfile differs from the last, as lines for people.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;

use super::files::{self, Identity};
use super::{Lockfile, Part, environment_name};
use crate::basics::words;

/// Logs what a new lockfile changes, and warns of what may not be meant.
pub fn report(old: Option<&Lockfile>, new: &Lockfile) {
    let part = |lockfile: &Lockfile| Part { base: None, lockfile: lockfile.clone() };
    report_part(old.map(part).as_ref(), &part(new), "");
}

/// The same for a part. `suffix` tells its lines from another platform's.
pub fn report_part(old: Option<&Part>, new: &Part, suffix: &str) {
    if let Some(old) = old {
        of_part(old, new).iter().for_each(|change| tracing::info!("{change}{suffix}"));
        surprises(old, new).iter().for_each(|surprise| tracing::warn!("{surprise}"));
    }
    for (step, _, transaction) in
        new.lockfile.transactions().filter(|(.., transaction)| !transaction.removes.is_empty())
    {
        tracing::warn!(
            "The step `{}` will remove {} from {}, to make room for its packages",
            step.name,
            words::quoted_list(&transaction.removes),
            environment_name(&transaction.ecosystem, transaction.cell.as_deref())
        );
    }
}

/// How the base and the packages have moved.
pub fn of_part(old: &Part, new: &Part) -> Vec<String> {
    let mut lines = Vec::new();
    if let (Some(old), Some(new)) = (&old.base, &new.base)
        && old.digest != new.digest
    {
        lines.push(format!("Updated the base {old} -> {new}"));
    }
    lines.extend(packages(&old.lockfile, &new.lockfile));
    lines
}

pub fn packages(old: &Lockfile, new: &Lockfile) -> Vec<String> {
    between(old, new).iter().map(ToString::to_string).collect()
}

/// A file that is new, gone or another.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Change {
    #[serde(flatten)]
    pub identity: Identity,
    pub from: Option<String>,
    pub to: Option<String>,
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.from, &self.to) {
            (Some(from), Some(to)) => write!(f, "Updated {} {from} -> {to}", self.identity),
            (Some(from), None) => write!(f, "Removed {} {from}", self.identity),
            (None, to) => write!(f, "Added {} {}", self.identity, to.as_deref().unwrap_or_default()),
        }
    }
}

pub fn between(old: &Lockfile, new: &Lockfile) -> BTreeSet<Change> {
    let mut changes = BTreeSet::new();
    if old == new {
        return changes;
    }
    let [old, new] = [old, new].map(files::all_of);
    for before in &old {
        let identity = before.identity.clone();
        changes.extend(match files::counterpart(before, &new) {
            None => Some(Change { identity, from: Some(before.version()), to: None }),
            Some(after) if after.differs_from(before) => {
                Some(Change { identity, from: Some(before.beside(after)), to: Some(after.beside(before)) })
            }
            Some(_) => None,
        });
    }
    for after in new.iter().filter(|after| files::counterpart(after, &old).is_none()) {
        changes.insert(Change { identity: after.identity.clone(), from: None, to: Some(after.version()) });
    }
    changes
}

fn surprises(old: &Part, new: &Part) -> Vec<String> {
    let dropped = old.lockfile.steps.iter().filter(|step| new.lockfile.step(&step.name).is_none());
    let mut lines =
        Vec::from_iter(dropped.map(|step| format!("The lockfile no longer has the step `{}`", step.name)));
    match (&old.base, &new.base) {
        (_, Some(_)) => {}
        (Some(base), None) => lines.push(format!(
            "The lockfile is now for this machine, and no longer for `{}`. To keep a base, give the file `base`.",
            base.reference
        )),
        (None, None) => lines.extend(changes_of_system(&old.lockfile, &new.lockfile)),
    }
    lines
}

fn changes_of_system(old: &Lockfile, new: &Lockfile) -> Vec<String> {
    let mut lines = Vec::new();
    for after in new.environments.iter().filter(|environment| environment.is_whole_base) {
        let Some(before) = old.environments.iter().find(|before| before.is_same_as(after)) else { continue };
        let names = BTreeSet::from_iter(before.base.keys().chain(after.base.keys()));
        let differing = names.into_iter().filter(|name| before.base.get(*name) != after.base.get(*name));
        let differing = Vec::from_iter(differing.map(String::as_str));
        if !differing.is_empty() {
            lines.push(format!(
                "The lockfile is now for this machine, and no longer for its last base image. \
                 They differ in the {} packages {}.",
                after.ecosystem,
                words::short_list(&differing)
            ));
        }
    }
    lines
}
