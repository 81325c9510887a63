//! A command's work on a package file and its lockfile. A base image is opened only if that work needs it.

use underlay_plugin_api::Time;

use super::freshness::Freshness;
use super::joint::{Joint, require_one_image_for_a_tag};
use super::stored::Stored;
use super::targets::{Target, TargetChoice};
use super::{Locking, platform_of};
use crate::basics::platform::Platform;
use crate::basics::words;
use crate::documents::history::renewal;
use crate::documents::lockfile::exclude_newer::ExcludeNewer;
use crate::documents::lockfile::{Part, changes};
use crate::documents::package_file::Document;
use crate::hosting::session::Session;
use crate::resolution::conflict::Conflict;
use crate::resolution::profile::Profile;
use crate::resolution::resolver::Upgrade;
use crate::{Error, Result};

pub struct Request<'a> {
    pub session: &'a Session,
    pub document: &'a Document,
    pub stored: Stored,
    /// The steps to lock, or none for all of the file's.
    pub step_names: Vec<String>,
    pub choice: TargetChoice,
    pub upgrade: Upgrade,
    /// Whether no code of a package may run.
    pub forbids_builds: bool,
    /// It stands in for the file's own.
    pub exclude_newer: Option<Time>,
    pub profile: Profile,
}

impl<'a> Request<'a> {
    pub fn new(session: &'a Session, document: &'a Document, stored: Stored) -> Self {
        Self {
            session,
            document,
            stored,
            step_names: Vec::new(),
            choice: TargetChoice { follows_lockfile: true, ..TargetChoice::default() },
            upgrade: Upgrade::default(),
            forbids_builds: false,
            exclude_newer: None,
            profile: Profile::default(),
        }
    }

    pub(super) fn targets(&self) -> Result<Vec<Target>> {
        self.session.plugins.ensure_none_rejected()?;
        let own = platform_of(self.session);
        // A program that has opened its session for a system means that one, whatever the file says.
        if self.session.machine.target().is_separate {
            return Ok(vec![Target { platform: own, base: None }]);
        }
        self.choice.targets(own, self.document, &self.stored.parts)
    }

    /// The lockfile's part for each target, if all are fresh.
    pub fn fresh(&self) -> Result<Vec<&Part>> {
        let parts =
            self.targets()?.iter().map(|target| self.fresh_part(target)).collect::<Result<Vec<_>>>()?;
        require_one_image_for_a_tag(parts.iter().copied()).map(|()| parts)
    }

    /// The same for one target: the session's own platform if that is among them, and otherwise the first.
    pub fn one_fresh(&self) -> Result<&Part> {
        let targets = self.targets()?;
        let own = targets.iter().find(|target| target.platform == platform_of(self.session));
        self.fresh_part(own.unwrap_or(&targets[0]))
    }

    pub(super) fn fresh_part(&self, target: &Target) -> Result<&Part> {
        let part = self.stored.part_for(target)?;
        let history =
            if part.base.is_none() { self.session.history.read(&self.session.plugins)? } else { Vec::new() };
        let of_base = part.base.iter().flat_map(|base| &base.installed_steps);
        let freshness = Freshness {
            document: self.document,
            fetcher: &self.session.machine.fetcher,
            step_names: &self.step_names,
            is_shared: self.stored.is_shared,
            exclude_newer: ExcludeNewer {
                of_file: self.document.exclude_newer(),
                of_flag: self.exclude_newer,
            },
            installed_steps: renewal::standing(&history, &self.document.model)
                .into_iter()
                .map(|record| &record.step.name)
                .chain(of_base)
                .map(String::as_str)
                .collect(),
        };
        let has_several = self.stored.parts.iter().count() > 1;
        freshness.check(&part.lockfile).map(|()| part).map_err(|error| {
            if has_several { error.because(format!("that is so for {}", target.platform)) } else { error }
        })
    }

    /// The same, if the upgrade that is asked for would not change them either.
    pub fn check(&self) -> Result<Vec<&Part>> {
        let present = self.fresh()?;
        if self.upgrade.is_asked_for() || self.choice.upgrades_base {
            for upgraded in self.open(|joint| self.resolve(joint))? {
                let old = self.stored.part(&upgraded.platform())?;
                if *old != upgraded {
                    let error = Error::new("An upgrade would change the lockfile");
                    return Err(changes::of_part(old, &upgraded).iter().fold(error, Error::because));
                }
            }
        }
        Ok(present)
    }

    /// The lockfile's parts if they are fresh, and otherwise a new resolution, which is not written.
    pub fn current(&self) -> Result<Vec<Part>> {
        match self.fresh() {
            Ok(parts) if !self.choice.upgrades_base => return Ok(parts.into_iter().cloned().collect()),
            Err(reason) if !self.stored.parts.is_empty() => {
                tracing::warn!("{reason}. The file is resolved afresh.")
            }
            _ => {}
        }
        self.open(|joint| self.resolve(joint))
    }

    /// Each conflict once, with the platforms that have it.
    pub fn conflicts(&self) -> Result<Vec<(Conflict, Vec<Platform>)>> {
        let mut all: Vec<(Conflict, Vec<Platform>)> = Vec::new();
        let resolve =
            |locking: &Locking| Ok((locking.platform(), locking.resolve_with(self.document, None)?));
        for (platform, outcome) in self.open(|joint| joint.each(resolve))? {
            for conflict in outcome.err().unwrap_or_default() {
                match all.iter_mut().find(|(known, _)| *known == conflict) {
                    Some((_, platforms)) => platforms.push(platform.clone()),
                    None => all.push((conflict, vec![platform.clone()])),
                }
            }
        }
        Ok(all)
    }

    /// Whether a report has to say which platform each thing is about.
    pub fn has_several_platforms(&self) -> bool {
        self.targets().is_ok_and(|targets| targets.len() > 1)
    }

    /// Locks, writes the lockfile, and logs how it differs from the last.
    pub fn lock_and_write(&self) -> Result<Vec<Part>> {
        let parts = self.open(|joint| {
            joint.lockings.iter().try_for_each(|locking| locking.require_none_hidden(self.document))?;
            let parts = self.resolve(joint)?;
            let dropped = if self.session.machine.target().is_separate {
                Vec::new()
            } else {
                self.choice.dropped(self.document, &self.stored.parts)
            };
            self.profile.time("write", "", || joint.write(&parts, &dropped)).map(|()| parts)
        })?;
        for name in &self.upgrade.packages {
            let mut packages = parts.iter().flat_map(|part| part.lockfile.packages());
            if !packages.any(|(.., package)| words::is_same_name(&package.name, name)) {
                tracing::warn!("The lockfile has no `{name}` to upgrade");
            }
        }
        Ok(parts)
    }

    fn resolve(&self, joint: Joint) -> Result<Vec<Part>> {
        if self.upgrade.is_asked_for() {
            self.session.machine.fetcher.cache.refresh();
        }
        let parts = joint.lock(&self.upgrade, self.document)?;
        for (locking, part) in joint.lockings.iter().zip(&parts) {
            // An upgrade does not reach the steps that are carried over.
            let covering = Some(&part.lockfile).filter(|_| !self.upgrade.is_asked_for());
            locking.warn_of_installed_steps(self.document, covering)?;
        }
        Ok(parts)
    }
}
