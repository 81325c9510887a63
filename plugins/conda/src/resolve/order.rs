//! The order in which conda's solvers try the builds of a package.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::Arc;

use rattler_conda_types::VersionWithSource;
use rustc_hash::FxHashMap;
use underlay_plugin_api::{Host, Result};

use super::build::{self, Build};
use super::catalog::Catalog;
use super::specs::SpecId;

/// The best that a spec allows: whether its newest build tracks no feature, and that one's version.
pub type Reach = Option<(bool, Arc<VersionWithSource>)>;

pub fn compare_versions(a: &Build, b: &Build) -> Ordering {
    if Arc::ptr_eq(&a.version, &b.version) {
        Ordering::Equal
    } else {
        a.version.version().cmp(b.version.version())
    }
}

/// By channel, tracked features, version and build number. Then the build whose dependencies can be
/// newest, and then the latest upload.
pub fn sort(host: &Host, catalog: &mut Catalog, builds: &mut [Arc<Build>]) -> Result {
    let rank = |a: &Arc<Build>, b: &Arc<Build>| {
        (a.priority, a.tracks_features)
            .cmp(&(b.priority, b.tracks_features))
            .then_with(|| compare_versions(b, a))
            .then(b.build_number.cmp(&a.build_number))
    };
    builds.sort_by(rank);
    let mut ties = Vec::new();
    for tied in builds.chunk_by_mut(|a, b| rank(a, b).is_eq()).filter(|tied| tied.len() > 1) {
        tied.sort_by(|a, b| b.timestamp.total_cmp(&a.timestamp));
        let differences = differences(catalog, tied);
        ties.push((tied, differences));
    }
    catalog
        .prefetch(host, ties.iter().flat_map(|(_, differences)| differences.values().flatten().copied()))?;

    for (tied, differences) in ties.into_iter().filter(|(_, differences)| !differences.is_empty()) {
        let mut scored = Vec::new();
        for build in tied.iter() {
            let mut score = Vec::new();
            for specs in differences.values() {
                // A package that is required twice has to meet both.
                let own = specs.iter().filter(|spec| build.depends.contains(spec));
                let reaches = own.map(|spec| reach(host, catalog, *spec)).collect::<Result<Vec<_>>>()?;
                score.push(reaches.into_iter().flatten().min());
            }
            scored.push((score, build.clone()));
        }
        scored.sort_by(|(a, _), (b, _)| b.cmp(a));
        tied.iter_mut().zip(scored).for_each(|(place, (_, build))| *place = build);
    }
    Ok(())
}

/// For each package that all the builds need, and not all with the same specs: those specs.
fn differences(catalog: &Catalog, tied: &[Arc<Build>]) -> BTreeMap<Arc<str>, Vec<SpecId>> {
    if tied.iter().all(|build| build.depends == tied[0].depends) {
        return BTreeMap::new();
    }
    let mut users: FxHashMap<SpecId, usize> = FxHashMap::default();
    for spec in tied.iter().flat_map(|build| &build.depends) {
        *users.entry(*spec).or_default() += 1;
    }
    let mut by_name: BTreeMap<Arc<str>, Vec<SpecId>> = BTreeMap::new();
    for spec in users.keys() {
        by_name.entry(catalog.specs.name(*spec).clone()).or_default().push(*spec);
    }
    by_name.retain(|_, specs| {
        specs.iter().any(|spec| users[spec] != tied.len())
            && tied.iter().all(|build| build.depends.iter().any(|own| specs.contains(own)))
    });
    by_name
}

fn reach(host: &Host, catalog: &mut Catalog, spec: SpecId) -> Result<Reach> {
    if let Some(known) = catalog.reaches.get(&spec) {
        return Ok(known.clone());
    }
    let builds = catalog.newest_first(host, &catalog.specs.name(spec).clone())?;
    let newest = catalog.specs.parsed(spec).ok().and_then(|parsed| build::fitting(&parsed, &builds).next());
    let reach = newest.map(|position| (!builds[position].tracks_features, builds[position].version.clone()));
    catalog.reaches.insert(spec, reach.clone());
    Ok(reach)
}
