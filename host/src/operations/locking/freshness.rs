//! Whether the lockfile on disk still matches the package file.

use super::Locking;
use crate::basics::words;
use crate::documents::lockfile::{Lockfile, changes, stale};
use crate::documents::package_file::Document;
use crate::resolution::timeline::Timeline;
use crate::{Error, Result};

impl Locking<'_> {
    /// The lockfile on disk, if it covers the steps as they are now and in their order.
    pub fn fresh(&self, document: &Document) -> Result<&Lockfile> {
        let missing = || {
            Error::not_found(format!("There is no lockfile at `{}`", self.path.display()))
                .hint("Run `underlay lock`.")
        };
        let lockfile = self.previous.as_ref().ok_or_else(missing)?;
        lockfile.check_platform(self.session.machine.target())?;
        self.exclude_newer(document).check(lockfile)?;

        let mut wanted = Timeline::requested(&document.model, &self.step_names)?;
        wanted.retain(|step| lockfile.step(&step.name).is_some() || !self.is_installed(&step.name));
        let directory = document.directory()?;
        for step in &wanted {
            let locked = lockfile.fresh_step(step);
            locked.and_then(|locked| locked.check_own_files(&directory)).map_err(|mut error| {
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
        let is_spare = |name: &str| !is_wanted(name) && (allows_others || self.is_installed(name));
        let mut locked = Vec::from_iter(lockfile.steps.iter().map(|step| step.name.as_str()));
        locked.retain(|name| !is_spare(name));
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

    /// The lockfile on disk, if it is fresh and the upgrade that is asked for would not change it.
    pub(crate) fn check(&self, document: &Document) -> Result<&Lockfile> {
        let present = self.fresh(document)?;
        if self.is_upgrade() {
            self.session.machine.fetcher.cache.refresh();
            let upgraded = self.lock(document)?;
            if upgraded != *present {
                let error = Error::new("An upgrade would change the lockfile");
                return Err(changes::packages(present, &upgraded).iter().fold(error, Error::because));
            }
        }
        Ok(present)
    }
}
