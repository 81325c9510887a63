//! Locks several platforms together, and writes their parts of the lockfile.

use super::agreement::Agreement;
use super::{Locking, base_packages};
use crate::basics::platform::Platform;
use crate::documents::lockfile::{LockedBase, Lockfile, Part, Parts, changes};
use crate::documents::package_file::Document;
use crate::resolution::conflict::Conflict;
use crate::resolution::resolver::Upgrade;
use crate::{Error, Result};

/// The lockings of one lockfile. There is at least one, and they differ only in their targets.
#[derive(Clone, Copy)]
pub struct Joint<'a> {
    pub lockings: &'a [Locking<'a>],
    /// The part of a platform that is not among them, for a new platform to follow.
    pub bystander: Option<&'a Lockfile>,
}

impl<'a> Joint<'a> {
    pub fn of_one(locking: &'a Locking<'a>) -> Self {
        Self { lockings: std::slice::from_ref(locking), bystander: None }
    }

    /// For all that is the same on every platform.
    pub fn first(self) -> &'a Locking<'a> {
        &self.lockings[0]
    }

    /// Does some work for each platform. An error says which one it is about.
    pub fn each<T>(self, mut work: impl FnMut(&'a Locking<'a>) -> Result<T>) -> Result<Vec<T>> {
        self.lockings
            .iter()
            .map(|locking| work(locking).map_err(|error| locking.about_its_target(error)))
            .collect()
    }

    /// A part for each platform, in order. A conflict is an error.
    pub fn lock(self, upgrade: &Upgrade, document: &Document) -> Result<Vec<Part>> {
        let mut lockfiles = Vec::new();
        self.each(|locking| {
            // A platform that is new to the lockfile starts from what is locked for another.
            let leader = lockfiles.first().filter(|_| self.first().previous.is_some());
            let bystander = self.bystander.filter(|_| !upgrade.is_asked_for());
            let beside =
                |peer| locking.resolve_beside(peer, upgrade, document, None)?.map_err(Conflict::into_error);
            let lockfile = match leader.or(bystander).filter(|_| locking.previous.is_none()) {
                // A favourite may be a source that cannot be used here.
                Some(peer) => beside(Some(peer))
                    .or_else(|error| if error.kind.is_outage() { Err(error) } else { beside(None) }),
                None => beside(None),
            };
            lockfiles.push(lockfile?);
            Ok(())
        })?;
        if lockfiles.len() > 1 {
            lockfiles = Agreement { lockings: self.lockings, upgrade, document }.reach(lockfiles)?;
        }
        self.lockings
            .iter()
            .zip(lockfiles)
            .map(|(locking, lockfile)| locking.part(document, lockfile))
            .collect()
    }

    /// Puts `parts` in the lockfile, takes `dropped` out, and logs what that changes. Other platforms stay as they are.
    pub fn write(self, parts: &[Part], dropped: &[Platform]) -> Result {
        let path = &self.first().path;
        let before = Parts::read(path)?;
        let mut after = before.clone();
        dropped.iter().for_each(|platform| after.remove(platform));
        parts.iter().for_each(|part| after.put(part.clone()));
        if after != before {
            after.write(path)?;
        }

        for part in parts {
            let suffix = if parts.len() > 1 { format!(" on {}", part.platform()) } else { String::new() };
            changes::report_part(before.get(&part.platform()), part, &suffix);
        }
        for platform in dropped {
            tracing::warn!("The lockfile no longer has {platform}, which `platforms` does not list");
        }
        let digests =
            |part: &Part| Vec::from_iter(part.lockfile.steps.iter().map(|step| step.digest.clone()));
        for other in after.iter().filter(|other| parts.iter().all(|part| digests(part) != digests(other))) {
            tracing::warn!("The lockfile's part for {} is kept as it was, and so is stale", other.platform());
        }
        if let Err(error) = require_one_image_for_a_tag(after.iter()) {
            tracing::warn!("{error}. {}", error.hint.as_deref().unwrap_or_default());
        } else if after != before {
            warn_of_other_bases(parts, &after);
        }
        Ok(())
    }
}

/// Fails if `--upgrade-base` has moved one platform and not the other.
pub fn require_one_image_for_a_tag<'p>(parts: impl Iterator<Item = &'p Part>) -> Result {
    let bases = Vec::from_iter(parts.filter_map(|part| part.base.as_ref()));
    match bases
        .windows(2)
        .find(|pair| pair[0].reference == pair[1].reference && pair[0].digest != pair[1].digest)
    {
        None => Ok(()),
        Some(pair) => Err(Error::bad_input(format!(
            "The platforms are locked to different images of `{}`",
            pair[0].reference
        ))
        .hint("Run `underlay lock --upgrade-base` for both.")),
    }
}

fn warn_of_other_bases(locked: &[Part], all: &Parts) {
    for other in all.iter() {
        let Some(base) = &other.base else { continue };
        if locked.iter().all(|part| part.base.as_ref().is_none_or(|own| own.reference != base.reference)) {
            tracing::warn!(
                "The lockfile's part for {} keeps its own base, `{}`",
                other.platform(),
                base.reference
            );
        }
    }
}

impl Locking<'_> {
    fn part(&self, document: &Document, lockfile: Lockfile) -> Result<Part> {
        let Some(base) = self.base.clone() else { return Ok(Part { base: None, lockfile }) };
        let packages = self.profile.time("base", "", || base_packages::list(self, document, &lockfile))?;
        Ok(Part { base: Some(LockedBase { packages, ..base }), lockfile })
    }

    fn about_its_target(&self, error: Error) -> Error {
        match &self.base {
            Some(base) => {
                error.context(format!("Cannot lock for `{}` on {}", base.reference, self.platform()))
            }
            None => error,
        }
    }
}
