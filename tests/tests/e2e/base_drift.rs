//! A locked install on a base that has changed since it was locked.

use underlay_tests::{Root, Run};

const PACKAGES: &str = "apt:
    - {name: tool, Depends: 'loose (>= 1), tight (= 1), lib', Conflicts: rival}
    - {name: loose}
    - {name: loose, version: 2}
    - {name: tight}
    - {name: tight, version: 2}
    - {name: listed}
    - {name: listed, version: 2}
    - {name: other}
    - {name: other, version: 2}
    - {name: lib}
    - {name: lib, version: 2, suite: later}
    - {name: tool, version: 2, suite: later}
    - {name: rival}
    - {name: extra, Breaks: lib}";

/// Locks two steps, lets `drift` change the base, and installs the first.
fn install_after(drift: &str) -> (Root, Run) {
    let root = Root::isolated();
    root.publish(PACKAGES).with_apt_tools("preinstall loose=1 tight=1 listed=1 other=1");
    root.steps(&[
        &["apt: {packages: [{name: tool, version: 1}, {name: listed, version: 1}]}"],
        &["apt: {packages: [{name: loose, version: '*'}]}"],
    ]);
    root.lock("");
    root.with_apt_tools(&format!("add_suite later; {drift}; dpkg -l >/tmp/before"));
    let run = root.install("s0 --locked");
    (root, run)
}

#[test]
fn a_difference_that_the_packages_allow_is_a_note() {
    for (drift, note) in [
        ("preinstall other=2", "`other` is 2, and should be 1"),
        ("dpkg --purge other", "`other` 1 is missing"),
        ("dpkg -i /srv/apt/pool/other_2*; dpkg --purge time", "`time`"),
    ] {
        let (root, run) = install_after(drift);
        run.succeeds().says(note).and(root.install("s1 --locked")).succeeds();
        assert!(root.has("/usr/share/tool/version"));
    }
}

#[test]
fn a_newer_version_of_a_locked_dependency_stays() {
    let (root, run) = install_after("preinstall lib=2");
    run.succeeds().says("`lib` stays at 2").and(root.install("s1 --locked")).succeeds();
    root.sh("cat /usr/share/{tool,lib}/version").prints("12");
}

#[test]
fn a_difference_that_matters_is_refused_before_any_change() {
    for (drift, objection) in [
        ("preinstall tight=2", "`tool` 1 needs `tight (= 1)`"),
        ("dpkg --purge tight", "`tool` 1 needs `tight (= 1)`"),
        ("preinstall rival", "`tool` 1 rules out `rival` 1"),
        ("preinstall extra", "`extra` 1 rules out `lib` 1"),
        ("preinstall tool=2", "`tool` would be downgraded from 2 to 1"),
        ("preinstall listed=2", "`listed`, which was locked at 1 and is 2 here"),
        ("dpkg --purge listed", "asks for `listed`"),
        (
            "sed -i '/^Package: base-files/,/^$/s/^Version: .*/Version: 13/' /var/lib/dpkg/status",
            "another release",
        ),
    ] {
        let (root, run) = install_after(drift);
        run.fails().says(objection).and(root.sh("dpkg -l | cmp - /tmp/before"));
    }
}

#[test]
fn what_was_added_between_two_steps_is_not_downgraded() {
    let root = Root::isolated();
    root.publish(PACKAGES)
        .steps(&[&["apt: {packages: [{name: other}]}"], &["apt: {packages: [{name: lib, version: 1}]}"]]);
    root.lock("");
    root.install("s0 --locked").succeeds().and(root.with_apt_tools("add_suite later; preinstall lib"));
    root.install("s1 --locked").fails().says("`lib` would be downgraded from 2 to 1");
}

#[test]
fn what_was_added_between_two_steps_is_not_removed() {
    let root = Root::isolated();
    root.publish(PACKAGES)
        .steps(&[&["apt: {packages: [{name: other}]}"], &["apt: {packages: [{name: tool}]}"]]);
    root.lock("");
    root.install("s0 --locked").succeeds().and(root.with_apt_tools("preinstall rival"));
    root.install("s1 --locked").fails().says("`tool` 1 rules out `rival` 1");
    root.with_apt_tools("dpkg --purge rival; preinstall listed");
    root.install("s1 --locked").succeeds().omits("differ");
}

#[test]
fn two_architectures_of_a_library_stay_in_one_version() {
    let root = Root::isolated();
    root.publish("apt: [{name: lib, Multi-Arch: same}, {name: lib, Multi-Arch: same, Architecture: i386}, {name: lib, version: 2, Multi-Arch: same, suite: later}]");
    root.with_apt_tools("preinstall lib");
    root.phases(&["apt: {architectures: i386, packages: [{name: 'lib:i386'}]}"]).lock("");
    root.with_apt_tools("add_suite later; preinstall lib");
    root.install("s0 --locked").fails().says("2 cannot be installed beside `lib:i386` 1");
}

#[test]
fn an_upgrade_is_refused_on_a_base_that_lacks_a_fix_which_the_locked_base_had() {
    // On the second base, the upgrade has nothing to do.
    for base in ["loose=1 other=2", "other=2"] {
        let root = Root::isolated();
        root.publish(PACKAGES).with_apt_tools(&format!("preinstall {base}"));
        root.phases(&["apt: {upgrade: all}"]).lock("");
        root.with_apt_tools("preinstall other=1");
        root.install("s0 --locked").fails().says("would leave `other` at 1");
    }
}
