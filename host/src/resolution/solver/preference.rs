//! Which candidates may be chosen, and in what order they are tried.

use std::collections::HashSet;

use underlay_plugin_api::resolve::{Constraint, Demand, Standing};

use super::{Solver, package_name};
use crate::resolution::ids::CandidateId;

/// Candidates are tried in this order. Those of one preference keep the order of their requirement.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Preference {
    /// Of the builds of a peer's version, the one that was locked.
    LockedAndPeers,
    PeersOverLocked,
    Locked,
    Installed,
    /// That another platform lacks a package is no reason to replace it here.
    Peers,
    Ordinary,
    LastResort,
    Removal,
}

/// The packages whose installed version gets no preference.
#[derive(Default)]
pub struct WantsNewest(HashSet<String>);

impl WantsNewest {
    pub fn of<'a>(demands: impl Iterator<Item = &'a Demand>) -> Self {
        let options =
            demands.filter(|demand| demand.wants_newest).flat_map(|demand| &demand.requirement.options);
        Self(options.map(|matches| package_name(&matches.name).into()).collect())
    }
}

impl Solver<'_> {
    pub(super) fn is_favourite(&self, candidate: CandidateId) -> bool {
        self.favour(candidate).is_some()
    }

    fn favour(&self, id: CandidateId) -> Option<Preference> {
        let (name, candidate) = (self.universe.name_of(id.name), self.universe.get(id));
        let package = package_name(&name);
        match (self.favourites.was_locked(package, &candidate), self.favourites.peer_has(package, &candidate))
        {
            (true, true) => Some(Preference::LockedAndPeers),
            (false, true) if self.favourites.locked.contains_key(package) => {
                Some(Preference::PeersOverLocked)
            }
            (false, true) => Some(Preference::Peers),
            (true, false) => Some(Preference::Locked),
            (false, false) => None,
        }
    }

    pub(super) fn preference(
        &self,
        candidate: CandidateId,
        is_admitted: bool,
        wants_newest: &WantsNewest,
    ) -> Preference {
        let stays =
            || !self.ignores_installed && !wants_newest.0.contains(&self.universe.package_of(candidate));
        match self.universe.get(candidate).standing {
            Standing::Removal => Preference::Removal,
            _ if let Some(preference) = self.favour(candidate).filter(|own| *own < Preference::Installed) => {
                preference
            }
            Standing::Installed if stays() => Preference::Installed,
            _ if self.is_favourite(candidate) => Preference::Peers,
            Standing::LastResort if !is_admitted => Preference::LastResort,
            _ => Preference::Ordinary,
        }
    }

    /// The line of the file that rules a candidate out. Such lines are not about build tools.
    pub(super) fn constraint_against(&self, candidate: CandidateId) -> Option<Constraint> {
        self.universe.get(candidate).constraint.clone().filter(|_| !self.ignores_installed)
    }

    /// Why a candidate can never be chosen, as the end of a sentence.
    pub(super) fn obstacle(&self, candidate: CandidateId) -> Option<String> {
        let constraint = self.constraint_against(candidate).map(|constraint| constraint.reason);
        constraint
            .or_else(|| self.universe.get(candidate).unusable.clone())
            .or_else(|| Some(self.universe.holds.reason(self.hold_against(candidate)?).into()))
            .or_else(|| {
                self.is_out_of_reach(candidate)
                    .then(|| "is not installed, and no planned phase could install it".into())
            })
    }

    fn is_out_of_reach(&self, candidate: CandidateId) -> bool {
        self.universe.is_settled
            && !self.universe.is_feature(candidate.name)
            && !matches!(self.universe.get(candidate).standing, Standing::Installed | Standing::Virtual)
    }
}
