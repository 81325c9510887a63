//! The order in which conda's solvers try the builds of a package.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use rattler_conda_types::Version;
use underlay_plugin_api::Result;

use super::record::name_of;
use super::repository::Build;

/// By channel, tracked features, version and build number. Then the build whose dependencies can be
/// newest, as `newest` tells for a spec, and then the latest upload.
pub fn sort(builds: &mut [Build], mut newest: impl FnMut(&str) -> Result<Option<Version>>) -> Result {
    let rank = |build: &Build| {
        (
            build.priority,
            build.record.tracks_features(),
            Reverse((build.version.clone(), build.record.build_number)),
        )
    };
    builds.sort_by_cached_key(rank);
    for tied in builds.chunk_by_mut(|a, b| rank(a) == rank(b)).filter(|tied| tied.len() > 1) {
        let spec_of = |build: &Build, name: &str| {
            build.record.depends.iter().find(|spec| name_of(spec) == name).cloned()
        };
        let differs = |name: &&str| {
            let specs: BTreeSet<_> = tied.iter().map(|build| spec_of(build, name)).collect();
            specs.len() > 1 && !specs.contains(&None)
        };
        let names: BTreeSet<String> =
            tied[0].record.depends.iter().map(|spec| name_of(spec)).filter(differs).map(Into::into).collect();
        for build in tied.iter_mut() {
            build.reach = names
                .iter()
                .map(|name| newest(&spec_of(build, name).unwrap_or_default()))
                .collect::<Result<_>>()?;
        }
        tied.sort_by(|a, b| b.reach.cmp(&a.reach).then(b.record.timestamp.total_cmp(&a.record.timestamp)));
    }
    Ok(())
}
