//! Sees that `exclude_newer` is never ignored. The adapters rule out what they know to be too new.

use std::collections::BTreeSet;

use underlay_plugin_api::resolve::{Demand, LockedPackage, Opened};

use crate::basics::words;
use crate::resolution::environment::Environment;
use crate::resolution::solver::{Universe, package_name};
use crate::{Error, Result};

pub fn require_support(environment: &Environment, opened: &Opened) -> Result {
    if opened.honours_exclude_newer {
        return Ok(());
    }
    Err(Error::bad_input(format!("The plugin `{}` cannot honour `exclude_newer`", environment.plugin.name()))
        .hint("Leave `exclude_newer` out, or ask the plugin's author for a newer build."))
}

/// Fails on a chosen package that has no date, unless the file itself names that very release.
pub fn judge_undated(undated: &[LockedPackage], demands: &[Demand], universe: &Universe) -> Result {
    let mut named = BTreeSet::new();
    let mut refused = BTreeSet::new();
    for package in undated {
        let is_named = package.is_direct || is_pinned_exactly(package, demands, universe)?;
        let list = if is_named { &mut named } else { &mut refused };
        list.insert(format!("{} {}", package.name, package.version));
    }
    if !refused.is_empty() {
        return Err(Error::bad_input("`exclude_newer` cannot be honoured")
            .because(format!("nothing says when these were published: {}", words::short_quoted_list(refused)))
            .hint("Pin each of them to one version, use a repository that has dates, or leave `exclude_newer` out."));
    }
    if !named.is_empty() {
        tracing::warn!(
            "`exclude_newer` cannot judge these, which have no date and are taken as the file names them: {}",
            words::short_quoted_list(named)
        );
    }
    Ok(())
}

fn is_pinned_exactly(package: &LockedPackage, demands: &[Demand], universe: &Universe) -> Result<bool> {
    for demand in demands.iter().filter(|demand| demand.unpinned.is_some()) {
        for matches in
            demand.requirement.options.iter().filter(|matches| package_name(&matches.name) == package.name)
        {
            if universe
                .matched_by(matches)?
                .iter()
                .all(|candidate| universe.get(*candidate).version == package.version)
            {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
