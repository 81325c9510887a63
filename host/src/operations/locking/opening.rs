//! Opens the targets of a request: a session for each base image, and a locking for each platform.

use std::collections::BTreeMap;
use std::path::Path;

use underlay_plugin_api::protocol::{AdapterCall, PluginCall};

use super::joint::Joint;
use super::request::Request;
use super::targets::Target;
use super::{Locking, platform_of};
use crate::basics::platform::Platform;
use crate::documents::lockfile::LockedBase;
use crate::documents::package_file::short_form;
use crate::documents::scope::Scope;
use crate::hosting::invocation::Invocation;
use crate::hosting::session::Session;
use crate::systems::base::Base;
use crate::transfer::image::Digest;
use crate::transfer::image::reference::Reference;
use crate::{Context, Error, Result};

/// A base image that is open.
struct OpenBase {
    session: Session,
    reference: String,
    digest: Option<Digest>,
}

impl Request<'_> {
    /// Opens each target for `work`.
    pub fn open<T>(&self, work: impl FnOnce(Joint) -> Result<T>) -> Result<T> {
        self.open_targets(&self.reachable_targets()?, |_| {}, work)
    }

    /// The same with the lockfile's own choice and order of steps, unless some were named or it lacks `needed`.
    pub fn open_as_locked<T>(
        &self,
        needed: Option<&str>,
        work: impl FnOnce(Joint) -> Result<T>,
    ) -> Result<T> {
        self.open_targets(
            &self.reachable_targets()?,
            |locking| locking.follow_locked_steps(self.document, needed),
            work,
        )
    }

    /// The same for work that resolves nothing, and so can serve any part. Each locking has its `previous`.
    pub fn open_stored<T>(&self, work: impl FnOnce(Joint) -> Result<T>) -> Result<T> {
        let mut targets = self.targets()?;
        if let ([own @ Target { base: None, .. }], Some(other)) =
            (&mut targets[..], self.stored.parts.iter().next())
            && self.choice.platforms.is_empty()
            && self.document.platforms().is_empty()
            && self.stored.parts.get(&own.platform).is_none()
        {
            own.platform = other.platform();
        }
        targets.iter().try_for_each(|target| self.stored.part_for(target).map(drop))?;
        self.open_targets(&targets, |_| {}, work)
    }

    fn open_targets<T>(
        &self,
        targets: &[Target],
        adjust: impl Fn(&mut Locking),
        work: impl FnOnce(Joint) -> Result<T>,
    ) -> Result<T> {
        let mut bases = targets.iter().filter_map(|target| target.base.as_ref());
        if self.choice.upgrades_base && bases.all(Reference::states_a_digest) {
            tracing::warn!(
                "`--upgrade-base` does nothing, since there is no base, or `base` states its digest"
            );
        }
        let mut bases: Vec<Option<OpenBase>> = Vec::new();
        for Target { platform, base } in targets {
            let open = |reference| {
                // A tag may move between two looks at it.
                let just_found = bases.iter().flatten().find(|open| open.reference == format!("{reference}"));
                let found = just_found.and_then(|open| open.digest.clone());
                let opened = self.profile.time("base", "", || self.open_base(reference, platform, found));
                opened.context(|| format!("Cannot use the base `{reference}`"))
            };
            let opened = base.as_ref().map(open).transpose()?;
            bases.push(opened);
        }

        let is_as_if_new = bases.iter().any(Option::is_none) && self.is_for_an_empty_prefix()?;
        let as_if_new = is_as_if_new.then(|| self.session.with_empty_prefix()).transpose()?;
        let mut lockings = Vec::new();
        for (target, base) in targets.iter().zip(&bases) {
            let mut locking =
                self.locking(as_if_new.as_ref().unwrap_or(self.session), &target.platform, base.as_ref())?;
            adjust(&mut locking);
            lockings.push(locking);
        }
        let bystander = self
            .stored
            .parts
            .iter()
            .find(|part| targets.iter().all(|target| target.platform != part.platform()));
        let outcome = work(Joint { lockings: &lockings, bystander: bystander.map(|part| &part.lockfile) });
        lockings.iter().for_each(|locking| self.profile.absorb(&locking.profile));
        outcome
    }

    /// With no base, another processor's part can only be left as it is, and so it has to be fresh.
    fn reachable_targets(&self) -> Result<Vec<Target>> {
        let own = platform_of(self.session);
        let (reachable, others): (Vec<_>, Vec<_>) =
            self.targets()?.into_iter().partition(|target| target.base.is_some() || target.platform == own);
        match others.iter().find(|other| reachable.is_empty() || self.fresh_part(other).is_err()) {
            None => Ok(reachable),
            Some(Target { platform, .. }) => {
                Err(Error::bad_input(format!("It takes a base image to lock for {platform} on this {own} machine"))
                    .hint(format!("Give the file a `base`, or use `--base`. To lock for this machine alone, use `--platform {own}`.")))
            }
        }
    }

    fn open_base(
        &self,
        reference: &Reference,
        platform: &Platform,
        just_found: Option<Digest>,
    ) -> Result<OpenBase> {
        let base = Base {
            reference,
            directory: &self.document.directory()?,
            fetcher: &self.session.machine.fetcher,
        };
        let pinned = self.choice.pinned_digest(reference, platform, &self.stored.parts).or(just_found);
        let (target, digest) = base.open(platform, pinned, || self.likely_files())?;
        Ok(OpenBase { session: self.session.for_base(target)?, reference: reference.to_string(), digest })
    }

    /// Patterns for the files of an image that a lock will probably read.
    fn likely_files(&self) -> Result<Vec<String>> {
        let scope = Scope::default();
        let looking = Invocation::looking(self.session, &scope, Path::new("."));
        let mut patterns = vec!["*/history/*".to_owned()];
        for (_, plugin) in self.session.plugins.adapters().filter(|(_, plugin)| plugin.knows_api_1_5()) {
            patterns
                .extend(looking.ask::<Vec<String>>(plugin, PluginCall::Adapter(AdapterCall::TargetFiles))?);
        }
        Ok(patterns)
    }

    /// A short-form file is locked for a new prefix, whatever it has put in the user's so far.
    pub fn is_for_an_empty_prefix(&self) -> Result<bool> {
        let Session { machine, history, plugins } = self.session;
        if !self.document.is_in_short_form()
            || machine.target().prefix.is_none()
            || machine.target().is_separate
        {
            return Ok(false);
        }
        let records = history.read(plugins)?;
        Ok(!records.is_empty() && records.iter().all(|record| short_form::has_made(&record.step)))
    }

    fn locking<'s>(
        &self,
        own: &'s Session,
        platform: &Platform,
        base: Option<&'s OpenBase>,
    ) -> Result<Locking<'s>> {
        let session = base.map_or(own, |base| &base.session);
        let previous = self.stored.parts.get(platform).map(|part| part.lockfile.clone());
        let mut locking = Locking::after(session, self.stored.path.clone(), previous, &self.step_names)?;
        for record in locking.history.iter_mut().filter(|_| base.is_some()) {
            if self.document.model.build_steps.iter().any(|step| record.gives_way_to(step)) {
                record.retire();
            }
        }
        locking.upgrade = self.upgrade.clone();
        locking.forbids_builds = self.forbids_builds;
        locking.exclude_newer = self.exclude_newer;
        locking.is_shared = self.stored.is_shared;
        locking.base = base.map(|base| LockedBase {
            reference: base.reference.clone(),
            digest: base.digest.clone(),
            installed_steps: locking.history.iter().map(|record| record.step.name.clone()).collect(),
            packages: BTreeMap::new(),
        });
        Ok(locking)
    }
}
