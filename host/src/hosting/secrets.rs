//! Finds the credentials that a lockfile leaves out, so that the fetcher can put them back.

use underlay_plugin_api::protocol::{AdapterCall, PluginCall};

use crate::Result;
use crate::documents::package_file::Phase;
use crate::hosting::invocation::Invocation;
use crate::hosting::session::Session;

/// Learns those in the addresses that the phases' sections hold.
pub fn learn_from_phases<'a>(session: &Session, phases: impl IntoIterator<Item = &'a Phase>) {
    for section in phases.into_iter().flat_map(|phase| phase.sections.values()) {
        session.machine.fetcher.addresses.learn_from_data(&section.data);
    }
}

/// Learns those that an ecosystem's own settings hold.
pub fn learn_private_urls(looking: &Invocation, ecosystem: &str) -> Result {
    let Some(plugin) = looking.session.plugins.adapter_of(ecosystem) else { return Ok(()) };
    let urls: Vec<String> = looking.ask(plugin, PluginCall::Adapter(AdapterCall::PrivateUrls))?;
    for url in &urls {
        looking.session.machine.fetcher.addresses.learn(url);
    }
    Ok(())
}
