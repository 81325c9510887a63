//! Turns the solver's proof that there is no solution into a few sentences.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use indexmap::IndexSet;
use petgraph::visit::EdgeRef;
use resolvo::conflict::{ConflictCause, ConflictEdge, ConflictGraph, ConflictNode};
use resolvo::{Interner, Requirement, SolvableId};
use underlay_plugin_api::resolve::{Standing, Use};

use super::provider::{Origin, Provider};
use super::{Failure, Pick, Universe, package_name};
use crate::Result;
use crate::basics::words;

const MOST_SENTENCES: usize = 12;

pub fn picks<'a>(
    provider: &'a Provider,
    proof: &'a ConflictGraph<SolvableId>,
) -> impl Iterator<Item = Pick> + 'a {
    proof.graph.node_weights().filter_map(|node| match node {
        ConflictNode::Solvable(solvable) => Some(provider.pick(*solvable)),
        _ => None,
    })
}

pub fn failure(provider: &Provider, proof: &ConflictGraph<SolvableId>) -> Result<Failure> {
    let (universe, graph) = (provider.solver.universe, &proof.graph);
    let depths = petgraph::algo::dijkstra(graph, proof.root_node, None, |_| 1);
    let mut demands = BTreeSet::new();
    // What is said of some versions of a name, and how near to the file the nearest of them is.
    let mut statements: BTreeMap<(String, String), (usize, BTreeSet<Pick>)> = BTreeMap::new();
    let mut conclusions = BTreeSet::new();
    let pins = pins(provider, proof);
    let is_pinned_out = |pick: Pick| {
        pins.iter().any(|pin| pin.iter().all(|allowed| allowed.name == pick.name && *allowed != pick))
    };

    for edge in graph.edge_references() {
        let subject = match graph[edge.source()] {
            ConflictNode::Solvable(solvable) => Some(provider.pick(solvable)),
            _ => None,
        };
        let predicate =
            match (edge.weight(), &graph[edge.target()]) {
                (ConflictEdge::Requires(requirement), target) => {
                    let first = match *requirement {
                        Requirement::Single(set) => Some(set),
                        Requirement::Union(union) => provider.version_sets_in_union(union).next(),
                    };
                    let Some(origin) = first.map(|set| provider.set(set).origin.clone()) else { continue };
                    demands.extend(origin.demand);
                    if matches!(target, ConflictNode::UnresolvedDependency) {
                        conclusions.insert(nothing_fits(universe, &origin)?);
                    }
                    match origin.purpose {
                        Use::Keep => continue,
                        // A feature's tie to its own package says nothing.
                        _ if subject.is_some_and(|pick| is_about(universe, pick, &origin)) => continue,
                        _ => format!("needs `{}`", origin.text),
                    }
                }
                (ConflictEdge::Conflict(ConflictCause::Constrains(set)), _) => {
                    let origin = provider.set(*set).origin.clone();
                    demands.extend(origin.demand);
                    format!("rules out `{}`", origin.text)
                }
                (ConflictEdge::Conflict(_), ConflictNode::Excluded(reason)) => {
                    provider.display_string(*reason).to_string()
                }
                (ConflictEdge::Conflict(_), _) => {
                    let name = subject.map(|pick| universe.name(pick.name));
                    conclusions.extend(name.map(|name| {
                        format!("Only one version of `{}` can be installed.", package_name(&name))
                    }));
                    continue;
                }
            };
        let Some(pick) = subject.filter(|pick| !is_pinned_out(*pick)) else { continue };
        let depth = depths.get(&edge.source()).copied().unwrap_or(usize::MAX);
        let key = (package_name(&universe.name(pick.name)).to_owned(), predicate);
        let (nearest, picks) = statements.entry(key).or_insert((depth, BTreeSet::new()));
        *nearest = depth.min(*nearest);
        picks.insert(pick);
    }

    let mut statements = Vec::from_iter(statements);
    statements.sort_by_key(|((name, _), (depth, picks))| {
        (*depth, name.clone(), picks.first().map(|pick| pick.index))
    });
    let sentence = |((name, predicate), (_, picks)): ((String, String), (usize, BTreeSet<Pick>))| {
        format!("{} {predicate}.", subject(universe, &name, &picks))
    };
    let statements = shortened(statements.into_iter().map(sentence).collect());
    Ok(Failure { demands, reasons: [statements, shortened(Vec::from_iter(conclusions))].concat() })
}

/// The candidates of each of the file's own demands. What is wrong with any other version is beside the point.
fn pins(provider: &Provider, proof: &ConflictGraph<SolvableId>) -> Vec<Vec<Pick>> {
    let mut pins: HashMap<_, Vec<_>> = HashMap::new();
    for edge in proof.graph.edges(proof.root_node) {
        if let (ConflictEdge::Requires(requirement), ConflictNode::Solvable(solvable)) =
            (edge.weight(), &proof.graph[edge.target()])
        {
            pins.entry(*requirement).or_default().push(provider.pick(*solvable));
        }
    }
    pins.into_values().collect()
}

fn is_about(universe: &Universe, pick: Pick, origin: &Origin) -> bool {
    origin.names.iter().all(|name| package_name(name) == package_name(&universe.name(pick.name)))
}

/// The subject of a sentence whose verb is in the singular.
fn subject(universe: &Universe, name: &str, picks: &BTreeSet<Pick>) -> String {
    let candidates: Vec<_> = picks.iter().map(|pick| universe.candidate(*pick)).collect();
    let versions: IndexSet<_> = candidates.iter().map(|candidate| candidate.version.as_str()).collect();
    let is_installed = candidates.iter().all(|candidate| candidate.standing == Standing::Installed);
    match Vec::from_iter(versions)[..] {
        [only] if is_installed => format!("The installed `{name}` {only}"),
        [only] => format!("`{name}` {only}"),
        ref several => format!("Each of `{name}` {}", words::short_list(several)),
    }
}

fn nothing_fits(universe: &Universe, origin: &Origin) -> Result<String> {
    let mut sentence = format!("Nothing matches `{}`", origin.text);
    for name in origin.names.iter().take(3) {
        let candidates = universe.candidates(universe.load(name, &[])?);
        let real = candidates.iter().filter(|candidate| candidate.standing != Standing::Removal);
        let versions: IndexSet<_> = real.map(|candidate| candidate.version.as_str()).collect();
        sentence += if sentence.ends_with('`') && name == &origin.names[0] { ": " } else { ", and " };
        sentence += &match Vec::from_iter(versions)[..] {
            [] => format!("no repository has `{}`", package_name(name)),
            ref versions => format!("`{}` has {}", package_name(name), words::short_list(versions)),
        };
    }
    Ok(sentence + ".")
}

fn shortened(mut sentences: Vec<String>) -> Vec<String> {
    if sentences.len() > MOST_SENTENCES {
        let left_out = sentences.split_off(MOST_SENTENCES - 1).len();
        sentences.push(format!("({left_out} more reasons are left out.)"));
    }
    sentences
}
