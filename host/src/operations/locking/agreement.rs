//! Brings the platforms of a lockfile to the same versions, where that is possible.
//!
//! Where a package differs, all try the best version that all of them have. What still differs then is for one
//! platform to give way on, by taking another's versions as its favourites. That goes on while fewer packages differ.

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
            && (self.meet_at_shared_versions(&mut lockfiles)? || self.follow_a_peer(&mut lockfiles)?)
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
        let shared = self.shared_versions(lockfiles)?;
        if shared.is_empty() {
            return Ok(false);
        }
        let mut tried = Vec::new();
        for (locking, own) in self.lockings.iter().zip(&*lockfiles) {
            let Some(lockfile) = self.try_beside(locking, &with_versions(own, &shared), None)? else {
                return Ok(false);
            };
            tried.push(lockfile);
        }
        Ok(keep_if_closer(lockfiles, tried))
    }

    /// For each package that differs: the best version that one platform has chosen and all have. Failing
    /// that, the best that all would take unasked.
    fn shared_versions(&self, lockfiles: &[Lockfile]) -> Result<BTreeMap<Key, String>> {
        let survey = VersionSurvey { wanted: differing(lockfiles), found: RefCell::default() };
        let mut of_platforms = Vec::new();
        for (locking, own) in self.lockings.iter().zip(lockfiles) {
            self.try_beside(locking, own, Some(&survey))?;
            of_platforms.push(survey.found.take());
        }

        let chosen = Vec::from_iter(lockfiles.iter().map(versions));
        let mut shared = BTreeMap::new();
        for (key, offers) in &of_platforms[0] {
            let all_have = |version: &String, must_be_regular: bool| {
                let fits =
                    |offer: &Offer| offer.version == *version && (offer.is_regular || !must_be_regular);
                of_platforms.iter().all(|own| own.get(key).is_some_and(|offers| offers.iter().any(fits)))
            };
            let is_chosen = |version: &String| chosen.iter().any(|own| own.get(key) == Some(&version));
            let in_order = || offers.iter().map(|offer| &offer.version);
            let best = in_order().find(|version| is_chosen(version) && all_have(version, false));
            let best = best.or_else(|| in_order().find(|version| all_have(version, true)));
            shared.extend(best.map(|version| (key.clone(), version.clone())));
        }
        Ok(shared)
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

/// A lockfile that is only good as a peer, since the files are those of the old versions.
fn with_versions(lockfile: &Lockfile, versions: &BTreeMap<Key, String>) -> Lockfile {
    let mut changed = lockfile.clone();
    let phases = changed.steps.iter_mut().flat_map(|step| &mut step.phases);
    for transaction in phases.flat_map(|phase| &mut phase.transactions) {
        let environment = environment_of(transaction);
        for package in transaction.packages.iter_mut().chain(&mut transaction.temporary) {
            if let Some(version) = versions.get(&(environment.clone(), package.name.clone())) {
                package.version.clone_from(version);
            }
        }
    }
    changed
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

/// Notes which versions of some packages a platform could install, best first.
struct VersionSurvey {
    wanted: BTreeSet<Key>,
    found: RefCell<BTreeMap<Key, Vec<Offer>>>,
}

struct Offer {
    version: String,
    /// Whether it would be taken unasked. A pre-release would not.
    is_regular: bool,
}

impl Reviser for VersionSurvey {
    fn revise(&self, open: &OpenEnvironment, demands: &mut [Demand]) -> Result {
        let environment = open.environment.to_string();
        let wanted = Vec::from_iter(self.wanted.iter().filter(|(own, _)| *own == environment));
        // It takes a solve for the universe to know the dependencies.
        if wanted.is_empty() || open.solver.solve(demands)?.is_err() {
            return Ok(());
        }
        let universe = open.solver.universe;
        for key @ (_, name) in wanted {
            let mut offers = Vec::new();
            for candidate in
                universe.id_of(name).into_iter().flat_map(|id| universe.all_of(id)).map(|id| universe.get(id))
            {
                if candidate.unusable.is_none() && candidate.constraint.is_none() {
                    let is_regular = candidate.standing == Standing::Available;
                    offers.push(Offer { version: candidate.version.clone(), is_regular });
                }
            }
            self.found.borrow_mut().insert(key.clone(), offers);
        }
        Ok(())
    }
}
