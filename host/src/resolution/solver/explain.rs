//! Turns the solver's proof that there is no solution into a few sentences.
//!
//! The proof is a graph. It starts at the file, and each edge says that its source needs or rules out its
//! target. An edge becomes a statement about some versions ("`a` 1 needs `b>1`."), or a conclusion
//! ("Only one version of `b` can be installed."). The statements nearest to the file come first.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use indexmap::IndexSet;
use petgraph::visit::EdgeRef;
use resolvo::conflict::{ConflictCause, ConflictEdge, ConflictGraph, ConflictNode};
use resolvo::{Interner, Requirement, SolvableId};
use underlay_plugin_api::resolve::{Constraint, Standing, Use};

use super::round::{Round, Wording};
use super::{Universe, Unsolvable, package_name};
use crate::Result;
use crate::basics::words;
use crate::resolution::ids::{CandidateId, DemandId};

const MOST_SENTENCES: usize = 12;
/// How many names of a requirement's options have their versions listed.
const MOST_NAMES: usize = 3;

type Proof = ConflictGraph<SolvableId>;

/// What is said about some versions of a package.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Statement {
    package: String,
    /// The rest of the sentence, such as "needs `b>1`".
    predicate: String,
}

/// The versions that a statement holds for.
struct Subjects {
    candidates: BTreeSet<CandidateId>,
    /// How many edges lie between the file and the nearest of them.
    distance: usize,
}

struct Explanation<'a> {
    round: &'a Round<'a>,
    universe: &'a Universe<'a>,
    /// The candidates that each of the file's own demands allows.
    allowed_by_demands: Vec<Vec<CandidateId>>,
    demands: BTreeSet<DemandId>,
    constraints: Vec<Constraint>,
    statements: BTreeMap<Statement, Subjects>,
    conclusions: BTreeSet<String>,
    advice: BTreeSet<String>,
    lacks_a_package: bool,
    /// Whether some path of the proof ends for another reason than that.
    has_other_obstacle: bool,
}

pub fn candidates_in(round: &Round, proof: &Proof) -> Vec<CandidateId> {
    proof.graph.node_weights().filter_map(|node| candidate_at(round, node)).collect()
}

pub fn explain(round: &Round, proof: &Proof) -> Result<Unsolvable> {
    let mut explanation = Explanation {
        round,
        universe: round.solver.universe,
        allowed_by_demands: allowed_by_demands(round, proof),
        demands: BTreeSet::new(),
        constraints: Vec::new(),
        statements: BTreeMap::new(),
        conclusions: BTreeSet::new(),
        advice: BTreeSet::new(),
        lacks_a_package: false,
        has_other_obstacle: false,
    };
    let distances = petgraph::algo::dijkstra(&proof.graph, proof.root_node, None, |_| 1);
    for edge in proof.graph.edge_references() {
        let source = candidate_at(round, &proof.graph[edge.source()]);
        let predicate = explanation.read_edge(source, edge.weight(), &proof.graph[edge.target()])?;
        if let (Some(source), Some(predicate)) = (source, predicate) {
            explanation.state(
                source,
                predicate,
                distances.get(&edge.source()).copied().unwrap_or(usize::MAX),
            );
        }
    }
    Ok(explanation.finish())
}

fn candidate_at(round: &Round, node: &ConflictNode<SolvableId>) -> Option<CandidateId> {
    match node {
        ConflictNode::Solvable(solvable) => Some(round.candidate(*solvable)),
        _ => None,
    }
}

fn allowed_by_demands(round: &Round, proof: &Proof) -> Vec<Vec<CandidateId>> {
    let mut allowed: HashMap<Requirement, Vec<CandidateId>> = HashMap::new();
    for edge in proof.graph.edges(proof.root_node) {
        if let ConflictEdge::Requires(requirement) = edge.weight()
            && let Some(candidate) = candidate_at(round, &proof.graph[edge.target()])
        {
            allowed.entry(*requirement).or_default().push(candidate);
        }
    }
    allowed.into_values().collect()
}

impl Explanation<'_> {
    /// Notes the demands and conclusions of an edge, and returns what it says about its source, if anything.
    fn read_edge(
        &mut self,
        source: Option<CandidateId>,
        edge: &ConflictEdge<SolvableId>,
        target: &ConflictNode<SolvableId>,
    ) -> Result<Option<String>> {
        match (edge, target) {
            (ConflictEdge::Requires(requirement), _) => {
                let is_unmet = matches!(target, ConflictNode::UnresolvedDependency);
                self.read_requirement(source, *requirement, is_unmet)
            }
            (ConflictEdge::Conflict(ConflictCause::Constrains(set)), _) => {
                let wording = self.round.wording(*set);
                self.demands.extend(wording.demand);
                self.has_other_obstacle = true;
                Ok(Some(match &wording.spared {
                    Some(spared) => format!("rules out `{}` other than `{spared}`", wording.text),
                    None => format!("rules out `{}`", wording.text),
                }))
            }
            (ConflictEdge::Conflict(_), ConflictNode::Excluded(reason)) => {
                let is_beside_the_point = source.is_some_and(|source| self.is_ruled_out_by_the_file(source));
                self.has_other_obstacle |= !is_beside_the_point;
                if let Some(constraint) =
                    source.and_then(|source| self.round.solver.constraint_against(source))
                    && !is_beside_the_point
                    && self
                        .constraints
                        .iter()
                        .all(|known| (known.phase, &known.place) != (constraint.phase, &constraint.place))
                {
                    self.constraints.push(constraint);
                }
                Ok(Some(self.round.display_string(*reason).to_string()))
            }
            (ConflictEdge::Conflict(_), _) => {
                self.has_other_obstacle = true;
                if let Some(source) = source {
                    let package = self.universe.package_of(source);
                    self.conclusions.insert(format!("Only one version of `{package}` can be installed."));
                }
                Ok(None)
            }
        }
    }

    fn read_requirement(
        &mut self,
        source: Option<CandidateId>,
        requirement: Requirement,
        is_unmet: bool,
    ) -> Result<Option<String>> {
        // All the sets of a union have the same wording.
        let set = match requirement {
            Requirement::Single(set) => Some(set),
            Requirement::Union(union) => self.round.version_sets_in_union(union).next(),
        };
        let Some(wording) = set.map(|set| self.round.wording(set)) else { return Ok(None) };
        self.demands.extend(wording.demand);
        if is_unmet {
            self.conclude_that_nothing_matches(&wording)?;
            self.advice.extend(wording.advice.clone());
        }

        // A feature's tie to its own package says nothing, and nor does the duty to keep an installed one working.
        let is_own = |source: CandidateId| {
            wording.names.iter().all(|name| package_name(name) == self.universe.package_of(source))
        };
        let is_worth_saying = wording.purpose != Use::Keep && !source.is_some_and(is_own);
        Ok(is_worth_saying.then(|| format!("needs `{}`", wording.text)))
    }

    fn conclude_that_nothing_matches(&mut self, wording: &Wording) -> Result {
        let mut what_exists = Vec::new();
        let mut has_some_version = false;
        for name in &wording.names {
            let candidates = self.universe.candidates_of(self.universe.look_up(name)?);
            let real = candidates.iter().filter(|candidate| candidate.standing != Standing::Removal);
            let versions =
                Vec::from_iter(IndexSet::<&str>::from_iter(real.map(|candidate| candidate.version.as_str())));
            has_some_version |= !versions.is_empty();
            what_exists.push(match versions[..] {
                [] => format!("no repository has `{}`", package_name(name)),
                _ => format!("`{}` has {}", package_name(name), words::short_list(&versions)),
            });
        }
        self.lacks_a_package |= !has_some_version;
        self.has_other_obstacle |= has_some_version;

        what_exists.truncate(MOST_NAMES);
        let colon = if what_exists.is_empty() { "" } else { ": " };
        self.conclusions.insert(format!(
            "Nothing matches `{}`{colon}{}.",
            wording.text,
            what_exists.join(", and ")
        ));
        Ok(())
    }

    /// Whether a demand allows only other versions of its name. What is wrong with it is then beside the point.
    fn is_ruled_out_by_the_file(&self, candidate: CandidateId) -> bool {
        let is_another_version =
            |allowed: &CandidateId| allowed.name == candidate.name && *allowed != candidate;
        self.allowed_by_demands.iter().any(|allowed| allowed.iter().all(is_another_version))
    }

    fn state(&mut self, subject: CandidateId, predicate: String, distance: usize) {
        if self.is_ruled_out_by_the_file(subject) {
            return;
        }
        let statement = Statement { package: self.universe.package_of(subject), predicate };
        let subjects =
            self.statements.entry(statement).or_insert(Subjects { candidates: BTreeSet::new(), distance });
        subjects.candidates.insert(subject);
        subjects.distance = subjects.distance.min(distance);
    }

    fn finish(self) -> Unsolvable {
        let mut statements = Vec::from_iter(&self.statements);
        statements.sort_by_key(|(statement, subjects)| {
            let best_version = subjects.candidates.first().map(|candidate| candidate.position);
            (subjects.distance, &statement.package, best_version)
        });
        let sentences =
            statements.into_iter().map(|(statement, subjects)| self.sentence(statement, subjects));
        let mut reasons = shortened(sentences.collect());
        reasons.extend(shortened(Vec::from_iter(self.conclusions)));
        reasons.extend(self.advice);
        Unsolvable {
            demands: self.demands,
            constraints: self.constraints,
            holds: BTreeSet::new(),
            reasons,
            is_for_want_of_a_package: self.lacks_a_package && !self.has_other_obstacle,
        }
    }

    /// Its subject is always in the singular, as the predicate's verb is.
    fn sentence(&self, Statement { package, predicate }: &Statement, subjects: &Subjects) -> String {
        let candidates =
            Vec::from_iter(subjects.candidates.iter().map(|candidate| self.universe.get(*candidate)));
        let versions: IndexSet<_> = candidates.iter().map(|candidate| candidate.version.as_str()).collect();
        let is_installed = candidates
            .iter()
            .all(|candidate| candidate.standing == Standing::Installed && candidate.hold.is_none());
        match Vec::from_iter(versions)[..] {
            [only] if is_installed => format!("The installed `{package}` {only} {predicate}."),
            [only] => format!("`{package}` {only} {predicate}."),
            ref several => format!("Each of `{package}` {} {predicate}.", words::short_list(several)),
        }
    }
}

fn shortened(mut sentences: Vec<String>) -> Vec<String> {
    if sentences.len() > MOST_SENTENCES {
        let left_out = sentences.split_off(MOST_SENTENCES - 1).len();
        sentences.push(format!("({left_out} more reasons are left out.)"));
    }
    sentences
}
