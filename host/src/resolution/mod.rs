//! Chooses every package of a file, across ecosystems and steps, before anything is installed.
//!
//! The [`timeline`] groups phases into environments. Each is solved once, lower stages first: its
//! [`variants`] are unified, the [`solver`] chooses versions, [`placement`] gives each package a
//! phase, and [`builds`] hashes those that come as source.

mod builds;
mod conflict;
mod environment;
mod placement;
mod profile;
mod repository;
pub mod solver;
mod timeline;
pub mod variants;

pub use conflict::Conflict;
pub use environment::{Adviser, Problem};
pub use profile::Profile;
pub use timeline::{Environment, Slot, Timeline};
use underlay_plugin_api::protocol::PluginCall;
use underlay_plugin_api::resolve::{Artifact, Demand, Transaction};
use underlay_plugin_api::{Download, in_parallel};

use self::environment::Solved;
use crate::basics::words;
use crate::documents::lockfile::{LockedPhase, LockedStep, Lockfile};
use crate::documents::scope::Scope;
use crate::hosting::invocation::Invocation;
use crate::hosting::secrets;
use crate::hosting::session::Session;
use crate::{Context, Result};

/// How often an earlier stage may be asked for another choice, such as an older Python.
const MOST_RETREATS: usize = 8;

/// Which of the last lockfile's choices are open again.
#[derive(Clone, Debug, Default)]
pub struct Upgrade {
    pub everything: bool,
    pub packages: Vec<String>,
}

impl Upgrade {
    pub fn covers(&self, name: &str) -> bool {
        self.everything || self.packages.iter().any(|wanted| words::is_same_name(wanted, name))
    }
}

/// One resolution.
#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub session: &'a Session,
    pub timeline: &'a Timeline<'a>,
    pub previous: Option<&'a Lockfile>,
    pub upgrade: &'a Upgrade,
    pub adviser: Option<&'a dyn Adviser>,
    pub profile: &'a Profile,
}

/// A lockfile for the planned steps, or why there is none.
pub type Outcome = std::result::Result<Lockfile, Vec<Conflict>>;

impl Job<'_> {
    pub fn resolve(&self) -> Result<Outcome> {
        secrets::learn_from_phases(self.session, self.timeline.slots.iter().map(|slot| slot.phase));
        self.preflight()?;
        let cache = &self.session.machine.fetcher.cache;
        let mut solved = self.solve_with_retreats();
        if !matches!(solved, Ok(Ok(_))) && cache.may_be_stale() {
            tracing::info!("Trying again with fresh indexes");
            cache.refresh();
            solved = self.solve_with_retreats();
        }
        match solved? {
            Ok(solved) => self.profile.time("downloads", "", || self.assemble(solved)).map(Ok),
            Err(conflicts) => Ok(Err(conflicts)),
        }
    }

    /// Refuses what an install would refuse, such as a pip phase that comes before any Python.
    fn preflight(&self) -> Result {
        for (index, slot) in self.timeline.slots.iter().enumerate().filter(|(_, slot)| !slot.is_installed) {
            let Some((key, section)) = slot.phase.section() else { continue };
            let Some(plugin) = self.session.plugins.adapter_of(key) else { continue };
            let (scope, call) =
                (self.timeline.scope(..index), PluginCall::Preflight { section: section.data.clone() });
            self.looking(&scope)
                .foreseeing()
                .ask::<()>(plugin, call)
                .context(|| format!("Cannot lock {slot}"))?;
        }
        Ok(())
    }

    /// Solves every environment. When one fails on what an earlier one chose, that choice is ruled
    /// out and all start again. If that does not help, the first failure is the one to report.
    fn solve_with_retreats(&self) -> Result<std::result::Result<Vec<Solved>, Vec<Conflict>>> {
        let environments = self.timeline.environments(&self.session.plugins);
        let mut vetoes: Vec<Vec<Demand>> = vec![Vec::new(); environments.len()];
        let mut first_conflicts = None;
        for _ in 0..=MOST_RETREATS {
            let solved = match self.solve_all(&environments, &vetoes) {
                Err(error) if first_conflicts.is_some() => {
                    tracing::debug!("Another choice fails too: {error}");
                    break;
                }
                solved => solved?,
            };
            let Some(failed) = solved.iter().find(|one| !one.conflicts.is_empty()) else {
                return Ok(Ok(solved));
            };
            first_conflicts
                .get_or_insert_with(|| solved.iter().flat_map(|one| one.conflicts.clone()).collect());
            let retreat = failed.relies_on.iter().find_map(|fact| {
                let supplier = solved.iter().position(|one| one.facts.iter().any(|(_, own)| own == fact))?;
                Some((supplier, fact.alike.clone()?))
            });
            let Some((supplier, alike)) = retreat else { break };
            tracing::info!("Looking for a solution without {}", alike.text);
            let mut veto = Demand::new(0, None, alike);
            veto.is_veto = true;
            vetoes[supplier].push(veto);
        }
        Ok(Err(first_conflicts.unwrap_or_default()))
    }

    fn solve_all(&self, environments: &[Environment], vetoes: &[Vec<Demand>]) -> Result<Vec<Solved>> {
        let mut solved: Vec<Solved> = Vec::new();
        for (environment, vetoes) in environments.iter().zip(vetoes) {
            let lower = environments.iter().take_while(|other| other.stage() < environment.stage()).count();
            match environment::solve(self, environment, &solved[..lower], vetoes) {
                Ok(one) => solved.push(one),
                // It may only lack what the conflict kept an earlier stage from bringing.
                Err(_) if solved[..lower].iter().any(|one| !one.conflicts.is_empty()) => break,
                Err(error) => return Err(error.context(format!("Cannot resolve the {environment} packages"))),
            }
        }
        Ok(solved)
    }

    fn assemble(&self, solved: Vec<Solved>) -> Result<Lockfile> {
        let mut lockfile = Lockfile::new(self.session.machine.target());
        for (index, slot) in self.timeline.slots.iter().enumerate().filter(|(_, slot)| !slot.is_installed) {
            if lockfile.step(&slot.step.name).is_none() {
                lockfile.steps.push(LockedStep::of(slot.step)?);
            }
            let placed = solved.iter().flat_map(|one| &one.transactions).filter(|(at, _)| *at == index);
            let phase =
                self.locked_phase(index, placed.map(|(_, transaction)| transaction.clone()).collect());
            let phase = phase.context(|| format!("Cannot lock {slot}"))?;
            lockfile.steps.last_mut().into_iter().for_each(|step| step.phases.push(phase.clone()));
        }
        lockfile.environments = solved.into_iter().map(|one| one.environment).collect();
        Ok(lockfile)
    }

    fn locked_phase(&self, index: usize, transactions: Vec<Transaction>) -> Result<LockedPhase> {
        let (slot, plugins) = (&self.timeline.slots[index], &self.session.plugins);
        let mut locked =
            LockedPhase { name: slot.phase.name.clone(), transactions, ..LockedPhase::default() };
        let Some((key, section)) = slot.phase.section() else { return Ok(locked) };
        let Some(plugin) = plugins.adapter_of(key).or_else(|| plugins.definer_of(key)) else {
            return Ok(locked);
        };
        let scope = self.timeline.scope(..index);
        let downloads: Option<Vec<Download>> =
            self.looking(&scope).ask(plugin, PluginCall::Downloads { section: section.data.clone() })?;
        locked.is_unlocked = downloads.is_none() && plugin.manifest.adapter.is_none();
        if locked.is_unlocked {
            tracing::warn!(
                "The lockfile cannot cover the `{key}` section of {slot}, which will be installed plainly"
            );
        }
        let artifacts = downloads.iter().flatten().map(|it| Artifact::file(&it.url, it.sha256.as_deref()));
        locked.downloads = self.pin_all(&artifacts.collect::<Vec<_>>())?;
        Ok(locked)
    }

    /// The artifacts as a lockfile has them. One that the last lockfile hashed is not fetched again.
    fn pin_all(&self, artifacts: &[Artifact]) -> Result<Vec<Artifact>> {
        let fetcher = &self.session.machine.fetcher;
        let known =
            self.previous.filter(|_| !self.upgrade.everything).map(Lockfile::artifacts).unwrap_or_default();
        let pin = |artifact: &Artifact| {
            let mut public = artifact.clone();
            for url in [&mut public.url].into_iter().chain(&mut public.alternates) {
                *url = fetcher.addresses.public(url);
            }
            if public.sha256.is_none() && public.revision.is_none() && !public.url.starts_with("file:") {
                public.sha256 =
                    known.iter().find(|old| old.url == public.url).and_then(|old| old.sha256.clone());
            }
            fetcher.pin(&public)
        };
        let needs_network = artifacts.iter().any(|artifact| artifact.sha256.is_none());
        if needs_network { in_parallel(artifacts, 6, pin) } else { artifacts.iter().map(pin).collect() }
    }

    fn looking<'s>(&'s self, scope: &'s Scope<'s>) -> Invocation<'s> {
        Invocation::looking(self.session, scope, &self.timeline.directory)
    }
}
