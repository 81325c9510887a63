//! Installs one build step: it plans every phase, runs them in order, and writes history.

use std::path::Path;

use underlay_plugin_api::protocol::{AdapterCall, PluginCall};
use underlay_plugin_api::{Offer, cores};

use super::head_starts::HeadStarts;
use super::{base, locked, reproducible, source, summary};
use crate::basics::words;
use crate::documents::history::{History, Record};
use crate::documents::lockfile::{LockedPhase, LockedStep, Lockfile};
use crate::documents::package_file::{BuildStep, Document, Phase};
use crate::documents::scope::Scope;
use crate::hosting::invocation::{Invocation, capabilities};
use crate::hosting::secrets;
use crate::hosting::session::Session;
use crate::loading::shadowing::{self, Decision, Verdict};
use crate::operations::pins;
use crate::os::files;
use crate::os::progress::{Task, chatter};
use crate::systems::engine::narration::{PHASE_SIGN, STEP_SIGN, phase_title};
use crate::{Context, Error, Result};

/// Installs one build step, and records it in history once all of it has succeeded.
/// With a `lock_file`, it installs exactly what that holds.
pub fn install_step(
    session: &Session,
    package_file: &Path,
    step_name: &str,
    lock_file: Option<&Path>,
) -> Result {
    let install = || install_with_real_times(session, package_file, step_name, lock_file);
    if lock_file.is_some() { reproducible::around(session, install) } else { install() }
}

/// The same, and the files keep the times at which they were written.
pub(crate) fn install_with_real_times(
    session: &Session,
    package_file: &Path,
    step_name: &str,
    lock_file: Option<&Path>,
) -> Result {
    announce_step(session, package_file, step_name);
    session.machine.target_system.require_machine("Installing")?;
    session.plugins.ensure_none_rejected()?;
    let document = Document::open(package_file, &session.plugins)?;
    History::ensure_absent(&session.history.read_beside(&document.model, &session.plugins)?, step_name)?;
    let step = document.model.requested_step(step_name)?;
    let lockfile = source::lockfile_for(session, &document, &[step], lock_file)?;
    install(session, &document, step, lockfile.as_ref(), &[])
}

/// `rehearsed` are the steps that a dry run has gone through before this one.
pub(super) fn install(
    session: &Session,
    document: &Document,
    step: &BuildStep,
    lockfile: Option<&Lockfile>,
    rehearsed: &[&BuildStep],
) -> Result {
    let Session { plugins, history, machine } = session;
    let is_dry_run = machine.target().is_dry_run;
    let whole_history = || {
        let mut records = history.read(plugins)?;
        rehearsed.iter().for_each(|step| history.pretend(&mut records, step));
        Ok::<_, Error>(records)
    };
    let standing_history = || {
        let mut records = whole_history()?;
        records.retain(|record| record.stands_beside(&document.model));
        History::ensure_absent(&records, &step.name).map(|()| records)
    };

    let mut lock = if is_dry_run { None } else { history.lock_if_present()? };
    let mut records = standing_history()?;
    let directory = document.directory()?;
    let locked =
        lockfile.map(|lockfile| Ok::<_, Error>((lockfile, lockfile.fresh_step(step)?))).transpose()?;
    let run = StepRun {
        session,
        document,
        step,
        directory: &directory,
        locked,
        follows_rehearsal: !rehearsed.is_empty(),
    };
    let mut plan = run.plan(&records)?;

    if !is_dry_run {
        ensure_writable(history)?;
        if lock.is_none() {
            // The folder is the first change, and another install may have raced us to it.
            lock = Some(history.create_and_lock()?);
            records = standing_history()?;
            if !records.is_empty() {
                plan = run.plan(&records)?;
            }
        }
    }
    let run = StepRun { locked: lockfile.zip(plan.locked.as_ref()), ..run };
    match &plan.locked {
        Some(locked) if !is_dry_run => {
            let execute = || run.execute_with_head_starts(&records, &plan.installers);
            machine.fetcher.while_fetching(&locked.certain_artifacts(), execute)?
        }
        _ => run.execute(&records, &plan.installers, &HeadStarts::default())?,
    }
    let records = whole_history()?;
    records
        .iter()
        .filter(|record| record.gives_way_to(step))
        .for_each(|old| warn_of_unlisted(&old.step, step));
    history.append(machine, &records, step)?;
    drop(lock);
    if !is_dry_run {
        summary::note_step(session, &step.name, plan.locked.as_ref());
    }
    Ok(())
}

/// An install takes nothing away, since other programs may have come to use it.
fn warn_of_unlisted(old: &BuildStep, new: &BuildStep) {
    fn listed(step: &BuildStep) -> Vec<&String> {
        let section = step.phases.last().and_then(Phase::section);
        section.iter().flat_map(|(_, section)| &section.report.entries).map(|entry| &entry.name).collect()
    }
    let (mut unlisted, kept) = (listed(old), listed(new));
    unlisted.retain(|name| !kept.contains(name));
    if !unlisted.is_empty() {
        tracing::warn!(
            "What `{}` no longer lists stays installed: {}",
            new.name,
            words::quoted_list(unlisted)
        );
    }
}

pub(super) fn announce_step(session: &Session, package_file: &Path, step_name: &str) {
    announce(session, format_args!("Package File: {}{STEP_SIGN}{step_name}", package_file.display()));
}

/// Logs a heading. On a terminal the progress takes its place, and a dry run has none.
fn announce(session: &Session, heading: std::fmt::Arguments) {
    if session.machine.target().is_dry_run { tracing::info!("{heading}") } else { chatter::log(heading) }
}

fn ensure_writable(history: &History) -> Result {
    if files::can_write_in(history.directory()) {
        return Ok(());
    }
    Err(Error::new(format!("Cannot write the history in `{}`", history.directory().display()))
        .hint("Run as root, or choose a place of your own with `--prefix` or `--history-dir`."))
}

struct StepRun<'a> {
    session: &'a Session,
    document: &'a Document,
    step: &'a BuildStep,
    directory: &'a Path,
    locked: Option<(&'a Lockfile, &'a LockedStep)>,
    /// Whether it comes after steps that a dry run has not really installed.
    follows_rehearsal: bool,
}

struct StepPlan {
    /// The plugins that run for each phase.
    installers: Vec<Vec<Decision>>,
    /// What the lockfile has left to do on this base.
    locked: Option<LockedStep>,
}

impl StepRun<'_> {
    /// Chooses every phase's installers and lets each object, before anything changes.
    fn plan(&self, records: &[Record]) -> Result<StepPlan> {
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

    fn execute_with_head_starts(&self, records: &[Record], plan: &[Vec<Decision>]) -> Result {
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

    fn execute(&self, records: &[Record], plan: &[Vec<Decision>], head_starts: &HeadStarts) -> Result {
        let finished = Scope::after(records.iter().map(|record| &record.step));
        capabilities::take_back_abandoned(
            &Invocation::looking(self.session, &finished, self.directory).installing(),
        )?;

        for (phase, installers) in self.step.phases.iter().zip(plan) {
            announce(self.session, format_args!("{PHASE_SIGN}'{}'", phase.name));
            let installed = self.in_phase(records, phase, |looking| {
                self.watch(looking, phase, || {
                    self.install(records, looking.installing(), phase, installers, head_starts)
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

    /// Shows a phase's progress, and notes what it changes.
    fn watch(&self, looking: Invocation, phase: &Phase, install: impl FnOnce() -> Result) -> Result {
        if self.session.machine.target().is_dry_run {
            return install();
        }
        let title = phase_title(&self.step.name, &phase.name);
        let task = Task::start(format_args!("Installing {title}"));
        match self.locked {
            Some(_) => install()?,
            None => summary::around_plain_phase(looking, phase, install)?,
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
        head_starts: &HeadStarts,
    ) -> Result {
        let Some((key, section)) = phase.section() else { return Ok(()) };
        let locked = self.locked_phase(phase);
        if let Some(locked) = locked {
            // A need may be for a program that this very phase declares.
            let mut scope = Scope::before(records.iter().map(|record| &record.step), self.step, &phase.name)?;
            scope.push(self.step, phase);
            let installing =
                Invocation::looking(self.session, &scope, self.directory).locked(Some(locked)).installing();
            locked::install_needs(installing, key, locked)?;
        }
        for installer in installers {
            let (plugin, data) = (self.session.plugins.named(&installer.plugin)?, section.data.clone());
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
    let bids = plugins.installers_of(key).map(|plugin| {
        Ok(plugin
            .bid(looking.ask::<Offer>(plugin, PluginCall::OfferSection { section: section.data.clone() })?))
    });
    let (running, others): (Vec<_>, Vec<_>) = shadowing::decide(bids.collect::<Result<_>>()?)?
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
