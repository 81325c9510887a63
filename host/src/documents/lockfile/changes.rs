//! How one lockfile differs from the last, as lines for people.

use std::collections::{BTreeMap, BTreeSet};

use underlay_plugin_api::resolve::LockedPackage;

use super::{Lockfile, environment_name};
use crate::basics::{urls, words};

/// Logs what a new lockfile changes, and warns of what may not be meant.
pub fn report(old: Option<&Lockfile>, new: &Lockfile) {
    if let Some(old) = old {
        packages(old, new).iter().for_each(|change| tracing::info!("{change}"));
        surprises(old, new).iter().for_each(|surprise| tracing::warn!("{surprise}"));
    }
    for (step, _, transaction) in
        new.transactions().filter(|(.., transaction)| !transaction.removes.is_empty())
    {
        tracing::warn!(
            "The step `{}` will remove {} from {}, to make room for its packages",
            step.name,
            words::quoted_list(&transaction.removes),
            environment_name(&transaction.ecosystem, transaction.cell.as_deref())
        );
    }
}

pub fn packages(old: &Lockfile, new: &Lockfile) -> Vec<String> {
    let [old, new] = [old, new].map(|lockfile| -> BTreeMap<_, _> {
        let packages = lockfile.packages().map(|(.., transaction, package)| {
            (
                format!(
                    "{} {}",
                    environment_name(&transaction.ecosystem, transaction.cell.as_deref()),
                    package.name
                ),
                package,
            )
        });
        packages.collect()
    });
    let describe = |name: &String| match (old.get(name), new.get(name)) {
        (Some(from), Some(to)) if from.version != to.version => {
            Some(format!("Updated {name} {} -> {}", from.version, to.version))
        }
        (Some(from), Some(to)) => {
            (source(from) != source(to)).then(|| format!("Updated {name} {} -> {}", source(from), source(to)))
        }
        (Some(from), None) => Some(format!("Removed {name} {}", from.version)),
        (None, to) => Some(format!("Added {name} {}", to?.version)),
    };
    BTreeSet::from_iter(old.keys().chain(new.keys())).into_iter().filter_map(describe).collect()
}

/// What tells two builds or commits of one version apart.
fn source(LockedPackage { artifact, .. }: &LockedPackage) -> String {
    let digest = artifact.revision.as_ref().or(artifact.sha256.as_ref());
    format!("{} ({:.12})", urls::file_name(&artifact.url), digest.map_or("", String::as_str))
}

fn surprises(old: &Lockfile, new: &Lockfile) -> Vec<String> {
    let dropped = old.steps.iter().filter(|step| new.step(&step.name).is_none());
    let mut lines =
        Vec::from_iter(dropped.map(|step| format!("The lockfile no longer has the step `{}`", step.name)));
    for after in new.environments.iter().filter(|environment| environment.is_whole_base) {
        let Some(before) = old.environments.iter().find(|before| before.is_same_as(after)) else { continue };
        let names = BTreeSet::from_iter(before.base.keys().chain(after.base.keys()));
        let differing = names.into_iter().filter(|name| before.base.get(*name) != after.base.get(*name));
        let differing = Vec::from_iter(differing.map(String::as_str));
        if !differing.is_empty() {
            lines.push(format!(
                "The lockfile is now for this machine, and no longer for its last base image. They differ in the {} packages {}.",
                after.ecosystem,
                words::short_list(&differing)
            ));
        }
    }
    lines
}
