//! Plain installs with the real apt and dpkg.

use underlay_tests::{DECLARE_PYTHON, Root};

const PYTHON_WITH_TOOLS: &str = "pip: {install_build_tools_ephemerally: true, packages: [{name: a}]}";

#[test]
fn wildcards_resolve_and_documentation_is_left_out_unless_asked_for() {
    let root = Root::isolated();
    root.publish(
        "apt:
        - {name: a, version: 1.9-1, files: {usr/share/doc/a/README: x, usr/share/doc/a/copyright: x}}
        - {name: a, version: 11.0-1}
        - {name: b, files: {usr/share/doc/b/README: x}}",
    );
    root.phases(&[
        "apt: {packages: [{name: a, version: 1.*}]}",
        "apt: {doc_option: 2, packages: [{name: b}]}",
    ]);
    root.install("s0").succeeds().says("the `locales` package is not installed");
    assert_eq!(root.read("/usr/share/a/version"), "1.9-1");
    root.sh("ls /usr/share/doc/[ab]/*").prints("/usr/share/doc/a/copyright\n/usr/share/doc/b/README");
}

#[test]
fn a_changed_configuration_file_is_kept_without_a_prompt() {
    let root = Root::isolated();
    root.publish("apt: [{name: a, conffiles: /etc/a.conf, files: {etc/a.conf: theirs}}]")
        .write("/etc/a.conf", "mine");
    root.phases(&["apt: {packages: [{name: a}]}"]).install("s0").succeeds().says("Keeping old config file");
    assert_eq!(root.read("/etc/a.conf"), "mine");
}

#[test]
fn packages_install_from_a_signed_repository_with_an_armored_or_a_binary_key() {
    for key in ["key.asc", "key.gpg"] {
        let root = Root::isolated();
        root.publish("apt: [{name: a, suite: acme, Depends: b}, {name: b}]");
        let entry = "deb [signed-by=/usr/share/keyrings/acme.gpg] https://repo.test/apt acme main";
        let repo = format!("{{key_url: 'https://repo.test/{key}', entry: '{entry}', out_file: acme.list}}");
        root.phases(&[&format!("apt: {{repos: {{acme: {repo}}}, packages: [{{name: a}}]}}")])
            .install("s0")
            .succeeds();
        root.sh("cmp /srv/key.gpg /usr/share/keyrings/acme.gpg; cat /usr/share/[ab]/version").prints("11");
    }
}

#[test]
fn a_mirror_serves_apt_and_stays_out_of_the_image() {
    let root = Root::isolated();
    root.publish("apt: [{name: a}]").sh("sed -i s/repo.test/gone.test/ /etc/apt/sources.list");
    root.phases(&["apt: {packages: [{name: a}]}"]);
    root.install("s0 --mirror http://gone.test=http://repo.test").succeeds();
    assert!(root.has("/usr/share/a/version") && root.read("/etc/apt/sources.list").contains("gone.test"));
}

#[test]
fn under_a_prefix_a_satisfied_apt_phase_passes() {
    let root = Root::isolated();
    root.phases(&["apt: {packages: [{name: bash, version: 5.*}]}"])
        .install("s0 --prefix p")
        .succeeds()
        .omits("apt-get");
}

/// A system without the build tools, whose `build-essential` needs version 2 of `library`.
pub fn without_build_tools() -> Root {
    let root = Root::isolated();
    root.sh("dpkg --purge --force-depends build-essential pkg-config pkgconf makepkg 2>&1");
    root.publish(
        "apt:
        - {name: build-essential, Depends: 'compiler, library (>= 2)'}
        - {name: pkg-config}
        - {name: compiler}
        - {name: library, version: 1}
        - {name: library, version: 2}",
    );
    root
}

#[test]
fn only_the_build_tools_that_we_added_are_removed_on_failure_too() {
    for (ending, status) in [("true", 0), ("false", 1)] {
        let root = without_build_tools();
        root.script(
            "python",
            &format!("test -e /usr/share/compiler/version && touch /work/compiled && {ending}"),
        );
        root.phases(&[
            "apt: {packages: [{name: pkg-config}]}",
            "tools: {python_binary_path: /work/python}",
            PYTHON_WITH_TOOLS,
        ]);
        root.install("s0").exits(status);
        assert!(root.has("compiled") && root.has("/usr/share/pkg-config/version"));
        assert!(!root.has("/usr/share/compiler/version") && !root.has("/usr/share/build-essential/version"));
    }
}

#[test]
fn temporary_build_tools_do_not_move_a_pinned_package() {
    let root = without_build_tools();
    root.phases(&["apt: {packages: [{name: library, version: '1'}]}", DECLARE_PYTHON, PYTHON_WITH_TOOLS]);
    root.install("s0").fails().says("Cannot install the temporary build tools").says("raise that pin");
    assert_eq!(root.read("/usr/share/library/version"), "1");
}
