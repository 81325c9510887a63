//! Chooses the installers of a step's phases, and runs them.

use std::path::Path;

use underlay_plugin_api::cores;
use underlay_plugin_api::protocol::{AdapterCall, PluginCall};

use super::head_starts::HeadStarts;
use super::offers;
use super::solutions::{self, Solutions};
use super::{base, locked, summary};
use crate::documents::history::Record;
use crate::documents::lockfile::{LockedPhase, LockedStep, Lockfile};
use crate::documents::package_file::{BuildStep, Document, Phase};
use crate::documents::scope::Scope;
use crate::hosting::invocation::{Invocation, capabilities};
use crate::hosting::secrets;
use crate::hosting::session::Session;
use crate::loading::shadowing::{Decision, Verdict};
use crate::operations::pins;
use crate::os::progress::{Task, chatter};
use crate::systems::engine::narration::{PHASE_SIGN, phase_title};
use crate::{Context, Error, Result};

/// Logs a heading. On a terminal the progress takes its place, and a dry run has none.
pub fn announce(session: &Session, heading: std::fmt::Arguments) {
    if session.machine.target().is_dry_run { tracing::info!("{heading}") } else { chatter::log(heading) }
}

pub struct StepRun<'a> {
    pub session: &'a Session,
    pub document: &'a Document,
    pub step: &'a BuildStep,
    pub directory: &'a Path,
    pub locked: Option<(&'a Lockfile, &'a LockedStep)>,
    /// Whether it comes after steps that a dry run has not really installed.
    pub follows_rehearsal: bool,
    pub solutions: &'a Solutions,
}

pub struct StepPlan {
    /// The plugins that run for each phase.
    pub installers: Vec<Vec<Decision>>,
    /// What the lockfile has left to do on this base.
    pub locked: Option<LockedStep>,
}

impl StepRun<'_> {
    /// Chooses every phase's installers and lets each object, before anything changes.
    pub fn plan(&self, records: &[Record]) -> Result<StepPlan> {
        let locked = self
            .locked
            .map(|(lockfile, locked)| self.check_lockfile(records, lockfile, locked))
            .transpose()?;
        let choose = |phase| {
            self.in_phase(records, phase, |looking| {
                choose_installers(looking, phase, self.locked_phase(phase))
            })
        };
        Ok(StepPlan { installers: self.step.phases.iter().map(choose).collect::<Result<_>>()?, locked })
    }

    fn check_lockfile(
        &self,
        records: &[Record],
        lockfile: &Lockfile,
        locked: &LockedStep,
    ) -> Result<LockedStep> {
        locked.check_own_files(self.directory)?;
        let steps = || records.iter().map(|record| &record.step);
        let scope = Scope::after(steps().chain([self.step]));
        let looking = Invocation::looking(self.session, &scope, self.directory);
        secrets::learn_for_lockfile(
            &looking,
            steps().chain(&self.document.model.build_steps).flat_map(|step| &step.phases),
            &[locked],
        )?;
        if self.follows_rehearsal {
            return Ok(locked.clone());
        }
        let locked = base::adapt(&looking, lockfile, locked, &self.step.phases, records)?;
        let machine = &self.session.machine;
        if machine.target().is_offline {
            machine
                .fetcher
                .artifacts(&locked.certain_artifacts().into_iter().cloned().collect::<Vec<_>>())?;
        }
        Ok(locked)
    }

    fn locked_phase(&self, phase: &Phase) -> Option<&LockedPhase> {
        self.locked?.1.phases.iter().find(|locked| locked.name == phase.name)
    }

    pub fn execute_with_head_starts(&self, records: &[Record], plan: &[Vec<Decision>]) -> Result {
        let Session { plugins, machine, .. } = self.session;
        let mut head_starts = HeadStarts::default();
        let mut follows_work = false;
        for (phase, installers) in self.step.phases.iter().zip(plan) {
            let (Some((key, _)), Some(locked)) = (phase.section(), self.locked_phase(phase)) else {
                continue;
            };
            for installer in installers.iter().filter(|_| follows_work && cores() > 1) {
                head_starts.add(
                    machine,
                    phase,
                    plugins.named(&installer.plugin)?,
                    locked.transaction(key),
                )?;
            }
            follows_work |= locked.transactions.iter().any(|transaction| !transaction.packages.is_empty());
        }
        head_starts.during(
            machine,
            |phase, plugin, call| self.in_phase(records, phase, |looking| looking.ask(plugin, call)),
            || self.execute(records, plan, &head_starts),
        )
    }

    pub fn execute(&self, records: &[Record], plan: &[Vec<Decision>], head_starts: &HeadStarts) -> Result {
        let finished = Scope::after(records.iter().map(|record| &record.step));
        capabilities::take_back_abandoned(
            &Invocation::looking(self.session, &finished, self.directory).installing(),
        )?;

        for (phase, installers) in self.step.phases.iter().zip(plan) {
            announce(self.session, format_args!("{PHASE_SIGN}'{}'", phase.name));
            let installed = self.in_phase(records, phase, |looking| {
                let mut solved = None;
                if self.is_left_to_host(phase, installers)? {
                    solved =
                        self.solutions.for_phase(self.session, self.document, records, (self.step, phase))?;
                    if solved.is_none() {
                        return Ok(());
                    }
                }
                self.watch(looking, phase, solved.as_ref(), || {
                    self.install(
                        records,
                        looking.installing(),
                        phase,
                        installers,
                        solved.as_ref(),
                        head_starts,
                    )
                })
            });
            if let Err(error) = installed {
                let may_look = self.locked.is_none() && !self.session.machine.target().is_dry_run;
                return Err(if may_look {
                    pins::explain_failure(self.session, self.document, records, (self.step, phase), error)
                } else {
                    error
                });
            }
        }
        Ok(())
    }

    fn is_left_to_host(&self, phase: &Phase, installers: &[Decision]) -> Result<bool> {
        let Some((_, section)) = phase.section().filter(|_| self.locked.is_none()) else { return Ok(false) };
        offers::leave_install_to_host(&self.session.plugins, installers, &section.data)
    }

    /// Shows a phase's progress, and notes what it changes.
    fn watch(
        &self,
        looking: Invocation,
        phase: &Phase,
        solved: Option<&LockedPhase>,
        install: impl FnOnce() -> Result,
    ) -> Result {
        if self.session.machine.target().is_dry_run {
            return install();
        }
        let title = phase_title(&self.step.name, &phase.name);
        let task = Task::start(format_args!("Installing {title}"));
        match (self.locked, solved) {
            (Some(_), _) => install()?,
            (None, Some(solved)) => solutions::note_changes(looking, solved, install)?,
            (None, None) => summary::around_plain_phase(looking, phase, install)?,
        }
        task.finish("Installed", &title);
        chatter::forget();
        Ok(())
    }

    fn install(
        &self,
        records: &[Record],
        installing: Invocation,
        phase: &Phase,
        installers: &[Decision],
        solved: Option<&LockedPhase>,
        head_starts: &HeadStarts,
    ) -> Result {
        let Some((key, section)) = phase.section() else { return Ok(()) };
        let plugins = &self.session.plugins;
        let locked = self.locked_phase(phase).or(solved);
        if let Some(locked) = locked {
            // A need may be for a program that this very phase declares.
            let mut scope = Scope::before(records.iter().map(|record| &record.step), self.step, &phase.name)?;
            scope.push(self.step, phase);
            let installing =
                Invocation::looking(self.session, &scope, self.directory).locked(Some(locked)).installing();
            locked::install_needs(installing, key, locked)?;
        }
        for installer in installers {
            let (plugin, data) = (plugins.named(&installer.plugin)?, section.data.clone());
            let (installing, locked) = match solved {
                Some(_) if plugin.leaves_install_to_host(&data)? => (installing.locked(locked), locked),
                _ => {
                    self.solutions.forget(self.session);
                    (installing, self.locked_phase(phase))
                }
            };
            let call = match locked.filter(|_| plugin.manifest.adapter.is_some()) {
                Some(locked) => {
                    let mut transaction = locked.transaction(key);
                    transaction.prepared_in = head_starts.end(phase, plugin)?;
                    PluginCall::Adapter(AdapterCall::InstallLocked { section: Some(data), transaction })
                }
                None => PluginCall::InstallSection { section: data },
            };
            installing.granted(&installer.granted).ask::<()>(plugin, call)?;
        }
        Ok(())
    }

    fn in_phase<T>(
        &self,
        records: &[Record],
        phase: &Phase,
        work: impl FnOnce(Invocation) -> Result<T>,
    ) -> Result<T> {
        let scope = Scope::before(records.iter().map(|record| &record.step), self.step, &phase.name)?;
        let locked = self.locked_phase(phase).filter(|locked| !locked.is_unlocked);
        work(Invocation::looking(self.session, &scope, self.directory).locked(locked)).context(|| {
            format!("Failed to process phase '{}' of build-step '{}'.", phase.name, self.step.name)
        })
    }
}

fn choose_installers(
    looking: Invocation,
    phase: &Phase,
    locked: Option<&LockedPhase>,
) -> Result<Vec<Decision>> {
    let Some((key, section)) = phase.section() else { return Ok(Vec::new()) };
    let plugins = &looking.session.plugins;
    let (running, others): (Vec<_>, Vec<_>) = offers::decide(looking, key, &section.data)?
        .into_iter()
        .partition(|decision| decision.verdict == Verdict::Run);
    if running.is_empty() {
        let error = Error::new(format!("No plugin can install this `{key}` section"));
        return Err(others
            .iter()
            .fold(error, |error, other| error.because(format!("`{}`: {}", other.plugin, other.reason))));
    }
    for shadowed in others.iter().filter(|other| other.verdict == Verdict::Shadowed) {
        tracing::info!("Phase '{}' does not use `{}`: {}", phase.name, shadowed.plugin, shadowed.reason);
    }
    for installer in &running {
        let plugin = plugins.named(&installer.plugin)?;
        locked
            .into_iter()
            .try_for_each(|locked| locked::check_installer(looking.session, key, plugin, locked))?;
        looking
            .granted(&installer.granted)
            .ask::<()>(plugin, PluginCall::Preflight { section: section.data.clone() })?;
    }
    Ok(running)
}
