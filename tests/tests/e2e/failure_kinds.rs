//! The kinds of errors and of conflicts, and that an outage is never taken for an answer.

use underlay_tests::{DECLARE_PYTHON, DECLARE_R, MICROMAMBA, Root, Run};

/// The example prints an error's kind, which has crossed from the host into a plugin and back.
fn lock_with_kind(root: &Root, variables: &str) -> Run {
    root.attempt(&format!(
        "rm -f packages.lock; {} /built/examples/lock_a_root / packages.yml {variables}",
        root.settings()
    ))
}

fn conflict_kinds(root: &Root) -> Vec<String> {
    let report = root.underlay("conflicts --format json").fails().json();
    let conflicts = report["conflicts"].as_array().unwrap_or_else(|| panic!("{report}"));
    conflicts.iter().map(|conflict| conflict["kind"].as_str().unwrap().into()).collect()
}

#[test]
fn an_error_has_its_kind_on_both_sides_of_the_plugin_boundary() {
    let root = Root::isolated();
    root.publish("{pip: [{name: a}], conda: [{name: a}], r: [{name: aa, version: '1.0'}]}");
    root.sh("echo 127.0.0.1 other.test >>/etc/hosts");
    for (server, kind) in [
        ("http://repo.test/503-999", "Network"),
        ("http://repo.test:1", "Network"),
        ("https://other.test", "Certificate"),
        ("http://repo.test/private", "Authentication"),
    ] {
        root.phases(&[DECLARE_PYTHON, "pip: {packages: [{name: a}]}"]);
        lock_with_kind(&root, &format!("PIP_INDEX_URL={server}/pip/simple"))
            .fails()
            .says(&format!("{kind}: "));
        root.phases(&[
            MICROMAMBA,
            &format!("conda: {{channels: ['{server}/conda/main'], packages: [{{name: a}}]}}"),
        ]);
        lock_with_kind(&root, "").fails().says(&format!("{kind}: "));
    }
    for (phase, kind) in [
        ("pip: {packages: [{name: a, version: 7}]}", "Conflict"),
        ("pip: {packages: [{name: a, url: 'http://repo.test/a-1-py3-none-any.whl'}]}", "NotFound"),
        ("pip: {packages: 7}", "BadInput"),
    ] {
        root.phases(&[DECLARE_PYTHON, phase]);
        lock_with_kind(&root, "").fails().says(&format!("{kind}: "));
    }
}

#[test]
fn an_outage_is_neither_a_missing_package_nor_a_reason_to_take_an_older_one() {
    let root = Root::isolated();
    root.publish("pip: [{name: a}, {name: a, version: 2}]")
        .phases(&[DECLARE_PYTHON, "pip: {packages: [{name: a}]}"]);
    root.sh("sed -i s,../../files/a-2,/503-999/pip/files/a-2, /srv/pip/simple/a/index.json");
    for command in ["lock", "conflicts", "outdated"] {
        root.underlay(command).fails().says("503").omits("no repository has");
    }
    assert!(!root.has("packages.lock"));

    root.publish("r: [{name: aa, version: '1.0', archived: true}, {name: aa, version: '2.0'}]");
    root.phases(&[DECLARE_R, "r: {packages: [{name: aa, version: '1.0'}]}"]);
    let contrib = "https://cloud.r-project.org/src/contrib/Archive=http://repo.test/503-999";
    root.underlay(&format!(
        "lock --mirror {contrib} --mirror https://cloud.r-project.org=http://repo.test/r"
    ))
    .fails()
    .says("503");
}

#[test]
fn a_source_that_fails_to_build_is_no_reason_to_take_an_older_one() {
    let root = Root::isolated();
    root.publish("pip: [{name: a}, {name: a, version: 2, sdist: true, dynamic: true, broken: true}]");
    root.phases(&[DECLARE_PYTHON, "pip: {packages: [{name: a}]}"]);
    root.underlay("lock").fails().says("`a` 2");
}

#[test]
fn a_retreat_finds_an_older_interpreter_and_an_outage_on_the_way_is_reported() {
    let root = Root::isolated();
    root.publish(
        "conda: [{name: python, version: 3.11.0}, {name: python, version: 3.12.0}]
pip: [{name: a, python: '<3.12'}]",
    );
    root.phases(&[
        MICROMAMBA,
        "conda: {channels: [main], packages: [{name: python}]}",
        "tools: {python_binary_path: /opt/conda/bin/python}",
        "pip: {packages: [{name: a}]}",
    ]);
    assert_eq!(root.lock(""), ["conda python 3.11.0", "pip a 1"]);

    root.sh(
        "rm -r packages.lock ~/.cache; sed -i s,../../files,/503-999/pip/files, /srv/pip/simple/a/index.json",
    );
    root.underlay("lock").fails().says_in_order(&["whether there is a solution without python 3.12", "503"]);
}

#[test]
fn each_conflict_has_its_kind() {
    let root = Root::isolated();
    root.publish(
        "pip: [{name: a, requires: [b==1]}, {name: b}, {name: b, version: 2}, {name: c, requires: [nowhere]}]
r: [{name: aa, version: '1.0', Imports: bb}, {name: bb, version: '1.0', Imports: aa}]",
    );
    let variant = |value| format!("pip: {{packages: [{{name: b, variant: {{config.k: {value}}}}}]}}");
    for (phases, kind) in [
        (&[DECLARE_PYTHON, "pip: {packages: [{name: a}, {name: b, version: 2}]}"][..], "version"),
        (&[DECLARE_PYTHON, "pip: {packages: [{name: b, version: 7}]}"], "version"),
        (&[DECLARE_PYTHON, "pip: {packages: [{name: nowhere}]}"], "missing"),
        (&[DECLARE_PYTHON, "pip: {packages: [{name: c}]}"], "missing"),
        (&[DECLARE_R, "r: {packages: [{name: aa}]}"], "cycle"),
    ] {
        assert_eq!(conflict_kinds(root.phases(phases)), [kind], "{phases:?}");
    }
    root.steps(&[&[DECLARE_PYTHON, &variant("x")], &[&variant("y")]]);
    assert_eq!(conflict_kinds(&root), ["variant"]);
}
