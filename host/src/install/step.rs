use std::path::Path;

use underlay_plugin_api::Offer;
use underlay_plugin_api::protocol::PluginCall;

use super::capabilities;
use crate::history::{History, Record};
use crate::invocation::Invocation;
use crate::package_file::{BuildStep, Document, Phase};
use crate::scope::Scope;
use crate::services::files;
use crate::shadowing::{self, Decision, Verdict};
use crate::{Context, Error, Result, Session};

/// Installs one build step, and records it in history once all of it has succeeded.
pub fn install_step(session: &Session, package_file: &Path, step_name: &str) -> Result {
    let Session { plugins, history, machine } = session;
    let is_dry_run = machine.target().is_dry_run;
    tracing::info!("Package File: {}, Build Step: {step_name}", package_file.display());
    plugins.ensure_none_rejected()?;

    let mut lock = if is_dry_run { None } else { history.lock_if_present()? };
    let mut records = history.read(plugins)?;
    History::ensure_absent(&records, step_name)?;
    let document = Document::open(package_file, plugins)?;
    let directory = document.directory()?;
    let run = StepRun { session, step: document.model.requested_step(step_name)?, directory: &directory };
    let mut plan = run.plan(&records)?;

    if !is_dry_run {
        ensure_writable(history)?;
        if lock.is_none() {
            // The folder is the first change, and another install may have raced us to it.
            lock = Some(history.create_and_lock()?);
            records = history.read(plugins)?;
            if !records.is_empty() {
                History::ensure_absent(&records, step_name)?;
                plan = run.plan(&records)?;
            }
        }
    }
    run.execute(&records, &plan)?;
    history.append(machine, &records, run.step)?;
    drop(lock);
    Ok(())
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
    step: &'a BuildStep,
    directory: &'a Path,
}

/// The plugins that run for each phase.
type Plan = Vec<Vec<Decision>>;

impl StepRun<'_> {
    /// Chooses every phase's installers and lets each object, before anything changes.
    fn plan(&self, records: &[Record]) -> Result<Plan> {
        self.step
            .phases
            .iter()
            .map(|phase| self.in_phase(records, phase, |looking| choose_installers(looking, phase)))
            .collect()
    }

    fn execute(&self, records: &[Record], plan: &Plan) -> Result {
        let finished = Scope::after(records.iter().map(|record| &record.step));
        capabilities::take_back_abandoned(
            &Invocation::looking(self.session, &finished, self.directory).installing(),
        )?;

        for (phase, installers) in self.step.phases.iter().zip(plan) {
            tracing::info!("Processing phase:'{}'", phase.name);
            let Some((_, section)) = phase.section() else { continue };
            self.in_phase(records, phase, |looking| {
                installers.iter().try_for_each(|installer| {
                    let call = PluginCall::InstallSection { section: section.data.clone() };
                    looking
                        .installing()
                        .granted(&installer.granted)
                        .ask(self.session.plugins.named(&installer.plugin)?, call)
                })
            })?;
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
        work(Invocation::looking(self.session, &scope, self.directory)).context(|| {
            format!("Failed to process phase '{}' of build-step '{}'.", phase.name, self.step.name)
        })
    }
}

fn choose_installers(looking: Invocation, phase: &Phase) -> Result<Vec<Decision>> {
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
        let call = PluginCall::Preflight { section: section.data.clone() };
        looking.granted(&installer.granted).ask::<()>(plugins.named(&installer.plugin)?, call)?;
    }
    Ok(running)
}
