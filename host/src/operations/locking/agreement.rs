//! Brings the platforms of a lockfile to the same versions, where that is possible.
//!
//! Each platform is resolved with another's versions as its favourites, for as long as fewer packages then
//! differ. If neither can take the other's version of a package, both try the newest that they share.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use underlay_plugin_api::resolve::{Demand, Standing, Transaction};

use super::Locking;
use crate::Result;
use crate::basics::words;
use crate::documents::lockfile::{Lockfile, environment_name};
use crate::documents::package_file::Document;
use crate::resolution::resolver::{OpenEnvironment, Reviser, Upgrade};

/// A package: the name of its environment, and its own.
type Key = (String, String);

pub struct Agreement<'a> {
    pub lockings: &'a [Locking<'a>],
    pub upgrade: &'a Upgrade,
    pub document: &'a Document,
}

impl Agreement<'_> {
    /// `lockfiles` has a first resolution for each locking.
    pub fn reach(&self, mut lockfiles: Vec<Lockfile>) -> Result<Vec<Lockfile>> {
        let at_first = lockfiles.clone();
        while !differing(&lockfiles).is_empty()
            && (self.follow_a_peer(&mut lockfiles)? || self.meet_at_shared_versions(&mut lockfiles)?)
        {
        }
        report(&at_first, &lockfiles);
        Ok(lockfiles)
    }

    /// Says whether that has helped.
    fn follow_a_peer(&self, lockfiles: &mut Vec<Lockfile>) -> Result<bool> {
        for (position, locking) in self.lockings.iter().enumerate() {
            let peer = &lockfiles[(position + 1) % lockfiles.len()];
            let Some(lockfile) = self.try_beside(locking, peer, None)? else { continue };
            let mut tried = lockfiles.clone();
            tried[position] = lockfile;
            if keep_if_closer(lockfiles, tried) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn meet_at_shared_versions(&self, lockfiles: &mut Vec<Lockfile>) -> Result<bool> {
        let survey = SharedVersions { wanted: differing(lockfiles), of_platform: RefCell::default() };
        let mut shared: Option<BTreeMap<Key, Vec<String>>> = None;
        for (locking, own) in self.lockings.iter().zip(&*lockfiles) {
            self.try_beside(locking, own, Some(&survey))?;
            let own = survey.of_platform.take();
            for (key, versions) in shared.get_or_insert_with(|| own.clone()) {
                versions.retain(|version| own.get(key).is_some_and(|own| own.contains(version)));
            }
        }

        let mut peer = lockfiles[0].clone();
        let phases = peer.steps.iter_mut().flat_map(|step| &mut step.phases);
        for transaction in phases.flat_map(|phase| &mut phase.transactions) {
            let environment = environment_of(transaction);
            for package in transaction.packages.iter_mut().chain(&mut transaction.temporary) {
                let versions = shared
                    .as_ref()
                    .and_then(|shared| shared.get(&(environment.clone(), package.name.clone())));
                if let Some(newest) = versions.and_then(|versions| versions.first()) {
                    package.version.clone_from(newest);
                }
            }
        }
        if peer == lockfiles[0] {
            return Ok(false);
        }
        let tried = self.lockings.iter().map(|locking| self.try_beside(locking, &peer, None));
        Ok(tried.collect::<Result<Option<Vec<_>>>>()?.is_some_and(|tried| keep_if_closer(lockfiles, tried)))
    }

    /// `None` if that leads to something that cannot be locked, such as a source that does not build.
    fn try_beside(
        &self,
        locking: &Locking,
        peer: &Lockfile,
        reviser: Option<&dyn Reviser>,
    ) -> Result<Option<Lockfile>> {
        match locking.resolve_beside(Some(peer), self.upgrade, self.document, reviser) {
            Ok(outcome) => Ok(outcome.ok()),
            Err(error) if error.kind.is_outage() => Err(error),
            Err(error) => {
                tracing::debug!("{} cannot take another platform's versions: {error}", locking.platform());
                Ok(None)
            }
        }
    }
}

fn keep_if_closer(lockfiles: &mut Vec<Lockfile>, tried: Vec<Lockfile>) -> bool {
    let is_closer = differing(&tried).len() < differing(lockfiles).len();
    if is_closer {
        *lockfiles = tried;
    }
    is_closer
}

fn environment_of(transaction: &Transaction) -> String {
    environment_name(&transaction.ecosystem, transaction.cell.as_deref())
}

fn versions(lockfile: &Lockfile) -> BTreeMap<Key, &String> {
    let mut versions = BTreeMap::new();
    for (.., transaction) in lockfile.transactions() {
        for package in transaction.temporary.iter().chain(&transaction.packages) {
            versions.insert((environment_of(transaction), package.name.clone()), &package.version);
        }
    }
    versions
}

/// The packages that several platforms install, and not in one version.
fn differing(lockfiles: &[Lockfile]) -> BTreeSet<Key> {
    let mut first_seen = BTreeMap::new();
    let all = lockfiles.iter().flat_map(versions);
    all.filter(|(key, version)| first_seen.entry(key.clone()).or_insert(*version) != version)
        .map(|(key, _)| key)
        .collect()
}

fn report(at_first: &[Lockfile], agreed: &[Lockfile]) {
    for (before, after) in at_first.iter().zip(agreed) {
        let now = versions(after);
        for (key @ (environment, name), alone) in &versions(before) {
            if let Some(version) = now.get(key).filter(|version| *version != alone) {
                tracing::warn!(
                    "{environment} `{name}` is {version} on {}, and not {alone}, so that the platforms agree",
                    after.own_platform()
                );
            }
        }
    }
    let names = differing(agreed).into_iter().map(|(_, name)| name).collect::<Vec<_>>();
    if !names.is_empty() {
        tracing::info!("The platforms have no version in common of {}", words::short_quoted_list(names));
    }
}

/// Notes which versions of some packages a platform would take unasked, newest first.
struct SharedVersions {
    wanted: BTreeSet<Key>,
    of_platform: RefCell<BTreeMap<Key, Vec<String>>>,
}

impl Reviser for SharedVersions {
    fn revise(&self, open: &OpenEnvironment, demands: &mut [Demand]) -> Result {
        let environment = open.environment.to_string();
        let wanted = Vec::from_iter(self.wanted.iter().filter(|(own, _)| *own == environment));
        // It takes a solve for the universe to know the dependencies.
        if wanted.is_empty() || open.solver.solve(demands)?.is_err() {
            return Ok(());
        }
        let universe = open.solver.universe;
        for key @ (_, name) in wanted {
            let candidates = universe
                .id_of(name)
                .into_iter()
                .flat_map(|id| universe.all_of(id))
                .map(|id| universe.get(id));
            let regular = candidates.filter(|candidate| {
                candidate.standing == Standing::Available && candidate.unusable.is_none()
            });
            self.of_platform
                .borrow_mut()
                .insert(key.clone(), regular.map(|candidate| candidate.version.clone()).collect());
        }
        Ok(())
    }
}
