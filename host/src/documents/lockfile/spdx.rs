//! An SPDX 2.3 bill of materials. It reads no clock and no random number, so one lockfile gives one text.

use std::sync::LazyLock;

use regex_lite::Regex;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use underlay_plugin_api::Time;
use underlay_plugin_api::resolve::Artifact;

use super::bill::{Bill, git_location, reference};
use super::graph::Node;
use super::{LockedBase, Lockfile, environment_name, variant};
use crate::basics::urls;

const DOCUMENT: &str = "SPDXRef-DOCUMENT";
const IMAGE: &str = "SPDXRef-image";
const BASE: &str = "SPDXRef-base";
const UNKNOWN: &str = "NOASSERTION";

/// The standard demands a time of creation. Without one, that is the start of 1970.
pub fn document(lockfile: &Lockfile, base: Option<&LockedBase>, created: Option<Time>) -> Value {
    let bill = Bill::of(lockfile, base);
    let mut packages = vec![element(IMAGE, "image", "CONTAINER")];
    packages.extend(base.map(base_image));
    packages.extend(bill.packages().map(|node| package(&bill, node)));
    for (reference, artifact) in bill.downloads() {
        let mut file = element(&id(&reference), &urls::file_name(&artifact.url), "FILE");
        add_artifact(&mut file, artifact);
        packages.push(file);
    }

    let mut document = json!({
        "spdxVersion": "SPDX-2.3",
        "dataLicense": "CC0-1.0",
        "SPDXID": DOCUMENT,
        "name": format!("image-{}", lockfile.platform),
        "documentNamespace": "",
        "creationInfo": {
            "created": created.unwrap_or(Time::from_seconds(0)).to_string(),
            "creators": [concat!("Tool: underlay-", env!("CARGO_PKG_VERSION"))],
        },
        "packages": packages,
        "relationships": relationships(&bill, base.is_some()),
    });
    // No two documents that differ may share it.
    let digest = hex::encode(Sha256::digest(document.to_string()));
    document["documentNamespace"] = format!("https://spdx.org/spdxdocs/underlay-{digest}").into();
    document
}

fn relationships(bill: &Bill, has_base: bool) -> Vec<Value> {
    let mut all = Vec::new();
    let mut relate = |from: &str, kind: &str, to: &str| {
        all.push(json!({"spdxElementId": from, "relationshipType": kind, "relatedSpdxElement": to}));
    };
    relate(DOCUMENT, "DESCRIBES", IMAGE);
    if has_base {
        relate(IMAGE, "DESCENDANT_OF", BASE);
    }
    for package in bill.of_base() {
        relate(BASE, "CONTAINS", &id(&package));
    }
    for package in bill.packages() {
        relate(IMAGE, "CONTAINS", &id(&reference(package)));
    }
    for needed in bill.direct().into_iter().chain(bill.downloads().into_iter().map(|(file, _)| file)) {
        relate(IMAGE, "DEPENDS_ON", &id(&needed));
    }
    for package in bill.packages() {
        for required in bill.requirements(package) {
            relate(&id(&reference(package)), "DEPENDS_ON", &id(&required));
        }
    }
    all
}

/// An ID has only letters, digits, `.` and `-`. The hash keeps `a_b` and `a+b` apart.
fn id(reference: &str) -> String {
    let readable =
        reference.replace(|character: char| !character.is_ascii_alphanumeric() && character != '.', "-");
    format!("SPDXRef-{readable}-{}", hex::encode(&Sha256::digest(reference)[..4]))
}

fn element(id: &str, name: &str, purpose: &str) -> Value {
    json!({
        "SPDXID": id,
        "name": name,
        "primaryPackagePurpose": purpose,
        "downloadLocation": UNKNOWN,
        "filesAnalyzed": false,
    })
}

fn checksums(sha256: &str) -> Value {
    json!([{"algorithm": "SHA256", "checksumValue": sha256}])
}

fn base_image(base: &LockedBase) -> Value {
    let mut image = element(BASE, &base.reference, "CONTAINER");
    if let Some(digest) = &base.digest {
        image["versionInfo"] = digest.to_string().into();
        image["checksums"] = checksums(digest.sha256());
    }
    image
}

fn package(bill: &Bill, node: &Node) -> Value {
    let mut package = element(&id(&reference(node)), node.name, "LIBRARY");
    package["versionInfo"] = node.version.into();
    if let Some(purl) = bill.purl(node) {
        package["externalRefs"] = json!([{"referenceCategory": "PACKAGE-MANAGER", "referenceType": "purl", "referenceLocator": purl}]);
    }
    let mut comment = format!("Environment: {}.", environment_name(node.ecosystem, node.cell));
    match node.package {
        None => comment += " The base or another package manager brings it.",
        Some(locked) => {
            add_artifact(&mut package, &locked.artifact);
            comment += &format!(" Build step: {}. Phase: {}.", node.build_step, node.phase);
            if !locked.variant.is_empty() {
                comment += &format!(" Variant: {}.", variant::canonical(&locked.variant));
            }
        }
    }
    package["comment"] = comment.into();
    package
}

fn add_artifact(package: &mut Value, artifact: &Artifact) {
    if let Some(sha256) = &artifact.sha256 {
        package["checksums"] = checksums(sha256);
    }
    let location = git_location(artifact).unwrap_or_else(|| artifact.url.clone());
    if is_download_location(&location) {
        package["downloadLocation"] = location.into();
    } else {
        package["sourceInfo"] = format!("Taken from {location}").into();
    }
}

/// SPDX's own validator refuses a whole document for a path, an IP address or a server with no domain.
fn is_download_location(location: &str) -> bool {
    static PATTERN: LazyLock<Regex> = LazyLock::new(|| {
        let server = r"([\w.-]+@)?([a-z0-9]+[.-])*[a-z0-9]+\.";
        let of_file = format!("(https?|ftp)://{server}[a-z]{{2,}}");
        let of_commit = format!(r"git\+(https?|ssh|git)://{server}[a-z]{{2,5}}");
        Regex::new(&format!(r"(?i)^({of_file}|{of_commit})(:\d{{1,5}})?/\S*$")).expect("the pattern is valid")
    });
    PATTERN.is_match(location)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_differ_in_punctuation_get_different_ids() {
        assert!(id("e:libstdc++6").starts_with("SPDXRef-e-libstdc--6-"));
        assert_ne!(id("e:a_b"), id("e:a+b"));
    }

    #[test]
    fn only_an_address_with_a_domain_is_a_download_location() {
        for location in ["https://my-index.example:8443/a.zip", "git+ssh://git@code.test/a@0123"] {
            assert!(is_download_location(location), "{location}");
        }
        for location in
            ["file:///a.zip", "./key.asc", "http://localhost/a.zip", "http://127.0.0.1/a", "git+file:///a@0"]
        {
            assert!(!is_download_location(location), "{location}");
        }
    }
}
