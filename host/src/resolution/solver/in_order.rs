//! Looks for the solution that users of pip and uv expect, with the steps of `pubgrub`.
//!
//! Most demands have many solutions, and the order in which packages are decided picks one: an earlier
//! package gets its best version, and a later one the best that still fits. `resolvo` has an order of
//! its own, in which a package can lose years so that a dependency of it keeps one release. Here packages
//! go in the order that they are first required. One that keeps being turned down moves to the front, and
//! the one that it is turned down for moves to the back.
//!
//! This finds solutions and nothing else. Last resorts, alternatives and explanations are left to the rounds.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::convert::Infallible;
use std::fmt;
use std::rc::Rc;

use indexmap::IndexMap;
use pubgrub::{ConflictId, Dependencies, DependencyProvider, Id, PackageResolutionStatistics, Ranges, State};
use underlay_plugin_api::resolve::{Demand, Requirement, Standing};

use super::preference::WantsNewest;
use super::{Solution, Solver, package_name};
use crate::Result;
use crate::resolution::ids::{CandidateId, NameId, Position};

/// How often a package is turned down, or turns others down, before it moves. uv waits as long.
const PATIENCE: usize = 5;

/// `None` if there is no solution, or if it takes more than this search can do.
pub fn solve(solver: Solver, demands: &[&Demand]) -> Result<Option<Solution>> {
    let mut search = Search {
        solver,
        state: State::init(Node::Demands, 0),
        wants_newest: WantsNewest::of(demands.iter().copied()),
        vetoed: HashSet::new(),
        admitted_by: HashMap::new(),
        queue: IndexMap::new(),
        expanded: HashSet::new(),
    };
    for veto in demands.iter().filter(|demand| demand.is_veto) {
        for matches in &veto.requirement.options {
            search.vetoed.extend(solver.universe.matched_by(matches)?);
        }
    }
    let required = demands.iter().filter(|demand| !demand.is_veto).map(|demand| &demand.requirement);
    search.run(&Vec::from_iter(required))
}

/// What `pubgrub` calls a package. Its versions are positions in a list of candidates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Node {
    Demands,
    Name(NameId),
}

type Positions = Ranges<usize>;

/// The greater goes first.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Urgency {
    InTheWay,
    #[default]
    Usual,
    OftenTurnedDown,
    /// Some requirement leaves it no choice.
    Pinned,
}

/// A package in the queue, with all its features.
#[derive(Default)]
struct Queued {
    urgency: Urgency,
    times_turned_down: usize,
    times_in_the_way: usize,
}

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Priority {
    urgency: Urgency,
    arrival: Reverse<usize>,
    /// A feature goes before its package, which it then pins.
    is_feature: bool,
}

struct Search<'a> {
    solver: Solver<'a>,
    state: State<Types>,
    wants_newest: WantsNewest,
    vetoed: HashSet<CandidateId>,
    /// The candidates whose requirements admit one that is held back. `None` stands for a demand.
    admitted_by: HashMap<CandidateId, Vec<Option<CandidateId>>>,
    /// By the package's name, in order of arrival.
    queue: IndexMap<String, Queued>,
    /// The candidates whose requirements `pubgrub` has.
    expanded: HashSet<CandidateId>,
}

impl Search<'_> {
    fn run(&mut self, required: &[&Requirement]) -> Result<Option<Solution>> {
        let mut last = self.state.root_package;
        if self.state.unit_propagation(last).is_err() || !self.expand(last, None, required)? {
            return Ok(None);
        }
        loop {
            let Ok(conflicts) = self.state.unit_propagation(last) else { return Ok(None) };
            for (turned_down, conflict) in conflicts {
                self.note_conflict(turned_down, &conflict);
            }
            self.move_back_those_in_the_way();

            let Some((node, allowed)) = self.next_undecided() else {
                return Ok(Some(Solution(self.decided().map(|chosen| (chosen.name, chosen)).collect())));
            };
            last = node;
            let Some(candidate) = self.best(node, &allowed) else {
                self.state.add_no_versions(node, allowed);
                continue;
            };
            if !self.expanded.insert(candidate) {
                self.state.partial_solution.add_decision(node, candidate.position.0);
                continue;
            }
            let relations = self.solver.universe.relations_of(candidate)?;
            if relations.unusable.is_some() {
                self.state.add_no_versions(node, only(candidate.position.0));
            } else if !relations.forbids.is_empty()
                || !self.expand(
                    node,
                    Some(candidate),
                    &Vec::from_iter(relations.requires.iter().map(Rc::as_ref)),
                )?
            {
                return Ok(None);
            }
        }
    }

    /// States the requirements of a candidate or of the demands, and decides on it unless they conflict.
    /// It returns false for a requirement with alternatives or a condition.
    fn expand(
        &mut self,
        node: Id<Node>,
        dependent: Option<CandidateId>,
        required: &[&Requirement],
    ) -> Result<bool> {
        let position = dependent.map_or(0, |candidate| candidate.position.0);
        let mut dependencies: IndexMap<Node, Positions> = IndexMap::new();
        for requirement in required {
            let ([matches], []) = (&requirement.options[..], &requirement.when[..]) else { return Ok(false) };
            let name = self.solver.universe.look_up(&matches.name)?;
            let allowed = positions_of(&self.solver.universe.matched_by(matches)?);
            let known = dependencies.entry(Node::Name(name)).or_insert_with(Positions::full);
            *known = known.intersection(&allowed);

            for admitted in
                matches.admits.iter().map(|position| CandidateId { name, position: Position(*position) })
            {
                self.admitted_by.entry(admitted).or_default().push(dependent);
            }
            let queued = self.queue.entry(package_name(&matches.name).into()).or_default();
            if matches.candidates.len() == 1 && queued.urgency == Urgency::Usual {
                queued.urgency = Urgency::Pinned;
            }
        }
        // A candidate may require its own name, which `pubgrub` does not allow.
        if dependencies
            .shift_remove(&self.state.package_store[node])
            .is_some_and(|own| !own.contains(&position))
        {
            self.state.add_no_versions(node, only(position));
        } else if let Some(conflict) =
            self.state.add_package_version_dependencies(node, position, only(position), dependencies)
        {
            self.note_conflict(node, &conflict);
        }
        Ok(true)
    }

    fn next_undecided(&mut self) -> Option<(Id<Node>, Positions)> {
        let Self { state: State { partial_solution, package_store, .. }, queue, solver, .. } = self;
        let priority = |node: Id<Node>, _: &Positions| {
            let Node::Name(name) = package_store[node] else { return Priority::default() };
            let known = queue.get_full(package_name(&solver.universe.name_of(name)));
            known.map_or_else(Priority::default, |(arrival, _, queued)| Priority {
                urgency: queued.urgency,
                arrival: Reverse(arrival),
                is_feature: solver.universe.is_feature(name),
            })
        };
        partial_solution.pick_highest_priority_pkg(priority).map(|(node, allowed)| (node, allowed.clone()))
    }

    /// A candidate that only a dropped choice has admitted comes after all others.
    fn best(&self, node: Id<Node>, allowed: &Positions) -> Option<CandidateId> {
        let Node::Name(name) = self.state.package_store[node] else { return None };
        let solver = self.solver;
        let mut ranked = Vec::new();
        for candidate in
            solver.universe.all_of(name).filter(|candidate| allowed.contains(&candidate.position.0))
        {
            let standing = solver.universe.get(candidate).standing;
            let is_held_back =
                matches!(standing, Standing::LastResort | Standing::OnRequest | Standing::Removal)
                    && !solver.is_favourite(candidate);
            let admitters = self.admitted_by.get(&candidate).map_or(&[][..], Vec::as_slice);
            if self.vetoed.contains(&candidate)
                || solver.obstacle(candidate).is_some()
                || is_held_back && admitters.is_empty()
            {
                continue;
            }
            let is_admitted =
                admitters.iter().any(|admitter| admitter.is_none_or(|admitter| self.is_decided(admitter)));
            let preference = solver.preference(candidate, is_admitted, &self.wants_newest);
            ranked.push((is_held_back && !is_admitted, preference, candidate));
        }
        ranked.into_iter().min().map(|(.., candidate)| candidate)
    }

    fn decided(&self) -> impl Iterator<Item = CandidateId> {
        self.state.partial_solution.extract_solution().filter_map(|(node, position)| {
            match self.state.package_store[node] {
                Node::Name(name) => Some(CandidateId { name, position: Position(position) }),
                Node::Demands => None,
            }
        })
    }

    fn is_decided(&self, candidate: CandidateId) -> bool {
        self.decided().any(|decided| decided == candidate)
    }

    fn package_at(&self, node: Id<Node>) -> Option<String> {
        let Node::Name(name) = self.state.package_store[node] else { return None };
        Some(package_name(&self.solver.universe.name_of(name)).into())
    }

    fn note_conflict(&mut self, turned_down: Id<Node>, conflict: &ConflictId<Types>) {
        let Some(turned_down) = self.package_at(turned_down) else { return };
        let mut others = HashSet::<String>::from_iter(
            self.state.conflict_packages(conflict).filter_map(|node| self.package_at(node)),
        );
        others.remove(&turned_down);
        for other in &others {
            self.queue[other].times_in_the_way += 1;
        }
        let queued = &mut self.queue[&turned_down];
        queued.times_turned_down += usize::from(!others.is_empty());
        if queued.times_turned_down >= PATIENCE && queued.urgency == Urgency::Usual {
            queued.urgency = Urgency::OftenTurnedDown;
        }
    }

    /// Each is undecided again, so that it follows the packages that it has turned down.
    fn move_back_those_in_the_way(&mut self) {
        let mut moved = HashSet::new();
        for (package, queued) in &mut self.queue {
            if queued.times_in_the_way >= PATIENCE
                && matches!(queued.urgency, Urgency::Usual | Urgency::Pinned)
            {
                queued.urgency = Urgency::InTheWay;
                moved.insert(package.clone());
            }
        }
        if moved.is_empty() {
            return;
        }
        let mut decided = self.state.partial_solution.extract_solution().map(|(node, _)| node);
        let earliest =
            decided.find(|node| self.package_at(*node).is_some_and(|package| moved.contains(&package)));
        drop(decided);
        if let Some(node) = earliest {
            self.state.backtrack_package(node);
        }
    }
}

fn only(position: usize) -> Positions {
    Positions::between(position, position + 1)
}

fn positions_of(candidates: &[CandidateId]) -> Positions {
    let mut positions = Vec::from_iter(candidates.iter().map(|candidate| candidate.position.0));
    positions.sort_unstable();
    let runs = positions.chunk_by(|a, b| b - a <= 1);
    runs.fold(Positions::empty(), |all, run| all.union(&Positions::between(run[0], run[run.len() - 1] + 1)))
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self:?}")
    }
}

/// Tells `pubgrub` its types. The search takes the steps itself, so none of the methods is called.
struct Types;

impl DependencyProvider for Types {
    type P = Node;
    type V = usize;
    type VS = Positions;
    type Priority = Priority;
    type M = String;
    type Err = Infallible;

    fn prioritize(&self, _: &Node, _: &Positions, _: &PackageResolutionStatistics) -> Priority {
        unreachable!()
    }

    fn choose_version(&self, _: &Node, _: &Positions) -> Result<Option<usize>, Infallible> {
        unreachable!()
    }

    fn get_dependencies(
        &self,
        _: &Node,
        _: &usize,
    ) -> Result<Dependencies<Node, Positions, String>, Infallible> {
        unreachable!()
    }
}
