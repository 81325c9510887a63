//! Plain installs with the real pip.

use underlay_tests::{DECLARE_PYTHON, Root};

#[test]
fn extras_urls_bare_versions_and_missing_versions_install() {
    let root = Root::isolated();
    root.publish(
        r#"pip:
        - {name: a, version: '3.10', extras: [socks], requires: ['b; extra == "socks"']}
        - {name: a, version: '3.11'}
        - {name: b}
        - {name: c}
        - {name: d}"#,
    );
    let packages = "[{name: a, version: 3.10, extras: [socks]}, {name: c}, {name: d, url: 'https://repo.test/pip/files/d-1-py3-none-any.whl'}]";
    root.phases(&[DECLARE_PYTHON, &format!("pip: {{packages: {packages}}}")]).install("s0").succeeds();
    root.sh("python3 -c 'import a, b, c, d; print(a.version)'").prints("3.10");
}

#[test]
fn a_later_step_cannot_move_an_earlier_pin() {
    let root = Root::isolated();
    root.publish("pip: [{name: a, version: 1}, {name: a, version: 2}, {name: b, requires: ['a>=2']}]");
    root.steps(&[
        &[DECLARE_PYTHON, "pip: {packages: [{name: a, version: ==1}]}"],
        &["pip: {packages: [{name: b}]}"],
    ]);
    root.install("s0").succeeds();
    root.install("s1").fails();
    root.sh("python3 -c 'import a; print(a.version)'").prints("1");
}

#[test]
fn the_index_can_be_named_extended_or_mirrored() {
    for (keys, flags) in [
        ("index_url: 'http://repo.test/pip/html',", ""),
        ("extra_index_urls: ['http://repo.test/pip/html'],", ""),
        ("", "--mirror http://repo.test/empty=http://repo.test/pip/html"),
    ] {
        let root = Root::isolated();
        root.publish("pip: [{name: a}]").sh("sed -i s,pip/simple,empty, /etc/pip.conf");
        root.phases(&[DECLARE_PYTHON, &format!("pip: {{{keys} packages: [{{name: a}}]}}")]);
        root.install(&format!("s0 {flags}")).succeeds();
        root.sh("python3 -c 'import a'");
    }
}

#[test]
fn the_quickstart_installs_without_root() {
    let root = Root::online();
    let as_nobody = "HOME=/tmp setpriv --reuid nobody --regid nogroup --clear-groups";
    root.sh("cp /checkout/docs/examples/quickstart.yml .");
    root.sh(&format!("{as_nobody} underlay install --package-file quickstart.yml --prefix /tmp/demo"));
    root.sh("/tmp/demo/venv/bin/python -c 'import requests, socks, tabulate'; test -f /tmp/demo/history/pip");
}
