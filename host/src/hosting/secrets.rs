//! Finds the credentials that a lockfile leaves out, so that the fetcher can put them back.

use underlay_plugin_api::protocol::{AdapterCall, PluginCall};

use crate::Result;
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
