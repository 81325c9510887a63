//! `underlay explain` shows which lines bring a package in.

use serde_json::{Value, json};

use super::options::Options;
use super::output;
use super::resolution::Resolution;
use crate::basics::words;
use crate::documents::lockfile::environment_name;
use crate::documents::lockfile::graph::{Graph, Key, Node, Reason, Root, Stay};
use crate::documents::package_file::Document;
use crate::{Error, Result};

#[derive(clap::Args)]
pub struct Args {
    /// The package
    name: String,

    #[command(flatten)]
    resolution: Resolution,
}

pub fn run(args: &Args, options: &Options) -> Result {
    args.resolution.with(options, |request| {
        let parts = request.current()?;
        let graphs = Vec::from_iter(parts.iter().map(|part| (part.platform(), Graph::of(&part.lockfile))));
        let (mut report, mut packages) = (Vec::new(), Vec::new());
        for (platform, graph) in &graphs {
            for (&key, node) in
                graph.nodes.iter().filter(|(_, node)| words::is_same_name(node.name, &args.name))
            {
                let chains = graph.chains(key);
                report.push(output::platform_heading(platform, graphs.len()) + &heading(node));
                report.extend(
                    chains.iter().map(|(root, chain)| sentence(graph, request.document, root, chain)),
                );
                let mut package = output::on_platform(node, platform, graphs.len());
                package["chains"] =
                    chains.iter().map(|(root, chain)| as_json(request.document, root, chain)).collect();
                packages.push(package);
            }
        }
        if packages.is_empty() {
            let names = graphs.iter().flat_map(|(_, graph)| graph.nodes.values()).map(|node| node.name);
            let hint = words::closest(&args.name, names).map_or_else(
                || "`underlay tree` shows what is.".into(),
                |likely| format!("Did you mean `{likely}`?"),
            );
            return Err(Error::new(format!("`{}` is not part of the resolution", args.name)).hint(hint));
        }
        output::conclude(options.format, &report.join("\n"), &json!({"packages": packages}))
    })
}

fn as_json(document: &Document, root: &Root, chain: &[Key]) -> Value {
    json!({
        "place": root.line(document),
        "build_step": root.build_step,
        "phase": root.phase,
        "reason": root.reason,
        "chain": Vec::from_iter(chain.iter().map(|(.., name)| name)),
    })
}

fn heading(Node { ecosystem, cell, name, version, build_step, phase, stay, .. }: &Node) -> String {
    let arrival = match stay {
        Stay::Lasting => format!("comes with phase `{phase}` of step `{build_step}`"),
        Stay::Temporary => format!("is there only during phase `{phase}` of step `{build_step}`"),
        Stay::Present => "is there already".into(),
    };
    format!("{} {name} {version} {arrival}.", environment_name(ecosystem, *cell))
}

fn sentence(graph: &Graph, document: &Document, root: &Root, chain: &[Key]) -> String {
    let place = root.line(document).unwrap_or_else(|| format!("Step `{}`", root.build_step));
    let verb = match root.reason {
        Reason::Requested => "asks for",
        Reason::BuildTool => "borrows the build tool",
        Reason::FollowsOthers => {
            "upgrades the base, or changes packages that an installed one is tied to, and so brings"
        }
    };
    let links: Vec<_> = chain.iter().map(|key| format!("{} {}", key.2, graph.nodes[key].version)).collect();
    format!("  {place} {verb} {}.", links.join(", which needs "))
}
