//! Whether a platform's part of the lockfile still matches the package file.

use std::path::Path;

use super::Locking;
use crate::basics::words;
use crate::documents::lockfile::exclude_newer::ExcludeNewer;
use crate::documents::lockfile::{LockedStep, Lockfile, stale};
use crate::documents::package_file::Document;
use crate::resolution::timeline::Timeline;
use crate::transfer::fetch::Fetcher;
use crate::{Error, Result};

/// What a lockfile has to cover.
pub struct Freshness<'a> {
    pub document: &'a Document,
    pub fetcher: &'a Fetcher,
    /// The steps that were asked about, or none for all of the file's.
    pub step_names: &'a [String],
    /// Whether the user named the lockfile.
    pub is_shared: bool,
    pub exclude_newer: ExcludeNewer,
    /// The steps that the target has already.
    pub installed_steps: Vec<&'a str>,
}

impl Freshness<'_> {
    /// Fails unless it covers the steps as they are now and in their order.
    pub fn check(&self, lockfile: &Lockfile) -> Result {
        self.exclude_newer.check(lockfile)?;
        let is_installed = |name: &str| self.installed_steps.contains(&name);

        let mut wanted = Timeline::requested(&self.document.model, self.step_names)?;
        wanted.retain(|step| lockfile.step(&step.name).is_some() || !is_installed(&step.name));
        let directory = self.document.directory()?;
        self.fetcher.addresses.set_project_directory(&directory);
        let check_local_files = |locked: &LockedStep| {
            locked.check_own_files(&directory)?;
            locked.phases.iter().try_for_each(|phase| phase.check_directories(self.fetcher))
        };
        for step in &wanted {
            lockfile.fresh_step(step).and_then(check_local_files).map_err(|mut error| {
                if is_installed(&step.name) {
                    error.hint =
                        Some("That step is installed here, so run `underlay lock` on the base image.".into());
                }
                error
            })?;
        }

        // A lockfile that was named, or asked about some steps, may serve other files and steps too.
        let allows_others = self.is_shared || !self.step_names.is_empty();
        let is_wanted = |name: &str| wanted.iter().any(|step| step.name == name);
        let is_spare = |name: &str| !is_wanted(name) && (allows_others || is_installed(name));
        let mut locked = Vec::from_iter(lockfile.steps.iter().map(|step| step.name.as_str()));
        locked.retain(|name| !is_spare(name));
        if !locked.iter().eq(wanted.iter().map(|step| &step.name)) {
            return Err(stale(format!("it has the steps {}, in that order", words::quoted_list(locked))));
        }
        Ok(())
    }
}

pub fn missing_lockfile(path: &Path) -> Error {
    Error::not_found(format!("There is no lockfile at `{}`", path.display())).hint("Run `underlay lock`.")
}

impl Locking<'_> {
    /// The lockfile on disk, if it covers the steps as they are now and in their order.
    pub fn fresh(&self, document: &Document) -> Result<&Lockfile> {
        let lockfile = self.previous.as_ref().ok_or_else(|| missing_lockfile(&self.path))?;
        lockfile.check_platform(self.session.machine.target())?;
        let freshness = Freshness {
            document,
            fetcher: &self.session.machine.fetcher,
            step_names: &self.step_names,
            is_shared: self.is_shared,
            exclude_newer: self.exclude_newer(document),
            installed_steps: self
                .history_beside(document)
                .into_iter()
                .map(|record| record.step.name.as_str())
                .collect(),
        };
        freshness.check(lockfile).map(|()| lockfile)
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
}
