//! Chooses one candidate of each name that is needed. No other module names `resolvo`.

mod explain;
mod provider;
#[cfg(test)]
mod tests;
mod universe;

use std::collections::{BTreeSet, HashMap, HashSet};

use resolvo::UnsolvableOrCancelled;
use underlay_plugin_api::resolve::{Demand, Requirement, Standing};
pub use universe::{Catalog, Pick, Universe, package_name};

use self::provider::Provider;
use crate::{Error, Result};

/// After this many conflicts, further ones are not worth the wait.
const MOST_CONFLICTS: usize = 200;

#[derive(Clone, Copy)]
pub struct Solver<'a> {
    pub universe: &'a Universe<'a>,
    /// The version and build to try first, by name.
    pub favoured: &'a HashMap<String, (String, String)>,
    /// Whether the packages go into an empty environment.
    pub ignores_installed: bool,
}

/// The chosen candidate of each name.
#[derive(Clone, Debug, Default)]
pub struct Solution(HashMap<usize, Pick>);

impl Solution {
    /// The choices that meet a requirement, in the order of its options.
    pub fn meeting(&self, universe: &Universe, requirement: &Requirement) -> Vec<Pick> {
        let chosen = requirement.options.iter().filter_map(|matches| {
            self.0
                .get(&universe.known(&matches.name)?)
                .filter(|pick| matches.candidates.contains(&pick.index))
        });
        chosen.copied().collect()
    }
}

/// Why there is no solution.
#[derive(Clone, Debug, Default)]
pub struct Failure {
    /// The positions of the demands that take part.
    pub demands: BTreeSet<usize>,
    pub reasons: Vec<String>,
}

pub type Verdict = std::result::Result<Solution, Failure>;

impl Solver<'_> {
    pub fn solve(&self, demands: &[Demand]) -> Result<Verdict> {
        self.solve_some(demands, &(0..demands.len()).collect())
    }

    /// Solves for the demands at these positions. Candidates that are held back join in one round
    /// after another, so that they are chosen only if they must be.
    fn solve_some(&self, demands: &[Demand], active: &BTreeSet<usize>) -> Result<Verdict> {
        let (mut admitted, mut desperate) = (HashSet::new(), HashSet::new());
        loop {
            let provider = Provider::new(*self, admitted, &desperate);
            let problem = provider.problem(active.iter().map(|index| (*index, &demands[*index])))?;
            let mut solver = resolvo::Solver::new(provider);
            let solved = solver.solve(problem);
            let provider = solver.provider();
            provider.take_error()?;
            admitted = provider.admitted();
            if provider.was_admitted_too_late() {
                continue;
            }
            let conflict = match solved {
                Ok(chosen) => {
                    let picks = chosen.into_iter().map(|solvable| provider.pick(solvable));
                    return Ok(Ok(Solution(picks.map(|pick| (pick.name, pick)).collect())));
                }
                Err(UnsolvableOrCancelled::Unsolvable(conflict)) => conflict.graph(&solver),
                Err(UnsolvableOrCancelled::Cancelled(_)) => {
                    return Err(Error::new("The solver was cancelled"));
                }
            };
            let is_last_resort = |pick: &Pick| {
                matches!(self.universe.candidate(*pick).standing, Standing::LastResort | Standing::Removal)
            };
            let held_back = explain::picks(provider, &conflict).filter(is_last_resort).map(|pick| pick.name);
            let held_back: Vec<_> = held_back.filter(|name| !desperate.contains(name)).collect();
            if held_back.is_empty() {
                return explain::failure(provider, &conflict).map(Err);
            }
            drop(solver);
            desperate.extend(held_back);
        }
    }

    /// A failure from which no demand can be dropped.
    pub fn narrow(&self, demands: &[Demand], mut failure: Failure) -> Result<Failure> {
        for suspect in failure.demands.clone() {
            let mut others = failure.demands.clone();
            if others.remove(&suspect)
                && let Err(smaller) = self.solve_some(demands, &others)?
            {
                failure = smaller;
            }
        }
        Ok(failure)
    }

    /// Every conflict, and a solution for what is left without the last demand of each.
    pub fn solve_around_conflicts(&self, demands: &[Demand]) -> Result<(Solution, Vec<Failure>)> {
        let (hopeless, mut active): (BTreeSet<_>, BTreeSet<_>) = (0..demands.len())
            .partition(|index| !demands[*index].is_veto && demands[*index].requirement.is_hopeless());
        let mut failures = Vec::new();
        for index in hopeless {
            failures.extend(self.solve_some(demands, &[index].into())?.err());
        }
        loop {
            let failure = match self.solve_some(demands, &active)? {
                Ok(solution) => return Ok((solution, failures)),
                Err(failure) => self.narrow(demands, failure)?,
            };
            let is_removed = failure.demands.last().is_some_and(|last| active.remove(last));
            failures.push(failure);
            if !is_removed || failures.len() >= MOST_CONFLICTS {
                return Ok((Solution::default(), failures));
            }
        }
    }
}
