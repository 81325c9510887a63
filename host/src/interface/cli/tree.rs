//! `underlay tree` shows the resolved packages as a tree or a graph.

use std::collections::HashSet;

use petgraph::dot::{Config, Dot};
use petgraph::graph::DiGraph;
use serde_json::json;

use super::options::{Format, Options};
use super::output;
use super::resolution::Resolution;
use crate::Result;
use crate::documents::lockfile::environment_name;
use crate::documents::lockfile::graph::{Graph, Key, Stay};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    resolution: Resolution,

    /// Print a Graphviz graph
    #[arg(long)]
    dot: bool,
}

pub fn run(args: &Args, options: &Options) -> Result {
    let parts = args.resolution.with(options, |request| request.current())?;
    let mut packages = Vec::new();
    for part in &parts {
        let (graph, platform) = (Graph::of(&part.lockfile), part.platform());
        match options.format {
            _ if args.dot => output::print(&dot(&graph))?,
            Format::Json => packages
                .extend(graph.nodes.values().map(|node| output::on_platform(node, &platform, parts.len()))),
            Format::Text => {
                output::print(&(output::platform_heading(&platform, parts.len()) + &tree(&graph)))?
            }
        }
    }
    if options.format == Format::Json && !args.dot {
        output::print_json(&json!({"packages": packages}))?;
    }
    Ok(())
}

fn label(graph: &Graph, key: Key) -> String {
    let node = &graph.nodes[&key];
    let remark = match node.stay {
        Stay::Lasting => "",
        Stay::Temporary => " (temporary)",
        Stay::Present => " (already there)",
    };
    format!("{} {}{remark}", node.name, node.version)
}

/// Each package's requirements are shown once. `(*)` marks the places where they are left out.
fn tree(graph: &Graph) -> String {
    let (mut text, mut expanded) = (String::new(), HashSet::new());
    for roots in
        graph.roots.chunk_by(|a, b| (a.build_step, a.phase, a.key.0) == (b.build_step, b.phase, b.key.0))
    {
        let (ecosystem, cell, _) = roots[0].key;
        text +=
            &format!("{}/{}: {}\n", roots[0].build_step, roots[0].phase, environment_name(ecosystem, cell));
        let mut pending = branches("", roots.iter().map(|root| root.key).collect());
        while let Some((margin, is_last, key)) = pending.pop() {
            let requirements = graph.requirements(key);
            let is_repeat = !requirements.is_empty() && !expanded.insert(key);
            let (branch, below) = if is_last { ("└── ", "    ") } else { ("├── ", "│   ") };
            text +=
                &format!("{margin}{branch}{}{}\n", label(graph, key), if is_repeat { " (*)" } else { "" });
            if !is_repeat {
                pending.extend(branches(&(margin + below), requirements));
            }
        }
    }
    text
}

/// The children of one node, last first, for a stack.
fn branches<'a>(margin: &str, keys: Vec<Key<'a>>) -> Vec<(String, bool, Key<'a>)> {
    keys.into_iter().rev().enumerate().map(|(index, key)| (margin.into(), index == 0, key)).collect()
}

fn dot(graph: &Graph) -> String {
    let mut drawing = DiGraph::new();
    let name = |key: Key| format!("{}: {}", environment_name(key.0, key.1), label(graph, key));
    let nodes: indexmap::IndexMap<_, _> =
        graph.nodes.keys().map(|&key| (key, drawing.add_node(name(key)))).collect();
    for (&key, &node) in &nodes {
        for required in graph.requirements(key) {
            drawing.add_edge(node, nodes[&required], "");
        }
    }
    Dot::with_config(&drawing, &[Config::EdgeNoLabel]).to_string()
}
