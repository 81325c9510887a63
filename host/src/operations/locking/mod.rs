//! From a package file, history and the last lockfile to the next one.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::basics::words;
use crate::documents::history::Record;
use crate::documents::lockfile::{LockedEnvironment, LockedStep, Lockfile, apply, default_path, stale};
use crate::documents::package_file::Document;
use crate::hosting::session::Session;
use crate::resolution::{Adviser, Conflict, Job, Outcome, Profile, Timeline, Upgrade};
use crate::{Error, Result};

const ON_THE_BASE: &str = "Run this on the base image, before the step is installed.";

pub struct Locking<'a> {
    pub session: &'a Session,
    pub path: PathBuf,
    pub previous: Option<Lockfile>,
    /// The steps to lock, or none for all of the file's.
    pub step_names: Vec<String>,
    pub upgrade: Upgrade,
    pub profile: Profile,
    pub history: Vec<Record>,
    is_shared: bool,
}

impl<'a> Locking<'a> {
    pub fn new(
        session: &'a Session,
        package_file: &Path,
        lock_file: Option<&Path>,
        step_names: &[String],
    ) -> Result<Self> {
        session.plugins.ensure_none_rejected()?;
        let path = lock_file.map_or_else(|| default_path(package_file), Into::into);
        if path == package_file {
            return Err(Error::new("The lockfile would replace the package file")
                .hint("Name another with `--lock-file`."));
        }
        Ok(Self {
            session,
            previous: Lockfile::read(&path)?,
            path,
            step_names: step_names.into(),
            upgrade: Upgrade::default(),
            profile: Profile::default(),
            history: session.history.read(&session.plugins)?,
            is_shared: lock_file.is_some(),
        })
    }

    pub fn is_installed(&self, step_name: &str) -> bool {
        self.history.iter().any(|record| record.step.name == step_name)
    }

    /// Fails if the step is in history, where no change to the file can reach it.
    pub fn require_planned(&self, step_name: &str) -> Result {
        if self.is_installed(step_name) {
            return Err(Error::new(format!("The step `{step_name}` is installed already")).hint(ON_THE_BASE));
        }
        Ok(())
    }

    /// Warns of the steps that are left out because history has them, unless `covering` has them too.
    pub fn warn_of_installed_steps(&self, document: &Document, covering: Option<&Lockfile>) -> Result {
        for step in Timeline::requested(&document.model, &self.step_names)? {
            if self.is_installed(&step.name) && covering.is_none_or(|it| it.step(&step.name).is_none()) {
                tracing::warn!("The step `{}` is installed, and so is left out. {ON_THE_BASE}", step.name);
            }
        }
        Ok(())
    }

    /// Keeps the lockfile's own choice and order of steps, unless some were named or it lacks `needed`.
    pub fn follow_locked_steps(&mut self, document: &Document, needed: Option<&str>) {
        let Some(previous) = self.previous.as_ref().filter(|_| self.step_names.is_empty()) else { return };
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
    pub fn resolve(&self, document: &Document, adviser: Option<&dyn Adviser>) -> Result<Outcome> {
        let Self { session, upgrade, profile, .. } = self;
        let previous =
            self.previous.as_ref().filter(|it| it.check_platform(session.machine.target()).is_ok());
        let timeline = Timeline::new(document, &self.history, &self.step_names)?;
        let job = Job { session, timeline: &timeline, previous, upgrade, adviser, profile };
        Ok(job.resolve()?.map(|lockfile| match previous {
            Some(previous) => self.after_installed_steps(previous, lockfile),
            None => lockfile,
        }))
    }

    /// The same, with a conflict as an error.
    pub fn lock(&self, document: &Document) -> Result<Lockfile> {
        self.resolve(document, None)?.map_err(Conflict::into_error)
    }

    /// The lockfile on disk, if it covers the steps as they are now and in their order.
    pub fn fresh(&self, document: &Document) -> Result<&Lockfile> {
        let missing = || {
            Error::new(format!("There is no lockfile at `{}`", self.path.display()))
                .hint("Run `underlay lock`.")
        };
        let lockfile = self.previous.as_ref().ok_or_else(missing)?;
        lockfile.check_platform(self.session.machine.target())?;

        let mut wanted = Timeline::requested(&document.model, &self.step_names)?;
        wanted.retain(|step| lockfile.step(&step.name).is_some() || !self.is_installed(&step.name));
        for step in &wanted {
            lockfile.fresh_step(step).map_err(|mut error| {
                if self.is_installed(&step.name) {
                    error.hint =
                        Some("That step is installed here, so run `underlay lock` on the base image.".into());
                }
                error
            })?;
        }

        // A lockfile that was named, or asked about some steps, may serve other files and steps too.
        let allows_others = self.is_shared || !self.step_names.is_empty();
        let is_wanted = |name: &str| wanted.iter().any(|step| step.name == name);
        let locked = lockfile.steps.iter().map(|step| step.name.as_str());
        let locked: Vec<_> =
            locked.filter(|name| is_wanted(name) || !(allows_others || self.is_installed(name))).collect();
        if !locked.iter().eq(wanted.iter().map(|step| &step.name)) {
            return Err(stale(format!("it has the steps {}, in that order", words::quoted_list(locked))));
        }
        Ok(lockfile)
    }

    /// The lockfile on disk if it is fresh, and otherwise a new resolution, which is not written.
    pub fn current(&self, document: &Document) -> Result<Lockfile> {
        self.fresh(document).cloned().or_else(|reason| {
            if self.previous.is_some() {
                tracing::warn!("{reason}. The file is resolved afresh.");
            }
            let lockfile = self.lock(document)?;
            self.warn_of_installed_steps(document, Some(&lockfile)).map(|()| lockfile)
        })
    }

    /// Puts the last lockfile's installed steps before the new ones, and takes their changes back
    /// out of the base, so that the result still serves a machine with no history.
    fn after_installed_steps(&self, previous: &Lockfile, mut next: Lockfile) -> Lockfile {
        let is_installed = |locked: &&LockedStep| {
            self.history.iter().any(|it| it.step.name == locked.name && previous.fresh_step(&it.step).is_ok())
        };
        let kept: Vec<_> = previous.steps.iter().take_while(is_installed).cloned().collect();
        for old in &previous.environments {
            let mut changed = BTreeMap::new();
            let own: Vec<_> =
                kept.iter().flat_map(LockedStep::transactions).filter(|it| old.owns(it)).collect();
            for transaction in &own {
                apply(transaction, &mut changed);
                changed.extend(transaction.removes.iter().map(|name| (name.clone(), String::new())));
            }
            match next
                .environments
                .iter_mut()
                .find(|new| (&new.ecosystem, &new.cell) == (&old.ecosystem, &old.cell))
            {
                _ if own.is_empty() => {}
                Some(new) => {
                    new.base.retain(|name, _| {
                        !changed.contains_key(name) && (new.is_whole_base || old.base.contains_key(name))
                    });
                    let restored =
                        old.base.iter().filter(|(name, _)| !new.is_whole_base || changed.contains_key(*name));
                    new.base.extend(restored.map(|(name, version)| (name.clone(), version.clone())));
                }
                None => next.environments.push(old.clone()),
            }
        }
        let rank = |new: &LockedEnvironment| {
            previous
                .environments
                .iter()
                .position(|old| (&new.ecosystem, &new.cell) == (&old.ecosystem, &old.cell))
        };
        if !kept.is_empty() {
            next.environments.sort_by_key(|environment| rank(environment).unwrap_or(usize::MAX));
        }
        next.steps.splice(..0, kept);
        next
    }
}
