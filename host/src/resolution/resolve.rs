//! From a timeline to its lockfile.

use underlay_plugin_api::Download;
use underlay_plugin_api::protocol::PluginCall;
use underlay_plugin_api::resolve::Artifact;

use crate::documents::lockfile::{LockedPhase, LockedStep, Lockfile};
use crate::hosting::secrets;
use crate::resolution::conflict::Conflict;
use crate::resolution::ids::SlotId;
use crate::resolution::resolver::Resolver;
use crate::resolution::solved::Solved;
use crate::resolution::stages;
use crate::{Context, Result};

/// A lockfile for the planned steps, or why there is none.
pub type Outcome = Result<Lockfile, Vec<Conflict>>;

/// An error says that the question could not be answered. That there is no solution is an answer.
pub fn resolve(resolver: &Resolver) -> Result<Outcome> {
    secrets::learn_from_phases(resolver.session, resolver.timeline.slots.iter().map(|slot| slot.phase));
    resolver.session.machine.fetcher.addresses.set_project_directory(&resolver.timeline.directory);
    preflight(resolver)?;

    let cache = &resolver.session.machine.fetcher.cache;
    let mut solved = stages::solve_with_retreats(resolver);
    if !matches!(solved, Ok(Ok(_))) && cache.may_be_stale() {
        tracing::info!("Trying again with fresh indexes");
        cache.refresh();
        solved = stages::solve_with_retreats(resolver);
    }
    match solved? {
        Ok(solved) => resolver.profile.time("downloads", "", || assemble(resolver, solved)).map(Ok),
        Err(conflicts) => Ok(Err(conflicts)),
    }
}

/// Refuses what an install would refuse, such as a phase that comes before its interpreter is declared.
fn preflight(resolver: &Resolver) -> Result {
    for (slot_id, slot) in resolver.timeline.planned() {
        let Some((key, section)) = slot.phase.section() else { continue };
        let Some(plugin) = resolver.session.plugins.adapter_of(key) else { continue };
        let scope = resolver.timeline.scope_before(slot_id);
        let call = PluginCall::Preflight { section: section.data.clone() };
        resolver
            .looking(&scope)
            .foreseeing()
            .ask::<()>(plugin, call)
            .context(|| format!("Cannot lock {slot}"))?;
    }
    Ok(())
}

fn assemble(resolver: &Resolver, solved: Vec<Solved>) -> Result<Lockfile> {
    let mut lockfile = Lockfile::new(resolver.session.machine.target());
    for (slot_id, slot) in resolver.timeline.planned() {
        let mut phase = LockedPhase { name: slot.phase.name.clone(), ..LockedPhase::default() };
        for timed in
            solved.iter().flat_map(|solved| &solved.transactions).filter(|timed| timed.slot == slot_id)
        {
            phase.transactions.push(timed.transaction.clone());
        }
        pin_downloads(resolver, slot_id, &mut phase).context(|| format!("Cannot lock {slot}"))?;

        match lockfile.steps.last_mut().filter(|step| step.name == slot.step.name) {
            Some(step) => step.phases.push(phase),
            None => lockfile.steps.push(LockedStep { phases: vec![phase], ..LockedStep::of(slot.step)? }),
        }
    }
    lockfile.environments =
        solved.into_iter().filter(|solved| !solved.is_settled).map(|solved| solved.environment).collect();
    Ok(lockfile)
}

/// Adds the files that a phase downloads apart from its packages, or notes that nobody can say which those are.
fn pin_downloads(resolver: &Resolver, slot_id: SlotId, phase: &mut LockedPhase) -> Result {
    let slot = &resolver.timeline[slot_id];
    let plugins = &resolver.session.plugins;
    let Some((key, section)) = slot.phase.section() else { return Ok(()) };
    let Some(plugin) = plugins.adapter_of(key).or_else(|| plugins.definer_of(key)) else { return Ok(()) };

    let scope = resolver.timeline.scope_before(slot_id);
    let downloads: Option<Vec<Download>> =
        resolver.looking(&scope).ask(plugin, PluginCall::Downloads { section: section.data.clone() })?;
    phase.is_unlocked = downloads.is_none() && plugin.manifest.adapter.is_none();
    if phase.is_unlocked {
        tracing::warn!(
            "The lockfile cannot cover the `{key}` section of {slot}, which will be installed plainly"
        );
    }
    let artifacts =
        downloads.iter().flatten().map(|download| Artifact::file(&download.url, download.sha256.as_deref()));
    phase.downloads = resolver.pin_all(&Vec::from_iter(artifacts))?;
    Ok(())
}
