//! From a package file, history and the last lockfile to the next one.

mod agreement;
mod base_packages;
mod freshness;
mod installed_steps;
pub mod joint;
mod opening;
pub mod request;
pub mod stored;
pub mod targets;

use std::path::{Path, PathBuf};

use underlay_plugin_api::Time;

use crate::basics::platform::Platform;
use crate::documents::history::{Record, renewal};
use crate::documents::lockfile::exclude_newer::ExcludeNewer;
use crate::documents::lockfile::{LockedBase, LockedStep, Lockfile, Parts, default_path, repositories};
use crate::documents::package_file::{BuildStep, Document, short_form};
use crate::hosting::session::Session;
use crate::resolution::conflict::Conflict;
use crate::resolution::profile::Profile;
use crate::resolution::resolve::{Outcome, resolve};
use crate::resolution::resolver::{Resolver, Reviser, Upgrade};
use crate::resolution::timeline::Timeline;
use crate::{Error, Result};

const ON_THE_BASE: &str = "Run this on the base image, before the step is installed.";

/// One platform's part of a lockfile, and what is needed to check or renew it.
pub struct Locking<'a> {
    pub session: &'a Session,
    pub path: PathBuf,
    pub previous: Option<Lockfile>,
    /// The steps to lock, or none for all of the file's.
    pub step_names: Vec<String>,
    pub upgrade: Upgrade,
    pub profile: Profile,
    pub history: Vec<Record>,
    /// Whether no code of a package may run.
    pub(crate) forbids_builds: bool,
    /// It stands in for the file's own.
    pub(crate) exclude_newer: Option<Time>,
    /// Whether the user named the lockfile, which may then serve other package files too.
    is_shared: bool,
    /// The image that the session is for, without its packages.
    pub(crate) base: Option<LockedBase>,
}

impl<'a> Locking<'a> {
    pub fn new(
        session: &'a Session,
        package_file: &Path,
        lock_file: Option<&Path>,
        step_names: &[String],
    ) -> Result<Self> {
        session.plugins.ensure_none_rejected()?;
        let path = lockfile_path(package_file, lock_file)?;
        let previous = Parts::read(&path)?.into_nearest(&platform_of(session));
        Ok(Self { is_shared: lock_file.is_some(), ..Self::after(session, path, previous, step_names)? })
    }

    fn after(
        session: &'a Session,
        path: PathBuf,
        previous: Option<Lockfile>,
        step_names: &[String],
    ) -> Result<Self> {
        Ok(Self {
            session,
            previous,
            path,
            step_names: step_names.into(),
            upgrade: Upgrade::default(),
            profile: Profile::default(),
            history: session.history.read(&session.plugins)?,
            forbids_builds: false,
            exclude_newer: None,
            is_shared: false,
            base: None,
        })
    }

    pub(crate) fn platform(&self) -> Platform {
        platform_of(self.session)
    }

    /// The installed steps, but for those that `document` has a new form of.
    fn history_beside(&self, document: &Document) -> Vec<&Record> {
        renewal::standing(&self.history, &document.model)
    }

    /// Fails if a short-form step is installed here, and the last lockfile does not have it as the file does.
    /// A resolution would take its packages for part of the system, and so leave them out.
    pub(crate) fn require_none_hidden(&self, document: &Document) -> Result {
        let standing = self.history_beside(document);
        let is_carried_over = |step: &BuildStep| {
            standing.iter().any(|record| record.step.name == step.name)
                && self.previous.as_ref().is_some_and(|previous| previous.fresh_step(step).is_ok())
        };
        let is_hidden = |step: &&BuildStep| {
            self.history.iter().any(|record| record.gives_way_to(step)) && !is_carried_over(step)
        };
        let Some(step) = document.model.build_steps.iter().find(is_hidden).filter(|_| self.base.is_none())
        else {
            return Ok(());
        };
        Err(Error::bad_input(format!(
            "The `{}` packages are installed on this system, so a lock for it would leave them out",
            step.name
        ))
        .hint("Give the file a `base` to lock for, such as `base: debian:12`. `underlay install` also works with no lock."))
    }

    pub fn is_installed(&self, step_name: &str) -> bool {
        self.history.iter().any(|record| record.step.name == step_name)
    }

    /// Fails if the step is in history, where no change to the file can reach it.
    pub fn require_planned(&self, step_name: &str) -> Result {
        let stays = |record: &Record| record.step.name == step_name && !short_form::has_made(&record.step);
        if !self.history.iter().any(stays) {
            return Ok(());
        }
        let hint = if self.base.is_some() {
            "The base image has it. Use a step of another name."
        } else {
            ON_THE_BASE
        };
        Err(Error::bad_input(format!("The step `{step_name}` is installed already")).hint(hint))
    }

    /// Warns of the steps that are left out because history has them, unless `covering` has them too.
    pub fn warn_of_installed_steps(&self, document: &Document, covering: Option<&Lockfile>) -> Result {
        let standing = self.history_beside(document);
        for step in Timeline::requested(&document.model, &self.step_names)? {
            if standing.iter().any(|record| record.step.name == step.name)
                && covering.is_none_or(|lockfile| lockfile.step(&step.name).is_none())
            {
                self.report_left_out(step);
            }
        }
        Ok(())
    }

    fn report_left_out(&self, step: &BuildStep) {
        let name = &step.name;
        if self.base.is_none() {
            let advice = if short_form::has_made(step) {
                "Give the file a `base` to resolve for."
            } else {
                ON_THE_BASE
            };
            tracing::warn!("The step `{name}` is installed, and so is left out. {advice}");
        } else if self.history.iter().any(|record| is_same_step(&record.step, step)) {
            tracing::info!("The base image has the step `{name}`, so it is left out");
        } else {
            tracing::warn!(
                "The base image has another step that is named `{name}`, so the file's is left out"
            );
        }
    }

    /// Keeps the lockfile's own choice and order of steps, unless some were named or it lacks `needed`.
    pub fn follow_locked_steps(&mut self, document: &Document, needed: Option<&str>) {
        let Some(previous) = self.previous.as_ref().filter(|_| self.step_names.is_empty()) else { return };
        // An edit makes the short form's steps come and go.
        if document.is_in_short_form() {
            return;
        }
        let listed = Vec::from_iter(document.model.build_steps.iter().map(|step| &step.name));
        let locked = Vec::from_iter(previous.steps.iter().map(|step| &step.name));
        if locked.is_empty()
            || !locked.iter().all(|name| listed.contains(name))
            || needed.is_some_and(|name| previous.step(name).is_none())
        {
            return;
        }
        for name in listed.iter().filter(|name| !locked.contains(name) && !self.is_installed(name)) {
            tracing::warn!("The step `{name}` is not in the lockfile, and so is left out");
        }
        self.step_names = locked.into_iter().cloned().collect();
    }

    /// Resolves the steps that are not installed, and keeps the entries of those that are.
    pub(crate) fn resolve_with(&self, document: &Document, reviser: Option<&dyn Reviser>) -> Result<Outcome> {
        self.resolve_upgrading(&self.upgrade, document, reviser)
    }

    pub(crate) fn resolve_upgrading(
        &self,
        upgrade: &Upgrade,
        document: &Document,
        reviser: Option<&dyn Reviser>,
    ) -> Result<Outcome> {
        self.resolve_beside(None, upgrade, document, reviser)
    }

    /// The same, with the versions of another platform where those fit.
    fn resolve_beside(
        &self,
        peer: Option<&Lockfile>,
        upgrade: &Upgrade,
        document: &Document,
        reviser: Option<&dyn Reviser>,
    ) -> Result<Outcome> {
        let Self { session, profile, .. } = self;
        let exclude_newer = self.exclude_newer(document);
        let previous = self
            .previous
            .as_ref()
            .filter(|previous| previous.check_platform(session.machine.target()).is_ok());
        let timeline =
            Timeline::new(document, &self.history, &self.step_names)?.on(&session.machine.target_system)?;
        let mut outcome = resolve(&Resolver {
            session,
            timeline: &timeline,
            previous,
            peer,
            upgrade,
            reviser,
            profile,
            forbids_builds: self.forbids_builds,
            exclude_newer: exclude_newer.limit(),
        })?;
        if let Ok(next) = &mut outcome {
            if let Some(previous) = previous {
                repositories::keep_times(previous, next);
                // The steps that an image has are part of the base, wherever it is used.
                if self.base.is_none() {
                    installed_steps::carry_over(previous, self.history_beside(document), next);
                }
            }
            exclude_newer.record_in(next);
        }
        Ok(outcome)
    }

    pub(crate) fn exclude_newer(&self, document: &Document) -> ExcludeNewer {
        ExcludeNewer { of_file: document.exclude_newer(), of_flag: self.exclude_newer }
    }

    /// Locks with the versions of a lockfile for any system, where those fit.
    pub(crate) fn lock_like(&self, peer: Option<&Lockfile>, document: &Document) -> Result<Lockfile> {
        self.resolve_beside(peer, &self.upgrade, document, None)?.map_err(Conflict::into_error)
    }

    /// Resolves, with a conflict as an error.
    pub fn lock(&self, document: &Document) -> Result<Lockfile> {
        self.resolve_with(document, None)?.map_err(Conflict::into_error)
    }
}

fn platform_of(session: &Session) -> Platform {
    Platform::of_processor(&session.machine.target().architecture)
}

fn lockfile_path(package_file: &Path, lock_file: Option<&Path>) -> Result<PathBuf> {
    let path = lock_file.map_or_else(|| default_path(package_file), Into::into);
    if fs_err::canonicalize(&path)
        .is_ok_and(|real| fs_err::canonicalize(package_file).is_ok_and(|other| real == other))
    {
        return Err(Error::bad_input("The lockfile would replace the package file")
            .hint("Name another with `--lock-file`."));
    }
    Ok(path)
}

fn is_same_step(a: &BuildStep, b: &BuildStep) -> bool {
    LockedStep::of(a).is_ok_and(|a| LockedStep::of(b).is_ok_and(|b| a == b))
}
