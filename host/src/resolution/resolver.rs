//! All that one resolution starts from.

use underlay_plugin_api::resolve::{Artifact, Demand};
use underlay_plugin_api::{Time, in_parallel};

use crate::Result;
use crate::basics::{urls, words};
use crate::documents::lockfile::Lockfile;
use crate::documents::scope::Scope;
use crate::hosting::invocation::Invocation;
use crate::hosting::session::Session;
use crate::resolution::environment::Environment;
use crate::resolution::profile::Profile;
use crate::resolution::solver::Solver;
use crate::resolution::timeline::{Mention, Timeline};
use crate::transfer::fetch::CONNECTIONS;

#[derive(Clone, Copy)]
pub struct Resolver<'a> {
    pub session: &'a Session,
    pub timeline: &'a Timeline<'a>,
    /// The last lockfile, whose choices are kept where they still fit.
    pub previous: Option<&'a Lockfile>,
    /// What another platform gets, whose versions come even before those.
    pub peer: Option<&'a Lockfile>,
    pub upgrade: &'a Upgrade,
    pub reviser: Option<&'a dyn Reviser>,
    pub profile: &'a Profile,
    /// Whether no code of a package may run.
    pub forbids_builds: bool,
    pub exclude_newer: Option<Time>,
}

/// Which of the last lockfile's choices are open again.
#[derive(Clone, Debug, Default)]
pub struct Upgrade {
    pub everything: bool,
    pub packages: Vec<String>,
}

impl Upgrade {
    pub(crate) fn is_asked_for(&self) -> bool {
        self.everything || !self.packages.is_empty()
    }

    /// `NAME` covers each `NAME:QUALIFIER` too.
    pub fn covers(&self, name: &str) -> bool {
        let plain = name.split_once(':').map_or(name, |(plain, _)| plain);
        let means_it =
            |wanted: &String| words::is_same_name(wanted, name) || words::is_same_name(wanted, plain);
        self.everything || self.packages.iter().any(means_it)
    }
}

/// Sees each environment's demands before they are solved, and may change them.
pub trait Reviser {
    fn revise(&self, open: &OpenEnvironment, demands: &mut [Demand]) -> Result;
}

/// An environment whose indexes are open, so that other demands can be tried on it.
pub struct OpenEnvironment<'a> {
    pub timeline: &'a Timeline<'a>,
    pub environment: &'a Environment<'a>,
    pub solver: Solver<'a>,
}

impl<'a> OpenEnvironment<'a> {
    pub fn mention_of(&self, demand: &Demand) -> Mention<'a> {
        self.environment.mention_of(self.timeline, demand)
    }
}

impl Resolver<'_> {
    pub(super) fn looking<'s>(&'s self, scope: &'s Scope<'s>) -> Invocation<'s> {
        Invocation::looking(self.session, scope, &self.timeline.directory)
    }

    /// The artifacts as a lockfile has them: with public addresses, and each with a hash or a commit.
    pub(super) fn pin_all(&self, artifacts: &[Artifact]) -> Result<Vec<Artifact>> {
        let previous = self.previous.filter(|_| !self.upgrade.everything);
        let locked_before = previous.map(Lockfile::artifacts).unwrap_or_default();
        let fetcher = &self.session.machine.fetcher;
        let pin = |artifact: &Artifact| {
            let mut public = artifact.clone();
            let page = public.linked_from.as_mut().map(|page| &mut page.url);
            for url in [&mut public.url].into_iter().chain(&mut public.alternates).chain(page) {
                *url = fetcher.addresses.public(url);
            }
            // A remote file that the last lockfile hashed is not fetched again.
            let is_kept =
                || !public.url.starts_with("file:") && !self.upgrade.covers(&urls::file_name(&public.url));
            if public.sha256.is_none() && public.revision.is_none() && is_kept() {
                let same = locked_before
                    .iter()
                    .find(|old| old.url == public.url && old.user_agent == public.user_agent);
                public.sha256 = same.and_then(|old| old.sha256.clone());
            }
            fetcher.pin(&public)
        };
        let needs_network = artifacts.iter().any(|artifact| artifact.sha256.is_none());
        in_parallel(artifacts, if needs_network { CONNECTIONS } else { 1 }, pin)
    }
}
