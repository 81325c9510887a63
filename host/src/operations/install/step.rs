//! Installs one build step: it plans every phase, runs them in order, and writes history.

use std::path::Path;
use std::rc::Rc;

use super::head_starts::HeadStarts;
use super::phases::{StepRun, announce};
use super::solutions::Solutions;
use super::{reproducible, source, summary};
use crate::documents::history::renewal::{Receipt, steps_from};
use crate::documents::history::{History, Lock, Record};
use crate::documents::lockfile::{LockedStep, Lockfile};
use crate::documents::package_file::{BuildStep, Document, short_form};
use crate::hosting::session::Session;
use crate::os::files;
use crate::systems::engine::narration::STEP_SIGN;
use crate::{Error, Result};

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
    let mut installation = Installation::begin(session, package_file, Some(step_name))?;
    let document = installation.document.clone();
    let step = document.model.requested_step(step_name)?;
    installation.history_before(step)?;
    let lockfile = match lock_file {
        Some(path) => Some(source::open(&document, path)?),
        None => source::resolve_if_needed(session, &document, &[step])?,
    };
    if lockfile.is_none() {
        installation.solve_ahead(&[step])?;
    }
    installation.install(step, lockfile.as_ref())
}

/// One command's installs from a file. No other install runs meanwhile.
pub(super) struct Installation<'a> {
    session: &'a Session,
    pub document: Rc<Document>,
    /// `None` in a dry run, and until history has its folder.
    lock: Option<Lock>,
    /// The steps that a dry run has gone through.
    rehearsed: Vec<BuildStep>,
    solutions: Solutions,
}

impl<'a> Installation<'a> {
    /// As with exaslpm, a `step_name` that is installed for good is refused before the file is read.
    pub fn begin(session: &'a Session, package_file: &Path, step_name: Option<&str>) -> Result<Self> {
        session.machine.target_system.require_machine("Installing")?;
        session.plugins.ensure_none_rejected()?;
        let lock =
            if session.machine.target().is_dry_run { None } else { session.history.lock_if_present()? };
        if let Some(name) = step_name {
            let mut records = session.history.read(&session.plugins)?;
            records.retain(|record| !short_form::has_made(&record.step));
            History::ensure_absent(&records, name)?;
        }
        let document = Rc::new(Document::open(package_file, &session.plugins)?);
        Ok(Self { session, document, lock, rehearsed: Vec::new(), solutions: Solutions::default() })
    }

    /// Before a plain install of `steps`: finds the conflicts of the sections that have no `install` of their own.
    pub fn solve_ahead(&mut self, steps: &[&BuildStep]) -> Result {
        let Some(first) = steps.first() else { return Ok(()) };
        self.solutions =
            Solutions::ahead_of(self.session, &self.document, &self.history_before(first)?, steps)?;
        Ok(())
    }

    fn whole_history(&self) -> Result<Vec<Record>> {
        let mut records = self.session.history.read(&self.session.plugins)?;
        self.rehearsed.iter().for_each(|step| self.session.history.pretend(&mut records, step));
        Ok(records)
    }

    /// What `step` builds on. It fails if that includes the step itself.
    fn history_before(&self, step: &BuildStep) -> Result<Vec<Record>> {
        let mut records = self.whole_history()?;
        records
            .retain(|record| !steps_from(step, &self.document.model).any(|later| record.gives_way_to(later)));
        History::ensure_absent(&records, &step.name).map(|()| records)
    }

    pub fn install(&mut self, step: &BuildStep, lockfile: Option<&Lockfile>) -> Result {
        let (session, document) = (self.session, &*self.document.clone());
        let Session { history, machine, .. } = session;
        let is_dry_run = machine.target().is_dry_run;
        let mut records = self.history_before(step)?;
        let directory = document.directory()?;
        let locked = lockfile.map(|lockfile| lockfile.fresh_step(step)).transpose()?;
        let follows_rehearsal = !self.rehearsed.is_empty();
        let run = StepRun {
            session,
            document,
            step,
            directory: &directory,
            locked: lockfile.zip(locked),
            follows_rehearsal,
            solutions: &self.solutions,
        };
        let mut plan = run.plan(&records)?;

        if !is_dry_run {
            ensure_writable(history)?;
            if self.lock.is_none() {
                // The folder is the first change, and another install may have raced us to it.
                self.lock = Some(history.create_and_lock()?);
                records = self.history_before(step)?;
                if !records.is_empty() {
                    self.solutions.forget(session);
                    plan = run.plan(&records)?;
                }
            }
        }
        for later in steps_from(step, &document.model).filter(|later| short_form::has_made(later)) {
            Receipt::of(later, history, machine).withdraw()?;
        }
        let run = StepRun { locked: lockfile.zip(plan.locked.as_ref()), ..run };
        match &plan.locked {
            Some(locked) if !is_dry_run => {
                let execute = || run.execute_with_head_starts(&records, &plan.installers);
                machine.fetcher.while_fetching(&locked.certain_artifacts(), execute)?
            }
            _ => run.execute(&records, &plan.installers, &HeadStarts::default())?,
        }

        self.record(step, locked)?;
        if is_dry_run {
            self.rehearsed.push(step.clone());
        } else {
            summary::note_step(session, &step.name, plan.locked.as_ref());
        }
        Ok(())
    }

    fn record(&self, step: &BuildStep, locked: Option<&LockedStep>) -> Result {
        let Session { history, machine, .. } = self.session;
        let records = self.whole_history()?;
        for old in records.iter().filter(|record| record.gives_way_to(step)) {
            summary::warn_of_unlisted(&old.step, Some(step));
        }
        history.append(machine, &records, step)?;
        if short_form::has_made(step) { Receipt::of(step, history, machine).write(locked) } else { Ok(()) }
    }
}

pub(super) fn announce_step(session: &Session, package_file: &Path, step_name: &str) {
    announce(session, format_args!("Package File: {}{STEP_SIGN}{step_name}", package_file.display()));
}

fn ensure_writable(history: &History) -> Result {
    if files::can_write_in(history.directory()) {
        return Ok(());
    }
    Err(Error::new(format!("Cannot write the history in `{}`", history.directory().display()))
        .hint("Run as root, or choose a place of your own with `--prefix` or `--history-dir`."))
}
