//! What history says about the target.

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::{Map, Value, json};
use underlay_plugin_api::InstalledPackage;
use underlay_plugin_api::protocol::PluginCall;

use crate::documents::history::Record;
use crate::documents::package_file::SCHEMA_VERSION;
use crate::documents::scope::Scope;
use crate::hosting::invocation::Invocation;
use crate::hosting::session::Session;
use crate::{Context, Result};

fn scope_of(records: &[Record]) -> Scope<'_> {
    Scope::after(records.iter().map(|record| &record.step))
}

/// Every variable of history in order, rendered and with its `$NAME`s still in place.
pub fn exported_variables(session: &Session) -> Result<Vec<(String, String)>> {
    let records = session.history.read(&session.plugins)?;
    let exports = scope_of(&records).exports_on(session.machine.target())?;
    Ok(exports.into_iter().map(|(name, value)| (name.into(), value)).collect())
}

/// What is installed now, for each ecosystem that history mentions.
pub fn installed_packages(session: &Session) -> Result<Map<String, Value>> {
    session.machine.target_system.require_machine("Listing the installed packages")?;
    let records = session.history.read(&session.plugins)?;
    let scope = scope_of(&records);
    let looking = Invocation::looking(session, &scope, Path::new("."));
    let mut report = Map::from_iter([("version".into(), SCHEMA_VERSION.into())]);
    let always_listed = session.plugins.declared_sections().filter(|section| section.is_always_listed);
    for key in BTreeSet::from_iter(always_listed.map(|section| &section.key)) {
        report.insert(key.clone(), json!([]));
    }

    let phases = records.iter().flat_map(|record| &record.step.phases);
    for key in phases.flat_map(|phase| phase.sections.keys()).collect::<indexmap::IndexSet<_>>() {
        if session.plugins.installers_of(key).next().is_none() {
            tracing::warn!(
                "History has a `{key}` section, and no plugin is loaded that could list its packages"
            );
        }
        for plugin in session.plugins.installers_of(key) {
            let listed = looking.ask::<Option<Vec<InstalledPackage>>>(plugin, PluginCall::ListInstalled);
            if let Some(packages) =
                listed.context(|| format!("Cannot list the installed `{key}` packages"))?
            {
                report.insert(key.clone(), json!(packages));
                break;
            }
        }
    }
    Ok(report)
}
