//! How one lockfile differs from the last, as lines for people.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;

use super::files::{self, Identity, LockedFile};
use super::{LockedBase, Lockfile, Part, environment_name};
use crate::basics::platform::Platform;
use crate::basics::words;
use crate::os::progress::terminal::{BAD, GOOD, NOTABLE, paint};

/// Logs what a new lockfile changes, and warns of what may not be meant.
pub fn report(old: Option<&Lockfile>, new: &Lockfile) {
    let part = |lockfile: &Lockfile| Part { base: None, lockfile: lockfile.clone() };
    report_part(old.map(part).as_ref(), &part(new), "");
}

/// The same for a part. `suffix` tells its lines from another platform's.
pub fn report_part(old: Option<&Part>, new: &Part, suffix: &str) {
    if let Some(old) = old {
        for (kind, subject) in PartChanges::new(Some(old), new).lines() {
            tracing::info!("{} {subject}{suffix}", kind.paint(kind.verb()));
        }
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
    let lines = PartChanges::new(Some(old), new).lines();
    lines.into_iter().map(|(kind, subject)| format!("{} {subject}", kind.verb())).collect()
}

/// Logs a line that sums up the changes of each platform that was locked before.
pub fn report_totals(all: &[PartChanges]) {
    for changes in all.iter().filter(|changes| !changes.is_new) {
        let place = if all.len() > 1 { format!(" on {}", changes.platform) } else { String::new() };
        let packages = tally(changes.packages.iter().map(Change::kind));
        let packages = packages.unwrap_or_else(|| "no package has changed".into());
        let base = if changes.base.is_some() { ", and the base is another" } else { "" };
        tracing::info!("Since the last lock{place}: {packages}{base}.");
    }
}

/// What has become of a package.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Added,
    /// Only its plugin could tell whether the new version is the higher.
    Updated,
    Removed,
}

impl Kind {
    pub fn of<T>(from: Option<T>, to: Option<T>) -> Self {
        match (from, to) {
            (None, _) => Self::Added,
            (Some(_), Some(_)) => Self::Updated,
            (Some(_), None) => Self::Removed,
        }
    }

    fn verb(self) -> &'static str {
        match self {
            Self::Added => "Added",
            Self::Updated => "Updated",
            Self::Removed => "Removed",
        }
    }

    pub fn sign(self) -> String {
        self.paint(match self {
            Self::Added => "+",
            Self::Updated => "~",
            Self::Removed => "-",
        })
    }

    fn paint(self, text: &str) -> String {
        match self {
            Self::Added => paint(GOOD, text),
            Self::Updated => paint(NOTABLE, text),
            Self::Removed => paint(BAD, text),
        }
    }
}

/// "2 packages added, 1 removed", if there is any change.
pub fn tally(kinds: impl IntoIterator<Item = Kind>) -> Option<String> {
    let kinds = Vec::from_iter(kinds);
    let mut parts = Vec::new();
    for kind in [Kind::Added, Kind::Updated, Kind::Removed].into_iter().filter(|kind| kinds.contains(kind)) {
        let count = kinds.iter().filter(|other| **other == kind).count();
        let amount = if parts.is_empty() { words::counted(count, "package") } else { count.to_string() };
        parts.push(format!("{amount} {}", kind.verb().to_lowercase()));
    }
    (!parts.is_empty()).then(|| parts.join(", "))
}

/// "1", or "1 -> 2".
pub fn from_and_to(from: Option<impl ToString>, to: Option<impl ToString>) -> String {
    let states = [from.map(|state| state.to_string()), to.map(|state| state.to_string())];
    Vec::from_iter(states.into_iter().flatten()).join(" -> ")
}

/// How one platform's part differs from the last lockfile's.
#[derive(Serialize)]
pub struct PartChanges<'a> {
    platform: Platform,
    /// Whether the platform was not locked before, so that all it has is added.
    is_new: bool,
    base: Option<BaseChange<'a>>,
    packages: BTreeSet<Change>,
}

#[derive(Serialize)]
struct BaseChange<'a> {
    #[serde(serialize_with = "without_contents")]
    from: Option<&'a LockedBase>,
    #[serde(serialize_with = "without_contents")]
    to: Option<&'a LockedBase>,
}

fn without_contents<S: serde::Serializer>(base: &Option<&LockedBase>, to: S) -> Result<S::Ok, S::Error> {
    base.map(|base| serde_json::json!({"reference": base.reference, "digest": base.digest})).serialize(to)
}

impl<'a> PartChanges<'a> {
    pub fn new(old: Option<&'a Part>, new: &'a Part) -> Self {
        let (from, to) = (old.and_then(|old| old.base.as_ref()), new.base.as_ref());
        let identity = |base: &'a LockedBase| (&base.reference, &base.digest);
        let packages = match old {
            Some(old) => between(&old.lockfile, &new.lockfile),
            None => files::all_of(&new.lockfile).iter().map(Change::adding).collect(),
        };
        Self {
            platform: new.platform(),
            is_new: old.is_none(),
            base: (from.map(identity) != to.map(identity)).then_some(BaseChange { from, to }),
            packages,
        }
    }

    /// Each without its verb.
    fn lines(&self) -> Vec<(Kind, String)> {
        let base = self.base.iter().map(|&BaseChange { from, to }| {
            (Kind::of(from, to), format!("the base {}", from_and_to(from, to)))
        });
        base.chain(self.packages.iter().map(|change| (change.kind(), change.subject()))).collect()
    }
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

impl Change {
    fn adding(file: &LockedFile) -> Self {
        Self { identity: file.identity.clone(), from: None, to: Some(file.version()) }
    }

    fn kind(&self) -> Kind {
        Kind::of(self.from.as_ref(), self.to.as_ref())
    }

    fn subject(&self) -> String {
        format!("{} {}", self.identity, from_and_to(self.from.as_ref(), self.to.as_ref()))
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.kind().verb(), self.subject())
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
    changes.extend(new.iter().filter(|after| files::counterpart(after, &old).is_none()).map(Change::adding));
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
