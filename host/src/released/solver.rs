//! The solver as it was released, with plain numbers in place of IDs.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use underlay_plugin_api::resolve::{Candidate, Demand, Matches, Relations, Requirement};

use crate::Result;
use crate::resolution::ids::{CandidateId, DemandId, NameId, Position};
use crate::resolution::solver::{self, Candidates, Favourite, Favourites, Solution, Universe, Unsolvable};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Pick {
    pub name: usize,
    pub index: usize,
}

impl Pick {
    fn id(self) -> CandidateId {
        CandidateId { name: NameId(self.name), position: Position(self.index) }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Failure {
    pub demands: BTreeSet<usize>,
    pub reasons: Vec<String>,
}

impl Failure {
    fn of(unsolvable: Unsolvable) -> Self {
        Self { demands: unsolvable.demands.iter().map(|id| id.0).collect(), reasons: unsolvable.reasons }
    }
}

pub type Verdict = Result<Solution, Failure>;

#[derive(Clone, Copy)]
pub struct Solver<'a> {
    pub universe: &'a Universe<'a>,
    pub favoured: &'a HashMap<String, (String, String)>,
    pub ignores_installed: bool,
}

impl Solver<'_> {
    pub fn solve(&self, demands: &[Demand]) -> Result<Verdict> {
        Ok(self.with_successor(|solver| solver.solve(demands))?.map_err(Failure::of))
    }

    pub fn narrow(&self, demands: &[Demand], failure: Failure) -> Result<Failure> {
        let ids = failure.demands.into_iter().map(DemandId).collect();
        let unsolvable = Unsolvable { demands: ids, reasons: failure.reasons, ..Unsolvable::default() };
        self.with_successor(|solver| solver.narrow(demands, unsolvable)).map(Failure::of)
    }

    pub fn solve_around_conflicts(&self, demands: &[Demand]) -> Result<(Solution, Vec<Failure>)> {
        let partial = self.with_successor(|solver| solver.solve_around_conflicts(demands))?;
        Ok((partial.solution, partial.unsolvable.into_iter().map(Failure::of).collect()))
    }

    fn with_successor<T>(&self, work: impl FnOnce(solver::Solver) -> T) -> T {
        let favoured = self.favoured.clone().into_iter();
        let locked = favoured.map(|(name, (version, build))| (name, Favourite { version, build })).collect();
        let favourites = Favourites { locked, ..Favourites::default() };
        work(solver::Solver {
            universe: self.universe,
            favourites: &favourites,
            ignores_installed: self.ignores_installed,
        })
    }
}

impl Solution {
    pub fn meeting(&self, universe: &Universe, requirement: &Requirement) -> Vec<Pick> {
        let chosen = self.chosen_for(universe, requirement);
        chosen.iter().map(|id| Pick { name: id.name.0, index: id.position.0 }).collect()
    }
}

impl Universe<'_> {
    pub fn known(&self, name: &str) -> Option<usize> {
        self.id_of(name).map(|id| id.0)
    }

    pub fn load(&self, name: &str, positions: &[usize]) -> Result<usize> {
        self.matched_by(&Matches::new(name, positions.iter().copied()))?;
        Ok(self.look_up(name)?.0)
    }

    pub fn name(&self, number: usize) -> Rc<str> {
        self.name_of(NameId(number))
    }

    pub fn candidates(&self, name: usize) -> Candidates {
        self.candidates_of(NameId(name))
    }

    pub fn candidate(&self, pick: Pick) -> Rc<Candidate> {
        self.get(pick.id())
    }

    pub fn relations(&self, pick: Pick) -> Result<Rc<Relations>> {
        let needs = self.relations_of(pick.id())?;
        let copies =
            |list: &[Rc<Requirement>]| list.iter().map(|shared| Requirement::clone(shared)).collect();
        let mut relations = Relations::default();
        relations.requires = copies(&needs.requires);
        relations.forbids = copies(&needs.forbids);
        relations.unusable.clone_from(&needs.unusable);
        relations.inquiry = needs.inquiry.as_deref().cloned();
        Ok(relations.into())
    }
}
