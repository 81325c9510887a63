//! Plugins that are not built in. `tests/scripts/fixtures` compiles most of them.

use underlay_tests::{DECLARE_PYTHON, Root};

const NPM: &str = "/built/libunderlay_plugin_example_npm.so";
const ACME: &str = "/built/fixtures/acme.so";
const OWN_DIRECTORY: &str = "/root/.local/share/underlay/plugins";

fn with_plugin(root: Root, library: &str) -> Root {
    root.sh(&format!("install -D {library} {OWN_DIRECTORY}/it.so"));
    root
}

#[test]
fn the_npm_example_works_with_every_command_and_history_outlives_it() {
    let root = with_plugin(Root::online(), NPM);
    root.phases(&["npm: {packages: [{name: ../x}]}"])
        .underlay("check")
        .fails()
        .says("not a valid npm package name");
    root.phases(&["npm: {packages: [{name: semver, version: 5.7}]}", "variables: {A: b}"]);
    assert_eq!(
        root.underlay("check --format json").json()["build_steps"][0]["phases"][0]["npm"]["packages"][0]["version"],
        "5.7"
    );
    root.install("s0 --dry-run").succeeds().says("-- semver@5.7");
    assert!(!root.has("/usr/local/bin/semver"));
    root.underlay("lock").succeeds().says("cannot cover the `npm` section");
    root.install("s0 --locked").succeeds();
    root.sh("semver 1.2.3; underlay list-all-installed-packages").says_in_order(&[
        "1.2.3",
        "npm:",
        "name: semver",
        "5.7.",
    ]);
    root.sh("underlay list-plugins").says_in_order(&["npm-packages", OWN_DIRECTORY]);

    root.sh(&format!("rm {OWN_DIRECTORY}/*; underlay history; underlay export-variables"))
        .says_in_order(&["p0 (npm)", r#"export A="b""#]);
    root.underlay("check").fails().says("`npm`");
}

#[test]
fn a_vendors_plugin_of_higher_rank_shadows_pip_for_one_phase() {
    let root = with_plugin(Root::isolated(), ACME);
    root.publish("pip: [{name: a}]").phases(&[
        DECLARE_PYTHON,
        "pip: {packages: [{name: a}]}",
        "pip: {packages: [{name: acme-b}]}",
    ]);
    root.attempt("ACME=equal underlay install --package-file packages.yml --build-step s0")
        .fails()
        .says("`acme-pip`")
        .says("`pip`");
    root.install("s0").succeeds().says("Phase 'p2' does not use `pip`");
    root.sh("python3 -c 'import a'; ls /acme-was-here");
    root.sh("underlay list-plugins --verbose").says_in_order(&[
        "acme-pip 3.0.0",
        "section installer",
        "sections      pip",
        "shadows       pip",
    ]);
    root.sh("ACME=namesake underlay list-plugins --verbose")
        .says_in_order(&["repo 3.0.0", "overrides     built-in"]);
}

#[test]
fn a_panic_is_an_error_that_names_the_plugin() {
    let root = with_plugin(Root::isolated(), ACME);
    root.phases(&["pip: {packages: [{name: acme-bug}]}"])
        .install("s0")
        .fails()
        .says_in_order(&["The plugin `acme-pip` panicked at", "the bug"]);
}

#[test]
fn a_vendors_adapter_locks_installs_and_adds_conflicts_of_its_own() {
    let root = with_plugin(Root::isolated(), ACME);
    root.serve().write("/srv/serif", "glyphs").phases(&["fonts: [serif]"]);
    root.sh("export ACME=fonts; underlay lock --package-file packages.yml; underlay install --locked --package-file packages.yml --build-step s0 --history-dir h");
    assert_eq!(root.read("/fonts/serif"), "glyphs");
    root.phases(&["fonts: [serif]", "fonts: [sans]"])
        .attempt("ACME=fonts underlay lock --package-file packages.yml")
        .fails()
        .says_in_order(&[
            "packages.yml:5 asks for `serif`",
            "packages.yml:6 asks for `sans`",
            "Both want to be the default font.",
        ]);
}

#[test]
fn a_file_that_cannot_be_loaded_is_explained_in_one_line_and_stops_an_install() {
    let root = Root::isolated();
    root.phases(&["variables: {A: b}"]);
    for (make, reason) in [
        ("echo text >it.so", "not a shared library"),
        ("cp /usr/lib/*/libz.so.1 it.so", "but not a plugin"),
        ("truncate -s 300k it.so", "truncated"),
        (r"printf '\x28' | dd of=it.so bs=1 seek=18 conv=notrunc", "architecture"),
        ("cp /built/fixtures/major.so it.so", "it needs plugin API 2.0.0"),
        ("cp /built/fixtures/broken.so it.so", "its interface does not match"),
        ("chown nobody it.so", "could replace it"),
        ("chmod o+w it.so", "could replace it"),
        ("chmod o+w .", "could replace it"),
        ("setfacl -m user:nobody:rw it.so", "user 65534, through its access control list"),
        ("setfacl -m group:nogroup:rw it.so", "group 65534, through its access control list"),
        ("setfacl -m user:nobody:rwx .", "user 65534, through its access control list"),
    ] {
        root.sh(&format!("rm -rf plugins; install -D {NPM} plugins/it.so; cd plugins; {make}"));
        let listing =
            root.sh("underlay list-plugins --plugin-dir plugins | sed -n '/^rejected/,$p'").says(reason);
        assert_eq!(listing.stdout.lines().count(), 1, "{listing}");
        root.install("s0 --plugin-dir plugins").fails().says("might have shadowed");
    }
}

#[test]
fn an_access_control_list_that_lets_nobody_else_write_is_no_obstacle() {
    let root = Root::isolated();
    for list in ["user:nobody:rx", "user:root:rwx", "user:nobody:rwx,mask::rx"] {
        root.sh(&format!("install -D {NPM} plugins/it.so; setfacl -m {list} plugins/it.so"));
        root.sh("underlay list-plugins --plugin-dir plugins").says("npm-packages").omits("rejected");
    }
}

#[test]
fn this_host_runs_a_plugin_of_the_frozen_abi_and_one_of_a_later_minor_version() {
    for library in ["frozen", "grown"] {
        let root = with_plugin(Root::isolated(), &format!("/built/fixtures/{library}.so"));
        let run = root.phases(&["frozen: x"]).install("s0").succeeds();
        assert!(
            root.has("/frozen") && run.stderr.contains("Hello, an old host") == (library == "grown"),
            "{run}"
        );
    }
}

#[test]
fn a_later_host_runs_todays_plugin() {
    let call = r#"'{"install_section": {"section": {"packages": [{"name": "a"}]}, "a_later_field": 1}}'"#;
    Root::isolated()
        .sh(&format!("/built/fixtures/later-host {NPM} {call}"))
        .says_in_order(&["a@latest", r#"answered {"Ok":null}, appended None"#]);
}
