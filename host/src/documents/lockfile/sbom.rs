//! A CycloneDX bill of materials. It has no date and no random number, so one lockfile gives one text.

use serde_json::{Value, json};
use underlay_plugin_api::resolve::{Artifact, LockedPackage};

use super::graph::{Graph, Key, Node, Reason, Stay};
use super::{LockedBase, LockedPhase, LockedStep, Lockfile, environment_name, variant};
use crate::basics::urls;

const IMAGE: &str = "image";
const BASE: &str = "base";

pub fn cyclonedx(lockfile: &Lockfile) -> Value {
    with_base(lockfile, None)
}

/// The same, with a base image and all of its packages that stay.
pub fn with_base(lockfile: &Lockfile, base: Option<&LockedBase>) -> Value {
    let mut graph = Graph::of(lockfile);
    let of_base = base.map(|base| add_base_packages(&mut graph, lockfile, base)).unwrap_or_default();
    let stays = |key: &Key| graph.nodes[key].stay != Stay::Temporary;
    let keys = || graph.nodes.keys().copied().filter(stays);
    let references =
        |keys: Vec<Key>| std::collections::BTreeSet::from_iter(keys.into_iter().filter(stays).map(reference));

    let phases = lockfile.steps.iter().flat_map(|step| step.phases.iter().map(move |phase| (step, phase)));
    let downloads: Vec<_> = phases.flat_map(downloads).collect();
    let mut direct = references(
        graph.roots.iter().filter(|root| root.reason != Reason::BuildTool).map(|root| root.key).collect(),
    );
    direct.extend(downloads.iter().filter_map(|file| file["bom-ref"].as_str().map(Into::into)));
    direct.extend(base.map(|_| BASE.into()));
    // What a package of the base image needs is not known, which a missing entry says.
    let known = keys().filter(|key| graph.nodes[key].stay == Stay::Lasting);
    let edges =
        known.map(|key| json!({"ref": reference(key), "dependsOn": references(graph.requirements(key))}));
    let base_edge = base.map(|_| json!({"ref": BASE, "dependsOn": references(of_base)}));
    let packages = keys().map(|key| component(purl_type(lockfile, base, key.0), key, &graph.nodes[&key]));
    json!({
        "bomFormat": "CycloneDX",
        "specVersion": "1.6",
        "version": 1,
        "metadata": {
            "tools": {"components": [{"type": "application", "name": "underlay"}]},
            "component": {"type": "container", "bom-ref": IMAGE, "name": IMAGE},
            "properties": [property("platform", &lockfile.platform)],
        },
        "components": Vec::from_iter(base.map(base_component).into_iter().chain(packages).chain(downloads)),
        "dependencies": Vec::from_iter([json!({"ref": IMAGE, "dependsOn": direct})].into_iter().chain(base_edge).chain(edges)),
    })
}

/// Adds those that the lockfile neither replaces nor removes, and returns them.
fn add_base_packages<'a>(
    graph: &mut Graph<'a>,
    lockfile: &'a Lockfile,
    base: &'a LockedBase,
) -> Vec<Key<'a>> {
    let whole_bases = lockfile
        .environments
        .iter()
        .filter(|environment| environment.is_whole_base && environment.cell.is_none());
    let inventories = base.packages.iter().map(|(ecosystem, inventory)| (ecosystem, &inventory.versions));
    let mut staying = Vec::new();
    for (ecosystem, versions) in
        whole_bases.map(|environment| (&environment.ecosystem, &environment.base)).chain(inventories)
    {
        let own =
            lockfile.transactions().filter(|(.., own)| own.ecosystem == *ecosystem && own.cell.is_none());
        let removed = Vec::from_iter(own.flat_map(|(.., transaction)| &transaction.removes));
        for (name, version) in versions.iter().filter(|(name, _)| !removed.contains(name)) {
            let key = (ecosystem.as_str(), None, name.as_str());
            let node = graph.nodes.entry(key).or_insert(Node {
                ecosystem,
                cell: None,
                name,
                version,
                build_step: "",
                phase: "",
                stay: Stay::Present,
                requires: &[],
                package: None,
            });
            staying.extend((node.stay == Stay::Present).then_some(key));
        }
    }
    staying
}

fn base_component(base: &LockedBase) -> Value {
    let mut component = json!({"type": "container", "bom-ref": BASE, "name": base.reference});
    if let Some(digest) = &base.digest {
        component["version"] = digest.to_string().into();
        component["hashes"] = json!([{"alg": "SHA-256", "content": digest.sha256()}]);
    }
    component
}

fn purl_type<'a>(
    lockfile: &'a Lockfile,
    base: Option<&'a LockedBase>,
    ecosystem: &str,
) -> Option<&'a String> {
    match lockfile.environments.iter().find(|environment| environment.ecosystem == ecosystem) {
        Some(environment) => environment.purl_type.as_ref(),
        None => Some(&base?.packages.get(ecosystem)?.purl_type).filter(|kind| !kind.is_empty()),
    }
}

fn reference((ecosystem, cell, name): Key) -> String {
    cell.map_or_else(|| format!("{ecosystem}:{name}"), |cell| format!("{ecosystem}:{cell}/{name}"))
}

fn property(name: &str, value: &str) -> Value {
    json!({"name": format!("underlay:{name}"), "value": value})
}

fn component(purl_type: Option<&String>, key: Key, node: &Node) -> Value {
    let mut component =
        json!({"type": "library", "bom-ref": reference(key), "name": node.name, "version": node.version});
    let mut properties = vec![property("environment", &environment_name(node.ecosystem, node.cell))];
    if let Some(purl) = purl(purl_type, node) {
        component["purl"] = purl.into();
    }
    match node.package {
        None => properties.push(property("origin", "base image")),
        Some(package) => {
            add_artifact(&mut component, &package.artifact);
            properties.extend([property("build_step", node.build_step), property("phase", node.phase)]);
            properties.extend(
                (!package.variant.is_empty())
                    .then(|| property("variant", &variant::canonical(&package.variant))),
            );
            properties.extend(package.artifact.revision.iter().map(|commit| property("commit", commit)));
        }
    }
    component["properties"] = properties.into();
    component
}

/// A package from git says so, or a scanner would take it for the index's package of that name.
fn purl(kind: Option<&String>, node: &Node) -> Option<String> {
    let repository = node.package.and_then(|package| {
        Some(format!("git+{}@{}", package.artifact.url, package.artifact.revision.as_ref()?))
    });
    let Some(kind) = kind.filter(|_| node.package.is_none() || repository.is_some()) else {
        return Some(node.package?.purl.clone()).filter(|purl| !purl.is_empty());
    };
    let qualifiers = Vec::from_iter(repository.as_deref().map(|url| ("vcs_url", url)));
    let name = node.name.split(':').next()?;
    Some(LockedPackage::new(name, node.version, Artifact::default()).with_purl(kind, name, &qualifiers).purl)
}

fn downloads((step, phase): (&LockedStep, &LockedPhase)) -> Vec<Value> {
    let describe = |(index, artifact): (usize, &Artifact)| {
        let reference = format!("download:{}/{}/{index}", step.name, phase.name);
        let mut file = json!({"type": "file", "bom-ref": reference, "name": urls::file_name(&artifact.url)});
        add_artifact(&mut file, artifact);
        file
    };
    phase.downloads.iter().enumerate().map(describe).collect()
}

fn add_artifact(component: &mut Value, artifact: &Artifact) {
    if let Some(sha256) = &artifact.sha256 {
        component["hashes"] = json!([{"alg": "SHA-256", "content": sha256}]);
    }
    let kind = if artifact.revision.is_some() { "vcs" } else { "distribution" };
    component["externalReferences"] = json!([{"type": kind, "url": artifact.url}]);
}
