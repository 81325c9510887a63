//! How finished steps are recorded and read again.

use serde_json::json;
use underlay_tests::{DECLARE_PYTHON, Root, parse_yaml};

const HISTORY: &str = "/build_info/packages/history";

fn with_variables(root: &Root) -> &Root {
    root.steps(&[&["variables: {A: a}"], &["variables: {B: b}"], &["variables: {C: c}"]])
}

#[test]
fn successful_installation_persists_build_step_history() {
    let root = Root::isolated();
    with_variables(&root).install("s1").succeeds();
    assert_eq!(root.sh("underlay history --format json").json()["build_steps"][0]["name"], "s1");
    root.sh("underlay history").says_in_order(&["BUILD STEP", "s1", "p0 (variables)"]);
}

#[test]
fn history_directory_initialization() {
    let root = Root::isolated();
    with_variables(&root).install("s0 --history-dir a/b/c").succeeds();
    assert!(root.has("a/b/c/s0") && !root.has(HISTORY));
}

#[test]
fn build_step_history_file_format() {
    let root = Root::isolated();
    with_variables(&root).install("s1").succeeds();
    let step = json!({
        "name": "s1",
        "phases": [{"name": "p0", "variables": {"B": "b"}}],
        "validation_cfg": {"version_mandatory": false},
    });
    assert_eq!(
        parse_yaml(&root.read(&format!("{HISTORY}/s1"))),
        json!({"build_steps": [step], "version": "1.0.0"})
    );
}

#[test]
fn yaml_serialization_for_package_models() {
    let root = Root::isolated();
    root.phases(&["comment: no, variables: {Z: 3.10, A: 1:2.39}, tools: {r_binary_path: /r, bazel: ~}"]);
    root.install("s0").succeeds();
    let expected = "  - name: p0\n    tools:\n      r_binary_path: /r\n    variables:\n      Z: '3.10'\n      A: '1:2.39'\n    comment: 'no'\n";
    root.sh(&format!("cat {HISTORY}/s0")).says(expected);
}

#[test]
fn duplicate_history_writes_are_rejected() {
    let root = Root::isolated();
    with_variables(&root).install("s0 --history-naming numbered").succeeds();
    root.install("s0").fails().says("already exists in history").says("000_s0");
}

#[test]
fn reading_previous_build_steps_from_history() {
    let root = Root::isolated();
    with_variables(&root).sh(&format!("mkdir -p {HISTORY}; cp packages.yml {HISTORY}/many"));
    root.attempt("underlay history").fails().says("history/many` is damaged").says("exactly one build step");
    root.write(&format!("{HISTORY}/many"), "build_steps: [{name: many, phases: []}]");
    root.install("s0").fails().says("history/many` is damaged").says("has no phase");
}

#[test]
fn the_order_of_installs_survives_a_merge_of_history_folders() {
    let root = Root::isolated();
    with_variables(&root).install("s2").succeeds();
    root.sh(&format!("cp -r {HISTORY} stage"));
    root.install("s1 --history-dir stage").succeeds();
    root.sh(&format!("cp -r stage/. {HISTORY}"));
    root.install("s0").succeeds();
    root.sh("underlay export-variables").says_in_order(&["C=", "B=", "A="]);
}

#[test]
fn binary_resolution_uniqueness_and_existence() {
    let root = Root::isolated();
    let pip = "pip: {packages: [{name: a}]}";
    root.phases(&[pip, DECLARE_PYTHON]).install("s0").fails().says("No earlier phase declares");
    root.phases(&[DECLARE_PYTHON, DECLARE_PYTHON, pip]).install("s0").fails().says_in_order(&[
        "more than once",
        "`p0`",
        "`p1`",
    ]);
    root.phases(&["tools: {python_binary_path: /none}", pip])
        .install("s0")
        .fails()
        .says("`/none` does not exist");
}

#[test]
fn variable_pip_and_micromamba_lookups_require_uniqueness() {
    let root = Root::isolated();
    let (pip, micromamba) = ("tools: {pip: {version: '25'}}", "tools: {micromamba: {version: '2'}}");
    root.phases(&[DECLARE_PYTHON, pip, pip, "pip: {packages: [{name: a}]}"]);
    root.install("s0").fails().says("`pip` is defined more than once");
    root.phases(&[micromamba, micromamba, "conda: {packages: [{name: a}]}"]);
    root.install("s0").fails().says("`micromamba` is defined more than once");
    root.phases(&["variables: {A: a}", "variables: {A: b}"]).install("s0").succeeds();
    root.attempt("underlay export-variables").fails().says("`A` is defined more than once");
}

#[test]
fn a_history_of_the_first_release_opens_in_order_and_takes_another_step() {
    let root = Root::isolated();
    root.sh(&format!("mkdir -p /build_info/packages; cp -r /fixtures/formats/history-1 {HISTORY}"));
    root.publish("pip: [{name: a}]").phases(&["pip: {packages: [{name: a}]}"]).install("s0").succeeds();
    root.sh("underlay history").says_in_order(&["tools", "later", "s0"]);
    root.sh("eval \"$(underlay export-variables)\"; echo $FAREWELL").prints("hello and goodbye");
    root.sh(&format!("diff -r /fixtures/formats/history-1 {HISTORY} --exclude s0"));
}
