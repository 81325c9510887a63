//! Which plugins take a section, and whether they can install it by themselves.

use serde_json::Value;
use underlay_plugin_api::protocol::PluginCall;

use crate::Result;
use crate::hosting::invocation::Invocation;
use crate::loading::plugins::Plugins;
use crate::loading::shadowing::{self, Decision, Verdict};

/// A decision for each plugin that installs `key` sections.
pub fn decide(looking: Invocation, key: &str, section: &Value) -> Result<Vec<Decision>> {
    let mut bids = Vec::new();
    for plugin in looking.session.plugins.installers_of(key) {
        bids.push(plugin.bid(looking.ask(plugin, PluginCall::OfferSection { section: section.clone() })?));
    }
    shadowing::decide(bids)
}

/// Whether a plugin that runs needs a solution in order to install `section`.
pub fn leave_install_to_host(plugins: &Plugins, decisions: &[Decision], section: &Value) -> Result<bool> {
    for decision in decisions.iter().filter(|decision| decision.verdict == Verdict::Run) {
        if plugins.named(&decision.plugin)?.leaves_install_to_host(section)? {
            return Ok(true);
        }
    }
    Ok(false)
}
