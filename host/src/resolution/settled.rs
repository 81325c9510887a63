//! Sees that an earlier stage does not break an environment that has nothing planned.

use std::collections::BTreeMap;

use underlay_plugin_api::ErrorKind;
use underlay_plugin_api::protocol::{AdapterCall, PluginCall};
use underlay_plugin_api::resolve::{Fact, Timing};

use crate::Result;
use crate::basics::words;
use crate::resolution::attempt::{self, Setting};
use crate::resolution::environment::Environment;
use crate::resolution::resolver::Resolver;
use crate::resolution::solved::{Impasse, Solved};

/// It has impasses and nothing else.
pub fn check(resolver: &Resolver, environment: &Environment, setting: Setting) -> Result<Solved> {
    let is_offline = resolver.session.machine.target().is_offline;
    let impasses = match new_impasses(resolver, environment, setting) {
        // The lockfile needs nothing of this environment, whose indexes may be long gone.
        Err(error) if !error.kind.is_outage() || is_offline && error.kind == ErrorKind::Network => {
            tracing::warn!("Cannot check that the installed {environment} packages will still work: {error}");
            Vec::new()
        }
        impasses => impasses?,
    };
    Ok(Solved { impasses, is_settled: true, ..Solved::default() })
}

fn new_impasses(resolver: &Resolver, environment: &Environment, setting: Setting) -> Result<Vec<Impasse>> {
    if !environment.plugin.knows_api_1_4() || !may_be_disturbed(resolver, environment, setting.earlier)? {
        return Ok(Vec::new());
    }
    let mut impasses = attempt::solve(resolver, environment, setting)?.impasses;
    // Whatever is wrong with it already is none of this lock's doing.
    if impasses.iter().any(|impasse| impasse.retreats.is_empty()) {
        let as_it_is = attempt::solve(resolver, environment, Setting { earlier: &[], ..setting })?;
        impasses.retain(|impasse| !impasse.retreats.is_empty() || as_it_is.impasses.is_empty());
    }
    Ok(impasses)
}

/// Whether an earlier stage is to replace one of its packages, or has had a choice of what they run on.
/// A solve takes the network, so there is none otherwise.
fn may_be_disturbed(resolver: &Resolver, environment: &Environment, earlier: &[Solved]) -> Result<bool> {
    let facts = earlier.iter().flat_map(|solved| &solved.facts).map(|timed| &timed.fact);
    if facts.clone().any(|fact| fact.alike.is_some()) {
        return Ok(true);
    }
    let is_new =
        |fact: &&Fact| fact.binding.as_ref().is_some_and(|binding| binding.timing != Timing::Installed);
    let arriving = Vec::from_iter(facts.filter(is_new));
    if arriving.is_empty() {
        return Ok(false);
    }
    let scope = resolver.timeline.scope_through(environment.last_slot());
    let survey = PluginCall::Adapter(AdapterCall::Survey { cell: environment.cell.map(Into::into) });
    let present: BTreeMap<String, String> = resolver.looking(&scope).ask(environment.plugin, survey)?;
    let replaces_one = |fact: &&Fact| {
        present
            .iter()
            .any(|(name, version)| *version != fact.version && words::is_same_name(name, &fact.subject))
    };
    Ok(arriving.iter().any(replaces_one))
}
