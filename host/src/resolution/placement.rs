//! Gives each chosen package to the first phase that needs it.

use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};

use indexmap::IndexSet;
use petgraph::graph::DiGraph;
use underlay_plugin_api::resolve::{Requirement, Standing, Use};

use super::solver::{Pick, Solution, Universe, package_name};
use crate::basics::words;
use crate::{Error, Result};

/// The graph of a solution, built up phase by phase.
pub struct Placement<'a> {
    universe: &'a Universe<'a>,
    solution: &'a Solution,
    /// What earlier phases have brought or found.
    settled: HashSet<Pick>,
    edges: HashMap<Pick, Vec<(Pick, Use)>>,
    /// The names that each package requires, with those of its features.
    requires: HashMap<String, BTreeSet<String>>,
}

/// What one phase's demands lead to. It includes features, and packages that are there already.
#[derive(Default)]
pub struct Placed {
    pub lasting: IndexSet<Pick>,
    pub temporary: IndexSet<Pick>,
}

impl<'a> Placement<'a> {
    pub fn new(universe: &'a Universe<'a>, solution: &'a Solution) -> Self {
        Self { universe, solution, settled: HashSet::new(), edges: HashMap::new(), requires: HashMap::new() }
    }

    /// Places the next phase.
    pub fn place(&mut self, lasting: &[&Requirement], temporary: &[&Requirement]) -> Result<Placed> {
        let mut placed = Placed { lasting: self.reach(lasting, Vec::new())?, ..Placed::default() };
        self.settled.extend(&placed.lasting);
        placed.temporary = self.reach(temporary, Vec::new())?;
        // A loan can be taken back, and an upgrade that it caused cannot.
        let upgrades =
            placed.temporary.iter().copied().filter(|pick| self.replaces_installed(*pick)).collect();
        let stays = self.reach(&[], upgrades)?;
        placed.temporary.retain(|pick| !stays.contains(pick));
        self.settled.extend(&stays);
        placed.lasting.extend(stays);
        Ok(placed)
    }

    fn replaces_installed(&self, pick: Pick) -> bool {
        let mut candidates = self.universe.candidates(pick.name).to_vec().into_iter().enumerate();
        candidates.any(|(index, candidate)| index != pick.index && candidate.standing == Standing::Installed)
    }

    /// The choice that meets a requirement, by preference one that costs nothing more.
    pub fn meet(&self, requirement: &Requirement) -> Option<Pick> {
        self.cheapest(&self.solution.meeting(self.universe, requirement), &IndexSet::new())
    }

    fn cheapest(&self, options: &[Pick], reached: &IndexSet<Pick>) -> Option<Pick> {
        let is_free = |pick: &&Pick| {
            self.settled.contains(pick)
                || reached.contains(*pick)
                || self.universe.candidate(**pick).standing == Standing::Installed
        };
        options.iter().find(is_free).or(options.first()).copied()
    }

    /// All that is not settled and that the roots lead to. A choice between alternatives waits until
    /// everything certain is in, which often makes it for free.
    fn reach(&mut self, requirements: &[&Requirement], roots: Vec<Pick>) -> Result<IndexSet<Pick>> {
        let (universe, solution) = (self.universe, self.solution);
        let mut reached = IndexSet::new();
        let options = requirements
            .iter()
            .map(|it| solution.meeting(universe, it))
            .chain(roots.into_iter().map(|it| vec![it]));
        let mut pending: VecDeque<_> = options.map(|options| (None, options)).collect();
        pending.make_contiguous().sort_by_key(|(_, options)| options.len());
        while let Some((source, options)) = pending.pop_front() {
            let Some(pick) = self.cheapest(&options, &reached) else { continue };
            if let Some((from, purpose)) = source {
                self.link(from, pick, purpose);
            }
            if self.settled.contains(&pick) || !reached.insert(pick) {
                continue;
            }
            for requirement in &universe.relations(pick)?.requires {
                let next = (Some((pick, requirement.purpose)), solution.meeting(universe, requirement));
                if next.1.len() > 1 { pending.push_back(next) } else { pending.push_front(next) }
            }
        }
        Ok(reached)
    }

    fn link(&mut self, from: Pick, to: Pick, purpose: Use) {
        self.edges.entry(from).or_default().push((to, purpose));
        let [source, target] = [from, to].map(|pick| package_name(&self.universe.name(pick.name)).to_owned());
        if purpose != Use::Keep
            && source != target
            && self.universe.candidate(to).standing != Standing::Virtual
        {
            self.requires.entry(source).or_default().insert(target);
        }
    }

    /// The names of the packages that meet the requirements of one.
    pub fn requires(&self, name: &str) -> Vec<String> {
        self.requires.get(name).into_iter().flatten().cloned().collect()
    }

    /// Whether any of `targets` can be reached from a requirement.
    pub fn leads_to(&self, requirement: &Requirement, targets: &[String]) -> bool {
        let (mut pending, mut seen) = (Vec::from_iter(self.meet(requirement)), HashSet::new());
        while let Some(pick) = pending.pop() {
            if seen.insert(pick) {
                pending.extend(self.edges.get(&pick).into_iter().flatten().map(|(to, _)| to));
            }
        }
        seen.iter().any(|pick| targets.iter().any(|name| *name == *self.universe.name(pick.name)))
    }

    /// Packages may need each other to run. They cannot need each other to be built.
    pub fn check_build_cycles(&self) -> Result {
        let mut graph = DiGraph::new();
        let nodes: HashMap<_, _> = self.edges.keys().map(|pick| (*pick, graph.add_node(*pick))).collect();
        for (from, edges) in &self.edges {
            let for_builds = edges.iter().filter(|(_, purpose)| *purpose == Use::Build);
            for to in for_builds.filter_map(|(to, _)| nodes.get(to)) {
                graph.add_edge(nodes[from], *to, ());
            }
        }
        let cycles = petgraph::algo::kosaraju_scc(&graph).into_iter().filter(|group| group.len() > 1);
        let names = cycles
            .map(|cycle| BTreeSet::from_iter(cycle.iter().map(|node| self.universe.name(graph[*node].name))));
        names.min().map_or(Ok(()), |names| {
            Err(Error::new(format!("{} need each other to be built", words::quoted_list(names)))
                .hint("Pin one of them to a version that does not."))
        })
    }
}
