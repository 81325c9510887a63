//! No mutation of a valid input makes a parser panic or hang.

use serde_json::json;
use underlay::lockfile::graph::Graph;
use underlay::lockfile::{Lockfile, sbom};
use underlay::{fetch, services, variables};
use underlay_plugin_api::resolve::{Stanza, restyle};
use underlay_plugin_api::testing::fuzz;

use crate::edits::{edited, lists};
use crate::parse;

#[test]
fn package_files_and_their_edits() {
    let anchors = "x-a: &a {version: \"1\"}\nbuild_steps:\n- name: s\n  phases:\n  - {name: p, apt: {packages: [{name: a, <<: *a}, {name: b, version: '2'}]}}\n";
    fuzz(&[include_str!("../../../tests/fixtures/every_section.yml"), anchors], |text| {
        let Ok(document) = parse(text) else { return };
        for (list, _) in lists(&document).into_iter().take(2) {
            let _ =
                edited(&document, |editor| editor.append(&list, &json!({"name": "added", "version": "1"})));
            let _ = edited(&document, |editor| editor.set(&list.at(0).at("version"), "2"));
            let _ = edited(&document, |editor| editor.remove(&list, 0));
        }
    });
}

#[test]
fn lockfiles() {
    let formats = [
        include_str!("../../../tests/fixtures/formats/1/packages.lock"),
        include_str!("../../../tests/fixtures/formats/2/packages.lock"),
    ];
    fuzz(&formats, |text| {
        if let Ok(lockfile) = Lockfile::parse(text) {
            let graph = Graph::of(&lockfile);
            graph.nodes.keys().for_each(|key| drop(graph.chains(*key)));
            sbom::cyclonedx(&lockfile);
        }
    });
}

#[test]
fn pins_stanzas_addresses_and_variables() {
    let samples = [
        ">=1.2,<2.0,!=1.5 1:2.39.*-1",
        "A: b\n c\n\nD:\n",
        "git+https://u:p@host/t/x/a?token=b&c=d#e",
        "${A:-$B}/$C {{ platform }}",
    ];
    fuzz(&samples, |text| {
        let (pin, version) = text.split_once(' ').unwrap_or((text, "2.0"));
        restyle(pin, version);
        Stanza::all(text).for_each(|stanza| stanza.fields().for_each(drop));
        services::redact(&fetch::without_credentials(text));
        variables::expand(&variables::quote(text), &|_| None);
    });
}
