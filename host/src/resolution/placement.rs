//! Gives each chosen package to the first phase that needs it.
//!
//! A solution is a flat set of candidates. Walking it from each phase's demands in turn tells which
//! phase is the first to reach a candidate, and which candidate meets each requirement.

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};

use indexmap::IndexSet;
use petgraph::graph::DiGraph;
use underlay_plugin_api::resolve::{Demand, Requirement, Standing, Use};

use crate::Result;
use crate::resolution::environment::Environment;
use crate::resolution::ids::{CandidateId, MemberId, SlotId, with_ids};
use crate::resolution::solver::{Solution, Universe};
use crate::resolution::timeline::Timeline;

/// The graph of a solution, built up phase by phase.
pub struct Placement<'a> {
    universe: &'a Universe<'a>,
    solution: &'a Solution,
    /// What earlier phases have installed for good, or have found there.
    settled: HashSet<CandidateId>,
    dependencies: HashMap<CandidateId, Vec<Dependency>>,
    /// The packages that each package requires, with those that its features do.
    required_packages: HashMap<String, BTreeSet<String>>,
}

/// The candidate that meets one requirement of another.
struct Dependency {
    on: CandidateId,
    purpose: Use,
}

/// What one phase's demands lead to. It includes features, and packages that are there already.
pub struct Placed {
    pub lasting: IndexSet<CandidateId>,
    pub temporary: IndexSet<CandidateId>,
}

pub struct PlacedPhase {
    pub member: MemberId,
    pub slot: SlotId,
    pub placed: Placed,
}

/// A requirement that the walk has yet to follow.
struct Unfollowed {
    /// The chosen candidates that meet it, best first.
    options: Vec<CandidateId>,
    /// The candidate that has it. `None` for a demand.
    dependent: Option<CandidateId>,
    purpose: Use,
}

impl Unfollowed {
    fn start(options: Vec<CandidateId>) -> Self {
        Self { options, dependent: None, purpose: Use::Run }
    }
}

impl<'a> Placement<'a> {
    pub fn new(universe: &'a Universe<'a>, solution: &'a Solution) -> Self {
        Self {
            universe,
            solution,
            settled: HashSet::new(),
            dependencies: HashMap::new(),
            required_packages: HashMap::new(),
        }
    }

    /// Places each planned member. What history asks for and lacks goes to the next one that has demands.
    pub fn place_members(
        &mut self,
        timeline: &Timeline,
        environment: &Environment,
        demands: &[Demand],
    ) -> Result<Vec<PlacedPhase>> {
        let mut waiting = Vec::from_iter(demands.iter().filter(|demand| !demand.is_veto));
        let mut phases = Vec::new();
        for (member_id, member) in with_ids(&environment.members) {
            if timeline[member.slot].is_installed {
                continue;
            }
            let mut lasting = Vec::new();
            let mut temporary = Vec::new();
            if waiting.iter().any(|demand| MemberId::of(demand) == member_id) {
                for demand in waiting.extract_if(.., |demand| MemberId::of(demand) <= member_id) {
                    let list = if demand.is_temporary { &mut temporary } else { &mut lasting };
                    list.push(&demand.requirement);
                }
            }
            phases.push(PlacedPhase {
                member: member_id,
                slot: member.slot,
                placed: self.place(&lasting, &temporary)?,
            });
        }
        Ok(phases)
    }

    /// Places the next phase.
    pub fn place(&mut self, lasting: &[&Requirement], temporary: &[&Requirement]) -> Result<Placed> {
        let mut lasting = self.walk(self.starts(lasting))?;
        self.settled.extend(&lasting);
        let mut temporary = self.walk(self.starts(temporary))?;

        // A temporary package can be removed again, but an upgrade cannot be undone. So that stays, with all that it needs.
        let upgrades = temporary.iter().filter(|candidate| self.replaces_installed(**candidate));
        let staying = self.walk(upgrades.map(|upgrade| Unfollowed::start(vec![*upgrade])).collect())?;
        temporary.retain(|candidate| !staying.contains(candidate));
        self.settled.extend(&staying);
        lasting.extend(staying);
        Ok(Placed { lasting, temporary })
    }

    fn starts(&self, demanded: &[&Requirement]) -> Vec<Unfollowed> {
        demanded
            .iter()
            .map(|requirement| Unfollowed::start(self.solution.chosen_for(self.universe, requirement)))
            .collect()
    }

    fn replaces_installed(&self, candidate: CandidateId) -> bool {
        let is_other_and_installed = |other: CandidateId| {
            other != candidate && self.universe.get(other).standing == Standing::Installed
        };
        self.universe.all_of(candidate.name).any(is_other_and_installed)
    }

    /// All that `starts` lead to and that is not settled, in the order that it is reached.
    ///
    /// A requirement with several options waits until those with one are done, which often meets it for free.
    fn walk(&mut self, mut starts: Vec<Unfollowed>) -> Result<IndexSet<CandidateId>> {
        starts.sort_by_key(|start| start.options.len());
        let mut queue = VecDeque::from(starts);
        let mut reached = IndexSet::new();
        while let Some(Unfollowed { options, dependent, purpose }) = queue.pop_front() {
            let Some(candidate) = self.cheapest(&options, &reached) else { continue };
            if let Some(dependent) = dependent {
                self.record(dependent, Dependency { on: candidate, purpose });
            }
            let is_new = !self.settled.contains(&candidate) && reached.insert(candidate);
            if !is_new {
                continue;
            }
            for requirement in &self.universe.relations_of(candidate)?.requires {
                if !self.solution.makes_apply(self.universe, requirement) {
                    continue;
                }
                let options = self.solution.chosen_for(self.universe, requirement);
                let next = Unfollowed { options, dependent: Some(candidate), purpose: requirement.purpose };
                if next.options.len() > 1 { queue.push_back(next) } else { queue.push_front(next) }
            }
        }
        Ok(reached)
    }

    /// The first option that costs nothing more, or else the best.
    fn cheapest(&self, options: &[CandidateId], reached: &IndexSet<CandidateId>) -> Option<CandidateId> {
        let is_free = |option: &&CandidateId| {
            self.settled.contains(*option)
                || reached.contains(*option)
                || self.universe.get(**option).standing == Standing::Installed
        };
        options.iter().find(is_free).or(options.first()).copied()
    }

    fn record(&mut self, dependent: CandidateId, dependency: Dependency) {
        let package = self.universe.package_of(dependent);
        let required = self.universe.package_of(dependency.on);
        let is_virtual = self.universe.get(dependency.on).standing == Standing::Virtual;
        if dependency.purpose != Use::Keep && package != required && !is_virtual {
            self.required_packages.entry(package).or_default().insert(required);
        }
        self.dependencies.entry(dependent).or_default().push(dependency);
    }

    /// The candidate that meets a requirement.
    pub fn meet(&self, requirement: &Requirement) -> Option<CandidateId> {
        self.cheapest(&self.solution.chosen_for(self.universe, requirement), &IndexSet::new())
    }

    /// The names of the packages that meet the requirements of one.
    pub fn required_by(&self, package: &str) -> Vec<String> {
        self.required_packages.get(package).into_iter().flatten().cloned().collect()
    }

    /// Whether a requirement brings in any of `packages`, directly or not.
    pub fn leads_to(&self, requirement: &Requirement, packages: &[String]) -> bool {
        let mut pending = Vec::from_iter(self.meet(requirement));
        let mut seen = HashSet::new();
        while let Some(candidate) = pending.pop() {
            if packages.contains(&self.universe.package_of(candidate)) {
                return true;
            }
            if seen.insert(candidate) {
                pending.extend(
                    self.dependencies.get(&candidate).into_iter().flatten().map(|dependency| dependency.on),
                );
            }
        }
        false
    }

    /// The names in each group of packages that need each other to be built. To run, they may need each other.
    pub fn build_cycles(&self) -> BTreeSet<Vec<String>> {
        let mut graph = DiGraph::new();
        let nodes: HashMap<_, _> =
            self.dependencies.keys().map(|candidate| (*candidate, graph.add_node(*candidate))).collect();
        for (dependent, dependencies) in &self.dependencies {
            for dependency in dependencies.iter().filter(|dependency| dependency.purpose == Use::Build) {
                if let Some(needed) = nodes.get(&dependency.on) {
                    graph.add_edge(nodes[dependent], *needed, ());
                }
            }
        }
        let mut cycles = BTreeSet::new();
        for group in petgraph::algo::kosaraju_scc(&graph).into_iter().filter(|group| group.len() > 1) {
            let names = BTreeSet::from_iter(group.iter().map(|node| self.universe.package_of(graph[*node])));
            cycles.insert(Vec::from_iter(names));
        }
        cycles
    }
}
