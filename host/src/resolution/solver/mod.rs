//! Chooses one candidate of each name that is needed. No other module names `resolvo` or `pubgrub`.

mod explain;
mod favourites;
mod holds;
mod in_order;
mod preference;
mod round;
#[cfg(test)]
mod tests;
mod universe;

use std::collections::{BTreeSet, HashMap};

pub use favourites::{Favourite, Favourites};
pub use holds::{Culprits, Held, Holds};
use resolvo::UnsolvableOrCancelled;
use underlay_plugin_api::ErrorKind;
use underlay_plugin_api::resolve::{Constraint, Demand, Matches, Requirement, Standing};
pub use universe::{Candidates, Catalog, Inquirer, Universe, one_by_one, package_name};

use self::round::{InPlay, Round};
use crate::resolution::ids::{CandidateId, DemandId, FactId, NameId, with_ids};
use crate::{Error, Result};

/// After this many conflicts, further ones are not worth the wait.
const MOST_CONFLICTS: usize = 200;

#[derive(Clone, Copy)]
pub struct Solver<'a> {
    pub universe: &'a Universe<'a>,
    pub favourites: &'a Favourites,
    /// Whether the packages go into an empty environment.
    pub ignores_installed: bool,
}

/// The chosen candidate of each name.
#[derive(Clone, Debug, Default)]
pub struct Solution(HashMap<NameId, CandidateId>);

impl Solution {
    /// The chosen candidates that meet a requirement, in the order of its options.
    pub(crate) fn chosen_for(&self, universe: &Universe, requirement: &Requirement) -> Vec<CandidateId> {
        requirement.options.iter().filter_map(|matches| self.chosen_among(universe, matches)).collect()
    }

    /// Whether the condition of a requirement holds, if it has one.
    pub(crate) fn makes_apply(&self, universe: &Universe, requirement: &Requirement) -> bool {
        requirement.when.iter().all(|matches| self.chosen_among(universe, matches).is_some())
    }

    fn chosen_among(&self, universe: &Universe, matches: &Matches) -> Option<CandidateId> {
        let chosen = self.0.get(&universe.id_of(&matches.name)?)?;
        matches.candidates.contains(&chosen.position.0).then_some(*chosen)
    }
}

/// Demands that no solution meets.
#[derive(Clone, Debug, Default)]
pub struct Unsolvable {
    pub demands: BTreeSet<DemandId>,
    /// The constraints that stand in their way.
    pub constraints: Vec<Constraint>,
    /// The holds that seem to.
    pub holds: BTreeSet<FactId>,
    /// Why, in whole sentences.
    pub reasons: Vec<String>,
    /// Whether all that is wrong is that no repository has some package, in any version.
    pub is_for_want_of_a_package: bool,
}

/// A solution for as many of the demands as can have one.
pub struct PartialSolution {
    pub solution: Solution,
    /// The solution leaves out the last demand of each of these.
    pub unsolvable: Vec<Unsolvable>,
}

pub type Solvability = Result<Solution, Unsolvable>;

impl Solver<'_> {
    pub fn solve(&self, demands: &[Demand]) -> Result<Solvability> {
        self.solve_and_inquire(demands, &with_ids(demands).map(|(id, _)| id).collect())
    }

    /// Solves until the relations of every chosen candidate are complete. So only the builds of sources
    /// that some solution has are asked, and those of one solution are asked together.
    fn solve_and_inquire(&self, demands: &[Demand], active: &BTreeSet<DemandId>) -> Result<Solvability> {
        loop {
            match self.solve_some(demands, active)? {
                Ok(solution) if self.universe.inquire_about(solution.0.values().copied())? => {}
                verdict => return Ok(verdict),
            }
        }
    }

    /// Solves for the `active` demands. Candidates that are held back come into play one round after
    /// another, so that they are chosen only if they must be.
    fn solve_some(&self, demands: &[Demand], active: &BTreeSet<DemandId>) -> Result<Solvability> {
        if self.universe.decides_in_order
            && let Some(solution) =
                in_order::solve(*self, &Vec::from_iter(active.iter().map(|id| &demands[*id])))?
        {
            return Ok(Ok(solution));
        }
        let mut in_play = InPlay::default();
        loop {
            let round = Round::new(*self, in_play);
            let problem = round.problem(demands, active)?;
            let mut sat_solver = resolvo::Solver::new(round);
            let answer = sat_solver.solve(problem);
            let round = sat_solver.provider();
            round.take_error()?;

            in_play = round.in_play();
            if round.has_admitted_what_it_held_back() {
                continue;
            }
            let proof = match answer {
                Ok(solvables) => {
                    let chosen = solvables.into_iter().map(|solvable| round.candidate(solvable));
                    return Ok(Ok(Solution(chosen.map(|candidate| (candidate.name, candidate)).collect())));
                }
                Err(UnsolvableOrCancelled::Unsolvable(conflict)) => conflict.graph(&sat_solver),
                Err(UnsolvableOrCancelled::Cancelled(_)) => {
                    return Err(Error::new("The solver was cancelled").of_kind(ErrorKind::Interrupted));
                }
            };

            // A last resort that appears in the proof might have helped.
            let mut has_more_to_try = false;
            let mut holds = BTreeSet::new();
            for candidate in explain::candidates_in(round, &proof) {
                if matches!(self.universe.get(candidate).standing, Standing::LastResort | Standing::Removal) {
                    has_more_to_try |= in_play.last_resorts_of.insert(candidate.name);
                }
                holds.extend(self.hold_against(candidate).filter(|_| !self.ignores_installed));
            }
            if !has_more_to_try || self.universe.holds.leaves_to_supplier(&holds) {
                return Ok(Err(Unsolvable { holds, ..explain::explain(round, &proof)? }));
            }
        }
    }

    /// Drops demands from `unsolvable` until each one that is left is needed for it to be so.
    pub fn narrow(&self, demands: &[Demand], mut unsolvable: Unsolvable) -> Result<Unsolvable> {
        for suspect in unsolvable.demands.clone() {
            let mut others = unsolvable.demands.clone();
            if others.remove(&suspect)
                && let Err(smaller) = self.solve_some(demands, &others)?
            {
                unsolvable = smaller;
            }
        }
        Ok(unsolvable)
    }

    /// Finds every conflict, by leaving out a demand of each and solving again.
    pub fn solve_around_conflicts(&self, demands: &[Demand]) -> Result<PartialSolution> {
        let mut active = BTreeSet::new();
        let mut unsolvable = Vec::new();
        for (id, demand) in with_ids(demands) {
            if !demand.is_veto && demand.requirement.is_hopeless() {
                // It fails by itself, and a solve of it alone is only for the reasons.
                unsolvable.extend(self.solve_some(demands, &[id].into())?.err());
            } else {
                active.insert(id);
            }
        }
        loop {
            // Once there is a conflict, no package's code is worth running.
            let solve = if unsolvable.is_empty() { Self::solve_and_inquire } else { Self::solve_some };
            let found = match solve(self, demands, &active)? {
                Ok(solution) => return Ok(PartialSolution { solution, unsolvable }),
                Err(found) => self.narrow(demands, found)?,
            };
            let has_left_one_out = found.demands.last().is_some_and(|last| active.remove(last));
            unsolvable.push(found);
            if !has_left_one_out || unsolvable.len() >= MOST_CONFLICTS {
                return Ok(PartialSolution { solution: Solution::default(), unsolvable });
            }
        }
    }
}
