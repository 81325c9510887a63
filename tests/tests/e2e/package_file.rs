//! What `check` accepts, and how it explains the rest.

use serde_json::json;
use underlay_tests::{Root, Run};

fn check(text: &str) -> Run {
    Root::isolated().write("packages.yml", text).underlay("check --format json")
}

/// Checks a step that has one phase with these keys, and needs versions.
fn check_phase(keys: &str) -> Run {
    check(&format!("build_steps: [{{name: s, phases: [{{name: p, {keys}}}]}}]"))
}

#[test]
fn package_file_version_defaults_to_current_schema_version() {
    assert_eq!(check_phase("variables: {A: b}").json()["version"], "1.0.0");
}

#[test]
fn root_validation_always_validates_the_model_graph() {
    let root = Root::isolated();
    root.steps(&[&["variables: {A: b}"], &["pip: {packages: [{name: a}, {name: a}]}"]]);
    root.install("s0").fails().says("The package `a` is already listed on line 9");
}

#[test]
fn minimum_structure_constraints() {
    check("build_steps: []").fails().says("The file has no build step");
    check("build_steps: [{name: s, phases: []}]").fails().says("The build step `s` has no phase");
}

#[test]
fn name_uniqueness_constraints() {
    let step = "{name: s, phases: [{name: p, variables: {A: b}}, {name: p, variables: {B: b}}]}";
    check(&format!("build_steps: [{step}, {step}]"))
        .fails()
        .says("The build step `s` is already listed")
        .says("The phase `p` is already listed");
    for key in ["apt", "pip", "conda", "r"] {
        let package = "{name: a, version: '1'}";
        check_phase(&format!("{key}: {{packages: [{package}, {package}]}}"))
            .fails()
            .says("`a` is already listed");
    }
}

#[test]
fn phase_installer_cardinality_constraints() {
    check_phase("comment: idle").fails().says("has no installer and no variables");
    check_phase("apt: {packages: []}, r: {packages: []}")
        .fails()
        .says("more than one installer: `apt` and `r`");
    check_phase("apt: {packages: []}, variables: {A: b}").succeeds();
}

#[test]
fn package_version_requirements() {
    for key in ["apt", "pip", "conda", "r"] {
        let section = format!("{key}: {{packages: [{{name: a}}]}}");
        check_phase(&section).fails().says("The package `a` has no version");
        Root::isolated().phases(&[&section]).underlay("check --strict").succeeds();
    }
    check_phase("pip: {packages: [{name: a, url: 'https://repo.test/a.zip'}]}").succeeds();
}

#[test]
fn apt_repository_key_urls_require_http_url_validation() {
    let with_key = |url| {
        check_phase(&format!(
            "apt: {{packages: [], repos: {{r: {{key_url: '{url}', entry: e, out_file: r.list}}}}}}"
        ))
    };
    with_key("https://repo.test/key").succeeds();
    for url in ["ftp://repo.test/key", "file:///key", "repo.test/key", "https://"] {
        with_key(url).fails().says("is not a valid HTTP(S) URL");
    }
}

#[test]
fn all_errors_come_at_once_each_with_its_line_and_a_hint() {
    let root = Root::isolated();
    root.phases(&[
        "pip: {packages: [{version: '1'}]}",
        "conda: {packages: [], binary: Apt}",
        "r: {packages: 3}",
    ]);
    let expected =
        ["has 3 errors", "packages.yml:5:", "hint:", "packages.yml:6:", "hint:", "packages.yml:7:", "hint:"];
    root.underlay("check").fails().says_in_order(&expected);
}

#[test]
fn a_misspelt_key_is_a_warning_that_fails_only_strict() {
    let root = Root::isolated();
    root.phases(&["pip: {packages: [{name: a, verison: '1'}]}"]);
    root.underlay("check").succeeds().says_in_order(&[
        "warning",
        "packages.yml:5:",
        "Did you mean `version`?",
    ]);
    root.underlay("check --strict").fails();
}

#[test]
fn check_prints_the_file_as_understood_and_changes_nothing() {
    let root = Root::isolated();
    let before = root.phases(&["pip: {packages: [{name: no, version: 3.10}]}"]).changes();
    let expected = json!({
        "packages": [{"name": "no", "version": "3.10", "extras": []}],
        "install_build_tools_ephemerally": false,
    });
    assert_eq!(root.underlay("check --format json").json()["build_steps"][0]["phases"][0]["pip"], expected);
    assert_eq!(root.changes(), before);
}

#[test]
fn the_schema_accepts_valid_files_and_rejects_a_misspelt_key() {
    let root = Root::isolated();
    let validate = "import json, jsonschema, yaml, sys
jsonschema.Draft7Validator.check_schema(schema := json.load(open('schema.json')))
jsonschema.validate(yaml.safe_load(open(sys.argv[1])), schema)";
    root.write("validate.py", validate).sh("underlay schema >schema.json");
    root.sh("for f in /fixtures/every_section.yml /checkout/docs/examples/*.yml; do /opt/peers/bin/python validate.py $f; done");
    root.phases(&["pip: {packages: [{name: a, verison: '1'}]}"]);
    root.attempt("/opt/peers/bin/python validate.py packages.yml").fails().says("'verison'");
}

#[test]
fn a_stray_byte_is_named_garbles_no_accent_and_survives_an_edit() {
    let root = Root::isolated();
    root.publish("apt: [{name: a}]").phases(&["apt: {packages: []}, comment: café", "variables: {A: b}"]);
    root.sh(r"printf '# na\xefve\n' >>packages.yml; cp packages.yml before");
    let check =
        root.underlay("check --format json").succeeds().says("packages.yml:7 has a byte that is not UTF-8");
    assert_eq!(check.json()["build_steps"][0]["phases"][0]["comment"], "café");
    root.underlay("add apt a --build-step s0").succeeds();
    root.underlay("remove apt a").succeeds();
    root.sh("cmp before packages.yml");
}
