//! Finds the credentials that a lockfile leaves out, so that the fetcher can put them back.

use std::collections::BTreeSet;

use underlay_plugin_api::protocol::{AdapterCall, PluginCall};
use underlay_plugin_api::resolve::LockedPackage;

use crate::Result;
use crate::documents::lockfile::LockedStep;
use crate::documents::package_file::Phase;
use crate::hosting::invocation::Invocation;
use crate::hosting::session::Session;

/// Learns those in the addresses that the phases' sections hold.
pub fn learn_from_phases<'a>(session: &Session, phases: impl IntoIterator<Item = &'a Phase>) {
    for (key, section) in phases.into_iter().flat_map(|phase| &phase.sections) {
        let plugin = session.plugins.adapter_of(key).or_else(|| session.plugins.definer_of(key));
        // History outlives plugins. With none to ask, anything that may be a token is one.
        let folders = plugin.map_or_else(
            || session.plugins.all_token_folders(),
            |plugin| session.plugins.token_folders_of(plugin),
        );
        session.machine.fetcher.addresses.learn_from_data(&section.data, &folders);
    }
}

/// Learns those that an ecosystem's own settings hold, and how those say that its servers are reached.
pub fn learn_private_urls(looking: &Invocation, ecosystem: &str) -> Result {
    let Some(plugin) = looking.session.plugins.adapter_of(ecosystem) else { return Ok(()) };
    let urls: Vec<String> = looking.ask(plugin, PluginCall::Adapter(AdapterCall::PrivateUrls))?;
    let folders = looking.session.plugins.token_folders_of(plugin);
    for url in &urls {
        looking.session.machine.fetcher.addresses.learn_stated(url, &folders);
    }
    if plugin.knows_api_1_2() {
        let access = looking.ask(plugin, PluginCall::Adapter(AdapterCall::Access))?;
        looking.session.machine.fetcher.learn_access(ecosystem, access);
    }
    Ok(())
}

/// Learns all that it takes to reach the files of some locked steps: from the phases, the machine's settings
/// and the lockfile's repositories.
pub fn learn_for_lockfile<'a>(
    looking: &Invocation,
    phases: impl IntoIterator<Item = &'a Phase>,
    locked: &[&LockedStep],
) -> Result {
    let fetcher = &looking.session.machine.fetcher;
    fetcher.addresses.set_project_directory(looking.base_directory);
    learn_from_phases(looking.session, phases);
    let transactions = || locked.iter().flat_map(|step| step.transactions());
    for ecosystem in BTreeSet::from_iter(transactions().map(|transaction| &transaction.ecosystem)) {
        learn_private_urls(looking, ecosystem)?;
    }
    // Files are fetched ahead, before their plugin has named them.
    for transaction in transactions() {
        transaction.repositories.iter().for_each(|repository| fetcher.repositories.learn(repository));
        for LockedPackage { artifact, .. } in transaction.all_packages() {
            for url in artifact.linked_from.iter().map(|page| &page.url).chain([&artifact.url]) {
                fetcher.reach_as(&transaction.ecosystem, url);
            }
        }
    }
    Ok(())
}
