//! Runs the cases in `tests/scenarios`. Each is locked, and then installed from its lockfile.

use serde::Deserialize;
use underlay_tests::{DECLARE_CONDA_PYTHON, DECLARE_PYTHON, DECLARE_R, MICROMAMBA, Root, workspace};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Scenario {
    name: String,
    /// The repositories, as `tests/fixtures/publish` takes them.
    publish: serde_json::Value,
    /// The phases of each step. `python`, `conda-python`, `r` and `micromamba` stand for their tools phases.
    steps: Vec<Vec<String>>,
    /// `ECOSYSTEM NAME VERSION`, in order, and the step if it is not the first.
    #[serde(default)]
    locks: Vec<String>,
    /// What the error says, in order.
    #[serde(default)]
    fails: Vec<String>,
    /// Arguments of `tests/fixtures/native.py`, whose answer must be the same.
    native: Option<String>,
    /// Whether a plain install must work too, and pass `after`.
    #[serde(default)]
    plain: bool,
    /// False where a package only pretends to be an interpreter.
    installs: Option<bool>,
    /// What a plain install says, in order, if that must fail.
    #[serde(default)]
    plain_fails: Vec<String>,
    /// Scripts to run before the lock, before the install and after it. They have the functions of `tests/fixtures/apt.sh`.
    before: Option<String>,
    between: Option<String>,
    after: Option<String>,
}

fn sh(root: &Root, script: &Option<String>) {
    script.iter().for_each(|script| drop(root.with_apt_tools(script)));
}

fn set_up(scenario: &Scenario, system: fn() -> Root) -> Root {
    let root = system();
    root.publish(&scenario.publish.to_string());
    sh(&root, &scenario.before);
    let tools = [
        ("python", DECLARE_PYTHON),
        ("conda-python", DECLARE_CONDA_PYTHON),
        ("r", DECLARE_R),
        ("micromamba", MICROMAMBA),
    ];
    let steps = scenario.steps.iter().map(|phases| {
        Vec::from_iter(
            phases
                .iter()
                .map(|phase| tools.iter().find(|(name, _)| name == phase).map_or(&**phase, |(_, full)| full)),
        )
    });
    let steps: Vec<_> = steps.collect();
    root.steps(&Vec::from_iter(steps.iter().map(Vec::as_slice)));
    root
}

fn run(scenario: &Scenario, system: fn() -> Root) {
    let steps = 0..scenario.steps.len();
    if scenario.plain {
        let root = set_up(scenario, system);
        steps.clone().for_each(|step| drop(root.install(&format!("s{step}")).succeeds()));
        sh(&root, &scenario.after);
    }
    if !scenario.plain_fails.is_empty() {
        set_up(scenario, system)
            .install("s0")
            .fails()
            .says_in_order(&Vec::from_iter(scenario.plain_fails.iter().map(String::as_str)));
    }
    let root = set_up(scenario, system);
    if !scenario.fails.is_empty() {
        root.underlay("lock")
            .fails()
            .says_in_order(&Vec::from_iter(scenario.fails.iter().map(String::as_str)));
        return assert!(!root.has("packages.lock"));
    }
    assert_eq!(root.lock(""), scenario.locks);
    if let Some(question) = &scenario.native {
        let expected: Vec<_> = scenario.locks.iter().map(|row| row.split_once(' ').unwrap().1).collect();
        root.sh(&format!("set -f; /fixtures/native.py {question}")).prints(&expected.join("\n"));
    }
    sh(&root, &scenario.between);
    for step in steps.filter(|_| scenario.installs != Some(false)) {
        root.install(&format!("s{step} --locked")).succeeds();
    }
    sh(&root, &scenario.after);
}

fn run_file(name: &str) {
    run_file_on(name, Root::isolated);
}

fn run_file_on(name: &str, system: fn() -> Root) {
    let text = std::fs::read_to_string(workspace().join(format!("tests/scenarios/{name}.yml"))).unwrap();
    let scenarios: Vec<Scenario> = serde_yaml::from_str(&text).unwrap();
    let failed =
        scenarios.iter().filter(|scenario| std::panic::catch_unwind(|| run(scenario, system)).is_err());
    assert_eq!(Vec::from_iter(failed.map(|scenario| &scenario.name)), [""; 0]);
}

#[test]
fn apt() {
    run_file("apt");
}

#[test]
fn apt_keys() {
    run_file("apt_keys");
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn apt_on_debian_13() {
    run_file_on("apt", Root::isolated_13);
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn apt_keys_on_debian_13() {
    run_file_on("apt_keys", Root::isolated_13);
}

#[test]
fn pip() {
    run_file("pip");
}

#[test]
fn pip_sources() {
    run_file("pip_sources");
}

#[test]
fn pip_constraints() {
    run_file("pip_constraints");
}

#[test]
fn conda() {
    run_file("conda");
}

#[test]
fn r() {
    run_file("r");
}

#[test]
fn mixed() {
    run_file("mixed");
}

#[test]
fn provided_names() {
    run_file("provided_names");
}
