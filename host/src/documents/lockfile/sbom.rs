//! A CycloneDX bill of materials. It has no date and no random number, so one lockfile gives one text.

use serde_json::{Value, json};
use underlay_plugin_api::resolve::Artifact;

use super::bill::{Bill, reference};
use super::graph::{Node, Stay};
use super::{LockedBase, Lockfile, environment_name, variant};
use crate::basics::urls;

const IMAGE: &str = "image";
const BASE: &str = "base";

pub fn cyclonedx(lockfile: &Lockfile) -> Value {
    with_base(lockfile, None)
}

/// The same, with a base image and all of its packages that stay.
pub fn with_base(lockfile: &Lockfile, base: Option<&LockedBase>) -> Value {
    let bill = Bill::of(lockfile, base);
    let downloads = bill.downloads();
    let mut direct = bill.direct();
    direct.extend(downloads.iter().map(|(reference, _)| reference.clone()));
    direct.extend(base.map(|_| BASE.into()));
    // What a package of the base image needs is not known, which a missing entry says.
    let known = bill.packages().filter(|node| node.stay == Stay::Lasting);
    let edges = known.map(|node| json!({"ref": reference(node), "dependsOn": bill.requirements(node)}));
    let base_edge = base.map(|_| json!({"ref": BASE, "dependsOn": bill.of_base()}));
    let packages = bill.packages().map(|node| component(&bill, node));
    let downloads = downloads.iter().map(|(reference, artifact)| download(reference, artifact));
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

fn base_component(base: &LockedBase) -> Value {
    let mut component = json!({"type": "container", "bom-ref": BASE, "name": base.reference});
    if let Some(digest) = &base.digest {
        component["version"] = digest.to_string().into();
        component["hashes"] = json!([{"alg": "SHA-256", "content": digest.sha256()}]);
    }
    component
}

fn property(name: &str, value: &str) -> Value {
    json!({"name": format!("underlay:{name}"), "value": value})
}

fn component(bill: &Bill, node: &Node) -> Value {
    let mut component =
        json!({"type": "library", "bom-ref": reference(node), "name": node.name, "version": node.version});
    let mut properties = vec![property("environment", &environment_name(node.ecosystem, node.cell))];
    if let Some(purl) = bill.purl(node) {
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

fn download(reference: &str, artifact: &Artifact) -> Value {
    let mut file = json!({"type": "file", "bom-ref": reference, "name": urls::file_name(&artifact.url)});
    add_artifact(&mut file, artifact);
    file
}

fn add_artifact(component: &mut Value, artifact: &Artifact) {
    if let Some(sha256) = &artifact.sha256 {
        component["hashes"] = json!([{"alg": "SHA-256", "content": sha256}]);
    }
    let kind = if artifact.revision.is_some() { "vcs" } else { "distribution" };
    component["externalReferences"] = json!([{"type": kind, "url": artifact.url}]);
}
