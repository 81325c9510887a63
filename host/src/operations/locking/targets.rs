//! Which platforms a command is for, and which base each of them has.

use indexmap::IndexSet;

use crate::Result;
use crate::basics::platform::Platform;
use crate::documents::lockfile::{Part, Parts};
use crate::documents::package_file::Document;
use crate::transfer::image::Digest;
use crate::transfer::image::reference::Reference;

/// What the user has said about the targets, apart from the package file.
#[derive(Clone, Default)]
pub struct TargetChoice {
    pub base: Option<Reference>,
    pub platforms: Vec<Platform>,
    /// Whether the base's tag is looked up again.
    pub upgrades_base: bool,
    /// Whether the lockfile's bases count where nobody names one. Only a new lock starts afresh.
    pub follows_lockfile: bool,
}

pub struct Target {
    pub platform: Platform,
    /// `None` for the session's own system.
    pub base: Option<Reference>,
}

impl TargetChoice {
    /// There is at least one. Those that are locked already come first, so that a new platform follows them.
    pub fn targets(
        &self,
        own_platform: Platform,
        document: &Document,
        stored: &Parts,
    ) -> Result<Vec<Target>> {
        let stated_base = self.base.clone().or_else(|| document.base());
        let mut platforms = IndexSet::from_iter(if self.platforms.is_empty() {
            document.platforms()
        } else {
            self.platforms.clone()
        });
        if platforms.is_empty() {
            platforms = self.usual_platforms(own_platform, stated_base.is_some(), stored);
        }

        let mut targets = Vec::new();
        for platform in platforms {
            let locked_base = stored.get(&platform).and_then(|part| part.base.as_ref());
            let base = match (&stated_base, locked_base) {
                (None, Some(locked)) if self.follows_lockfile => Some(locked.parsed_reference()?),
                _ => stated_base.clone(),
            };
            targets.push(Target { platform, base });
        }
        targets.sort_by_key(|target| (stored.get(&target.platform).is_none(), target.platform.clone()));
        Ok(targets)
    }

    /// The session's own, and those of the lockfile that can be locked from here.
    fn usual_platforms(&self, own: Platform, is_base_stated: bool, stored: &Parts) -> IndexSet<Platform> {
        let has_the_base = |part: &&Part| match (&self.base, &part.base) {
            (Some(of_flag), locked) => locked.as_ref().is_some_and(|locked| locked.is(of_flag)),
            (None, locked) => is_base_stated || self.follows_lockfile && locked.is_some(),
        };
        let mut platforms = IndexSet::from_iter(stored.iter().filter(has_the_base).map(Part::platform));
        if is_base_stated || platforms.is_empty() || stored.get(&own).is_some() {
            platforms.insert(own);
        }
        platforms
    }

    /// The digest that the lockfile has for this base: its platform's own, or else another's.
    pub fn pinned_digest(
        &self,
        reference: &Reference,
        platform: &Platform,
        stored: &Parts,
    ) -> Option<Digest> {
        let mut bases =
            stored.get(platform).into_iter().chain(stored.iter()).filter_map(|part| part.base.as_ref());
        bases.find(|base| base.is(reference) && !self.upgrades_base)?.digest.clone()
    }

    /// The platforms that the lockfile has and the package file no longer lists.
    pub fn dropped(&self, document: &Document, stored: &Parts) -> Vec<Platform> {
        let listed = document.platforms();
        let is_decisive = self.platforms.is_empty() && !listed.is_empty();
        stored
            .iter()
            .map(Part::platform)
            .filter(|platform| is_decisive && !listed.contains(platform))
            .collect()
    }
}
