//! The security upgrades that are pending for the base.

use serde::Serialize;
use underlay_plugin_api::protocol::{AdapterCall, PluginCall};
use underlay_plugin_api::resolve::SecurityUpgrade;

use crate::Result;
use crate::documents::package_file::Document;
use crate::documents::scope::Scope;
use crate::hosting::invocation::Invocation;
use crate::operations::locking::Locking;

#[derive(Serialize)]
pub struct PendingUpgrade {
    pub ecosystem: String,
    #[serde(flatten)]
    pub upgrade: SecurityUpgrade,
}

/// Those that the lockfile does not take. An ecosystem that cannot say gives a warning.
pub fn pending(locking: &Locking, document: &Document) -> Result<Vec<PendingUpgrade>> {
    let (scope, directory) = (Scope::default(), document.directory()?);
    let looking = Invocation::looking(locking.session, &scope, &directory);
    let mut pending = Vec::new();
    for (ecosystem, plugin) in locking.session.plugins.adapters().filter(|(_, plugin)| plugin.knows_api_1_3())
    {
        let upgrades: Vec<SecurityUpgrade> =
            looking.ask(plugin, PluginCall::Adapter(AdapterCall::SecurityUpgrades)).unwrap_or_else(|error| {
                tracing::warn!("Cannot tell which {ecosystem} security upgrades are pending: {error}");
                Vec::new()
            });
        let is_taken = |upgrade: &SecurityUpgrade| {
            locking.previous.iter().flat_map(|lockfile| lockfile.packages()).any(
                |(.., transaction, package)| {
                    transaction.ecosystem == ecosystem
                        && package.name == upgrade.name
                        && package.version == upgrade.available
                },
            )
        };
        let left = upgrades.into_iter().filter(|upgrade| !is_taken(upgrade));
        pending.extend(left.map(|upgrade| PendingUpgrade { ecosystem: ecosystem.into(), upgrade }));
    }
    Ok(pending)
}
