//! The order in which the packages of a transaction are installed.

use std::collections::HashMap;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use underlay_plugin_api::resolve::LockedPackage;

/// The packages with each after those that it requires. Those of a cycle stay together.
pub fn install_order(packages: &[LockedPackage]) -> Vec<LockedPackage> {
    let mut sorted: Vec<_> = packages.iter().collect();
    sorted.sort_by_key(|package| std::cmp::Reverse(&package.name));
    let mut graph = DiGraph::new();
    let nodes: HashMap<_, _> =
        sorted.iter().map(|package| (&package.name, graph.add_node(*package))).collect();
    for package in &sorted {
        for required in package.requires.iter().filter_map(|name| nodes.get(name)) {
            graph.add_edge(nodes[&package.name], *required, ());
        }
    }
    kosaraju_scc(&graph).into_iter().flatten().map(|node| graph[node].clone()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn requirements_come_first_and_a_cycle_stays_together_in_any_input_order() {
        let package = |(name, requires): (&str, &str)| {
            let mut package = LockedPackage::new(name, "1", Default::default());
            package.requires = requires.chars().map(String::from).collect();
            package
        };
        let mut packages = [("a", "bx"), ("b", "c"), ("c", "bd"), ("d", "")].map(package);
        let names = |packages: &[_]| {
            String::from_iter(install_order(packages).into_iter().map(|package| package.name))
        };
        let order = names(&packages);
        assert!(order == "dbca" || order == "dcba", "{order}");
        packages.reverse();
        assert_eq!(names(&packages), order);
    }
}
