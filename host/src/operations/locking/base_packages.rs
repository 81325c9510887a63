//! What a base image has installed, for the bill of materials.

use std::collections::BTreeMap;

use underlay_plugin_api::protocol::{AdapterCall, PluginCall};
use underlay_plugin_api::resolve::Inventory;

use super::Locking;
use crate::Result;
use crate::documents::lockfile::Lockfile;
use crate::documents::package_file::Document;
use crate::documents::scope::Scope;
use crate::hosting::invocation::Invocation;

/// By ecosystem, without those of which `lockfile` has the whole base. One that cannot say gives a warning.
pub fn list(
    locking: &Locking,
    document: &Document,
    lockfile: &Lockfile,
) -> Result<BTreeMap<String, Inventory>> {
    // The file's steps say which interpreter is meant.
    let planned = document.model.build_steps.iter().filter(|step| lockfile.step(&step.name).is_some());
    let scope =
        Scope::after(locking.history_beside(document).into_iter().map(|record| &record.step).chain(planned));
    let directory = document.directory()?;
    let looking = Invocation::looking(locking.session, &scope, &directory);

    let mut inventories = BTreeMap::new();
    for (ecosystem, plugin) in locking.session.plugins.adapters().filter(|(_, plugin)| plugin.knows_api_1_5())
    {
        if lockfile
            .environments
            .iter()
            .any(|own| own.ecosystem == ecosystem && own.cell.is_none() && own.is_whole_base)
        {
            continue;
        }
        match looking.ask::<Inventory>(plugin, PluginCall::Adapter(AdapterCall::Inventory)) {
            Ok(inventory) if inventory.versions.is_empty() => {}
            Ok(inventory) => drop(inventories.insert(ecosystem.into(), inventory)),
            Err(error) if error.kind.is_outage() => return Err(error),
            Err(error) => {
                tracing::warn!("The bill of materials will lack the base's {ecosystem} packages: {error}")
            }
        }
    }
    Ok(inventories)
}
