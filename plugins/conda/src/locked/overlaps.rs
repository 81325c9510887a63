//! Warns of packages that have the same files. No record says so, and a library can break by it.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::PathBuf;

use rattler_conda_types::PackageName;
use underlay_plugin_api::Host;

/// A file that several packages have.
pub struct Overlap {
    pub path: PathBuf,
    pub winner: PackageName,
    pub losers: Vec<PackageName>,
}

/// Only overlaps with a package that was just `linked` are news.
pub fn warn(host: &Host, overlaps: &[Overlap], linked: &HashSet<PackageName>) {
    let mut by_pair: BTreeMap<(&str, &str), BTreeSet<&PathBuf>> = BTreeMap::new();
    for Overlap { path, winner, losers } in overlaps {
        for loser in losers.iter().filter(|loser| linked.contains(winner) || linked.contains(*loser)) {
            by_pair.entry((winner.as_source(), loser.as_source())).or_default().insert(path);
        }
    }
    for ((winner, loser), paths) in by_pair {
        let Some(first) = paths.first() else { continue };
        let others = if paths.len() > 1 { format!(" and {} more", paths.len() - 1) } else { String::new() };
        host.warn(format!(
            "The conda package `{winner}` overwrites `{}`{others} of `{loser}`. \
             If that breaks `{loser}`, list versions of the two that belong together.",
            first.display()
        ));
    }
}
