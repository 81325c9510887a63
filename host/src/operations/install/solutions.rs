//! The plain install of a section whose plugin has an adapter and no `install`: the host solves for it.
//!
//! All such phases of a command are solved together before the first change, so that a conflict stops it there.
//! The other phases keep their own installers, and count as installed. Once one of those has run, the rest is
//! solved again, since it may have brought an interpreter, a setting or a package.

use std::sync::Mutex;

use underlay_plugin_api::ErrorKind;
use underlay_plugin_api::protocol::{AdapterCall, PluginCall};

use super::offers;
use crate::basics::sync::locked;
use crate::documents::history::Record;
use crate::documents::lockfile::{LockedPhase, Lockfile, apply, environment_name};
use crate::documents::package_file::{BuildStep, Document, Phase};
use crate::hosting::invocation::Invocation;
use crate::hosting::session::Session;
use crate::resolution::conflict::Conflict;
use crate::resolution::ids::SlotId;
use crate::resolution::profile::Profile;
use crate::resolution::resolve::{Outcome, resolve};
use crate::resolution::resolver::{Resolver, Upgrade};
use crate::resolution::timeline::Timeline;
use crate::systems::journal::Versions;
use crate::{Error, Result};

#[derive(Default)]
pub struct Solutions {
    /// The steps that the command installs, in order.
    step_names: Vec<String>,
    /// It holds until a phase runs that is no part of it.
    current: Mutex<Option<Lockfile>>,
}

impl Solutions {
    /// Fails if those phases of `steps` that are left to the host are known to have no solution.
    pub fn ahead_of(
        session: &Session,
        document: &Document,
        history: &[Record],
        steps: &[&BuildStep],
    ) -> Result<Self> {
        let step_names = Vec::from_iter(steps.iter().map(|step| step.name.clone()));
        let current = if any_may_be_left_to_host(session, steps)? {
            let outside_dry_run =
                session.machine.target().is_dry_run.then(|| session.for_resolving()).transpose()?;
            let session = outside_dry_run.as_ref().unwrap_or(session);
            Problem { session, document, history, step_names: &step_names }.solve_ahead()?
        } else {
            None
        };
        Ok(Self { step_names, current: Mutex::new(current) })
    }

    /// Notes that the system changes in a way that no solution has foreseen. In a dry run it does not.
    pub fn forget(&self, session: &Session) {
        if !session.machine.target().is_dry_run {
            *locked(&self.current) = None;
        }
    }

    /// What a phase whose turn has come installs. `None` if a dry run cannot know that.
    pub fn for_phase(
        &self,
        session: &Session,
        document: &Document,
        history: &[Record],
        (step, phase): (&BuildStep, &Phase),
    ) -> Result<Option<LockedPhase>> {
        let part_of = |solution: &Option<Lockfile>| {
            solution.as_ref()?.step(&step.name)?.phases.iter().find(|own| own.name == phase.name).cloned()
        };
        let mut current = locked(&self.current);
        if let Some(part) = part_of(&current) {
            return Ok(Some(part));
        }
        if session.machine.target().is_dry_run {
            tracing::warn!(
                "What phase '{}' installs is known only once the earlier ones have run",
                phase.name
            );
            return Ok(None);
        }

        let step_names =
            Vec::from_iter(self.step_names.iter().skip_while(|name| **name != step.name).cloned());
        let problem = Problem { session, document, history, step_names: &step_names };
        let mut timeline = problem.timeline()?;
        let earlier = timeline.slots.iter_mut().filter(|slot| !slot.is_installed);
        earlier.take_while(|slot| slot.phase.name != phase.name).for_each(|slot| slot.is_installed = true);
        let due = timeline.planned().next().map(|(id, _)| id);
        problem.narrow(&mut timeline, due)?;
        *current = Some(problem.solve(&timeline)?.map_err(Conflict::into_error)?);
        part_of(&current).map(Some).ok_or_else(|| Error::new("The solution lacks the phase"))
    }
}

/// Runs the install of a solved phase, and notes what it changes for the summary. No tool gives an account of that.
pub fn note_changes(looking: Invocation, solved: &LockedPhase, install: impl FnOnce() -> Result) -> Result {
    let mut surveys = Vec::new();
    for transaction in &solved.transactions {
        let Some(plugin) = looking.session.plugins.adapter_of(&transaction.ecosystem) else { continue };
        let survey = PluginCall::Adapter(AdapterCall::Survey { cell: transaction.cell.clone() });
        surveys.push((transaction, looking.ask::<Versions>(plugin, survey)?));
    }
    install()?;
    for (transaction, before) in surveys {
        let mut after = before.clone();
        apply(transaction, &mut after);
        let environment = environment_name(&transaction.ecosystem, transaction.cell.as_deref());
        locked(&looking.session.machine.journal).compare(&environment, &before, &after);
    }
    Ok(())
}

/// It spares all other installs the offers and the timeline.
fn any_may_be_left_to_host(session: &Session, steps: &[&BuildStep]) -> Result<bool> {
    for (key, section) in steps.iter().flat_map(|step| &step.phases).filter_map(Phase::section) {
        for plugin in session.plugins.installers_of(key) {
            if plugin.leaves_install_to_host(&section.data)? {
                return Ok(true);
            }
        }
    }
    Ok(false)
}

struct Problem<'a> {
    session: &'a Session,
    document: &'a Document,
    history: &'a [Record],
    step_names: &'a [String],
}

impl<'a> Problem<'a> {
    /// `None` if there is nothing to solve, or that has to wait for earlier phases.
    fn solve_ahead(&self) -> Result<Option<Lockfile>> {
        let mut timeline = self.timeline()?;
        let with_work = timeline.planned().filter(|(_, slot)| slot.phase.section().is_some());
        let with_work = Vec::from_iter(with_work.map(|(id, _)| id));
        self.narrow(&mut timeline, None)?;
        let Some((last, _)) = timeline.planned().last() else { return Ok(None) };
        let follows_others = with_work.iter().any(|id| *id < last && timeline[*id].is_installed);

        match self.solve(&timeline) {
            Ok(Ok(solution)) => Ok(Some(solution)),
            Ok(Err(_)) if follows_others && self.has_solution_with_the_others() => {
                tracing::info!(
                    "Some packages fit only with what earlier phases install, and are resolved after those"
                );
                Ok(None)
            }
            Ok(Err(conflicts)) => Err(Conflict::into_error(conflicts)),
            // It may only lack a program or a certificate that an earlier phase brings.
            Err(error)
                if follows_others && !matches!(error.kind, ErrorKind::Network | ErrorKind::Interrupted) =>
            {
                tracing::info!(
                    "Some packages are resolved only after the earlier phases, since that fails now: {error}"
                );
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    /// What the other phases bring may end a conflict, which only a resolution of them all can tell.
    fn has_solution_with_the_others(&self) -> bool {
        let Ok(timeline) = self.timeline() else { return false };
        let (upgrade, profile) = (Upgrade::default(), Profile::default());
        let resolver = Resolver { forbids_builds: true, ..self.resolver(&timeline, &upgrade, &profile) };
        matches!(resolve(&resolver), Ok(Ok(_)))
    }

    fn timeline(&self) -> Result<Timeline<'a>> {
        Timeline::new(self.document, self.history, self.step_names)?.on(&self.session.machine.target_system)
    }

    /// Leaves planned only the phases that are left to the host. One that is `due` is known to be so.
    fn narrow(&self, timeline: &mut Timeline, due: Option<SlotId>) -> Result {
        let mut others = Vec::new();
        for (id, _) in timeline.planned() {
            if Some(id) != due && !self.is_left_to_host(timeline, id)? {
                others.push(id);
            }
        }
        others.into_iter().for_each(|id| timeline.slots[id.0].is_installed = true);
        let count = timeline.planned().last().map_or(0, |(last, _)| last.0 + 1);
        timeline.slots.truncate(count);
        Ok(())
    }

    fn is_left_to_host(&self, timeline: &Timeline, id: SlotId) -> Result<bool> {
        let Some((key, section)) = timeline[id].phase.section() else { return Ok(false) };
        let scope = timeline.scope_before(id);
        let looking = Invocation::looking(self.session, &scope, &timeline.directory);
        let decisions = offers::decide(looking, key, &section.data)?;
        offers::leave_install_to_host(&self.session.plugins, &decisions, &section.data)
    }

    fn solve(&self, timeline: &Timeline) -> Result<Outcome> {
        resolve(&self.resolver(timeline, &Upgrade::default(), &Profile::default()))
    }

    fn resolver<'r>(
        &'r self,
        timeline: &'r Timeline,
        upgrade: &'r Upgrade,
        profile: &'r Profile,
    ) -> Resolver<'r> {
        Resolver {
            session: self.session,
            timeline,
            previous: None,
            peer: None,
            upgrade,
            reviser: None,
            profile,
            forbids_builds: false,
            exclude_newer: None,
        }
    }
}
