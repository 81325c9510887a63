//! `exclude_newer`, in each ecosystem.

use underlay_tests::{DECLARE_PYTHON, DECLARE_R, MICROMAMBA, Root};

const APT: &str = "apt: {packages: [{name: a}]}";
const PIP: &str = "pip: {packages: [{name: p}]}";
const DATED: &str = "
    pip:
    - {name: p, uploaded: '2020-01-31T23:00:00.5Z'}
    - {name: p, tag: cp311-none-any, uploaded: '2020-02-01T00:00:00Z'}
    - {name: p, version: 2, uploaded: '2020-03-01T00:00:00Z'}
    conda: [{name: c, timestamp: 1577836800}, {name: c, version: 2, timestamp: 1580428800000}, {name: c, version: 3, timestamp: 1583020800000}]
    r:
    - {name: rr, version: '3.0', Published: '2020-03-01'}
    - {name: rr, version: '2.0', archived: true, Date/Publication: '2020-02-02 10:00:00 UTC'}
    - {name: rr, version: '1.1', archived: true, Date/Publication: '2020-01-02 10:00:00'}
    - {name: rr, version: '1.0', archived: true}";

fn set_in_file(root: &Root, time: &str) {
    root.sh(&format!("sed -i /^exclude_newer/d packages.yml; echo 'exclude_newer: {time}' >>packages.yml"));
}

/// `a` was 1 in January 2020, and is 2 now.
fn with_apt_history() -> Root {
    let root = Root::isolated();
    root.publish("apt: [{name: a}]").with_apt_tools(
        r#"sed -i /Check-/d /etc/apt/apt.conf.d/*; field Date "$(when 2020-01-29)"; field Valid-Until "$(when 2020-02-05)"; take_snapshot 2020-01-30"#,
    );
    root.publish("apt: [{name: a, version: 2}]")
        .with_apt_tools("field Snapshots http://repo.test/snapshot/@SNAPSHOTID@");
    root
}

#[test]
fn nothing_later_is_chosen_in_any_ecosystem() {
    let root = with_apt_history();
    let conda = "conda: {channels: [main], packages: [{name: c}]}";
    root.publish(DATED).phases(&[
        APT,
        DECLARE_PYTHON,
        PIP,
        MICROMAMBA,
        conda,
        DECLARE_R,
        "r: {packages: [{name: rr}]}",
    ]);
    assert_eq!(root.lock(""), ["apt a 2", "conda c 3", "pip p 2", "r rr 3.0"]);
    assert_eq!(root.lock("--exclude-newer 2020-01-31"), ["apt a 1", "conda c 2", "pip p 1", "r rr 1.1"]);
    assert!(root.read("packages.lock").contains("p-1-py3-none-any.whl"));
    root.underlay("update --all --exclude-newer 2020-01-31").succeeds().prints("No pin needs to change.");
    root.underlay("outdated --check --exclude-newer 2020-01-31").succeeds();
    root.underlay("outdated --check").fails().says("has gone for `a`");
    root.sh("rm -r ~/.cache").and(root.install("s0 --locked")).succeeds();
    root.sh("cat /usr/share/a/version").prints("1");
}

#[test]
fn the_files_own_limit_makes_a_lock_stale_and_binds_a_plain_install() {
    let root = with_apt_history();
    root.phases(&[APT]).lock("");
    set_in_file(&root, "2020-01-31");
    root.underlay("lock --check").fails().says("not locked with `exclude_newer` at 2020-01-31T23:59:59Z");
    root.install("s0 --locked").fails().says("stale");
    assert_eq!(root.lock("--exclude-newer 2999-01-01"), ["apt a 2"]);
    root.underlay("lock --check").succeeds();
    root.underlay("lock --check --exclude-newer 2020-01-31").fails();

    root.install("s0").succeeds().and(root.sh("cat /usr/share/a/version")).prints("1");
    set_in_file(&root, "last week");
    root.underlay("check").fails().says("`last week` is not a date or a time").says("packages.yml:6");
}

#[test]
fn a_pin_that_is_too_new_says_so() {
    let root = Root::isolated();
    root.publish(DATED).phases(&[DECLARE_PYTHON, "pip: {packages: [{name: p, version: ==2}]}"]);
    root.underlay("lock --exclude-newer 2020-02-15")
        .fails()
        .says("`p` 2 was published after 2020-02-15T23:59:59Z");
}

#[test]
fn a_repository_with_no_dates_is_never_passed_over_in_silence() {
    let root = Root::isolated();
    root.publish("{apt: [{name: a}], pip: [{name: a}], conda: [{name: a}], r: [{name: aa, version: '1.0'}]}");
    for (tools, section, pin) in [
        (DECLARE_PYTHON, "apt: {packages: [{name: a}]}", "1"),
        (DECLARE_PYTHON, "pip: {packages: [{name: a}]}", "==1"),
        (MICROMAMBA, "conda: {channels: [main], packages: [{name: a}]}", "==1"),
        (DECLARE_R, "r: {packages: [{name: aa}]}", "'1.0'"),
    ] {
        let lock = |section: &str| root.phases(&[tools, section]).underlay("lock --exclude-newer 2020-01-01");
        lock(section).fails().says("`exclude_newer` cannot be honoured").says("a 1");
        lock(&section.replace("a}]", &format!("a, version: {pin}}}]"))).succeeds().says("cannot judge these");
    }
    // A repository that has not changed since then needs no snapshot.
    root.phases(&[APT]).underlay("lock --exclude-newer 2999-01-01").succeeds().omits("cannot judge");
}

#[test]
fn a_snapshot_is_verified_like_its_repository() {
    let root = with_apt_history();
    root.phases(&[APT]).underlay("lock --exclude-newer 2020-02-06").fails().says("expired at 2020-02-05");
    root.underlay("lock --exclude-newer 2020-01-01").fails().says("has no Release file");
    root.underlay("lock --exclude-newer 2020-01-31 --no-snapshots").fails().says("cannot be honoured");
    root.sh("sed -i s/^Suite/Label/ /srv/snapshots/*/dists/main/InRelease");
    root.underlay("lock --exclude-newer 2020-01-31").fails().says("changed since it was signed");
}

#[test]
fn a_source_that_names_its_snapshot_is_read_there_on_debian_13() {
    let root = Root::isolated_13();
    root.publish("apt: [{name: a}]")
        .with_apt_tools(r#"field Date "$(when 2020-01-29)"; take_snapshot 2020-01-30"#);
    root.publish("apt: [{name: a, version: 2}]")
        .with_apt_tools(r#"source_is "signed-by=$KEYRING snapshot=20200131T000000Z""#);
    root.phases(&[APT]).underlay("lock").fails().says("no snapshot service is known");
    root.with_apt_tools(
        "setting Acquire::Snapshots::URI::Host::repo.test '\"http://repo.test/snapshot/@SNAPSHOTID@/\"'",
    );
    root.underlay("lock --no-snapshots").fails().says("holds it at a snapshot");
    assert_eq!(root.lock(""), ["apt a 1"]);
    root.sh("/fixtures/native.py apt a").prints("a 1");
}
