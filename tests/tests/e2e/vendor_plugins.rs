//! Plugins that are not built in. `tests/scripts/fixtures` compiles most of them.

use std::process::Command;

use serde_json::{Value, json};
use underlay_tests::{DECLARE_PYTHON, Root, Run, build_directory, workspace};

const NPM: &str = "/built/libunderlay_plugin_example_npm.so";
const MODULES: &str = "/built/libunderlay_plugin_example_modules.so";
const ACME: &str = "/built/fixtures/acme.so";
const OWN_DIRECTORY: &str = "/root/.local/share/underlay/plugins";

fn with_plugin(root: Root, library: &str) -> Root {
    root.sh(&format!("install -D {library} {OWN_DIRECTORY}/it.so"));
    root
}

/// Runs underlay on the package file, with one of the plugins of `tests/vendor`.
fn as_acme(root: &Root, plugin: &str, args: &str) -> Run {
    root.attempt(&format!("ACME={plugin} underlay {args} --package-file packages.yml"))
}

/// What `list-plugins` says of the one plugin that is not built in.
fn listed(root: &Root, plugin: &str) -> Value {
    let listing = root.sh(&format!("ACME={plugin} underlay list-plugins --format json")).json();
    let mut plugins = listing["plugins"].as_array().into_iter().flatten();
    plugins.find(|plugin| plugin["origin"] != "built-in").expect("it is loaded").clone()
}

/// The example adapter, whose `app` 1 needs `log` 1, and `app` 2 needs `log` 2.
fn with_modules() -> Root {
    let root = with_plugin(Root::isolated(), MODULES);
    let app = json!([{"version": "1", "requires": ["log <2"]}, {"version": "2", "requires": ["log >=2"]}]);
    root.write("/modules/app.json", app.to_string())
        .write(
            "/modules/log.json",
            json!([{"version": "1", "requires": []}, {"version": "2", "requires": []}]).to_string(),
        )
        .sh("for name in {app,log}-{1,2}; do echo $name >main.sh; tar cf /modules/$name.tar main.sh; done");
    root
}

const AT_MODULES: &str = "--mirror https://modules.example=file:///modules";

#[test]
fn the_guide_shows_the_example_adapter_whole_and_it_is_short() {
    let read = |path| std::fs::read_to_string(workspace().join(path)).unwrap();
    let example = read("plugins/example-modules/src/lib.rs");
    assert!(read("docs/plugin-adapters.md").contains(&format!("```rust,ignore\n{example}```")));
    assert!(example.lines().count() < 150);
}

#[test]
fn the_host_installs_for_an_adapter_and_the_other_sections_stay_plain() {
    let root = with_modules();
    root.publish("{apt: [{name: a}], pip: [{name: b}]}").steps(&[
        &[
            "apt: {packages: [{name: a}]}",
            "modules: {packages: [log]}",
            DECLARE_PYTHON,
            "pip: {packages: [b]}",
        ],
        &["modules: {packages: [app <2]}"],
    ]);
    root.underlay(&format!("install --dry-run {AT_MODULES}"))
        .succeeds()
        .says_in_order(&["apt-get", "log-1.tar", "pip install", "app-1.tar"])
        .omits("log-2");
    assert!(!root.has("/usr/local/share/modules") && !root.has("/build_info"));

    root.underlay(&format!("install {AT_MODULES}")).succeeds().says_in_order(&[
        "+ modules app 1",
        "+ modules log 1",
        "at least 2 packages added",
    ]);
    root.sh("python3 -c 'import b'; cat /usr/share/a/version /usr/local/share/modules/*/main.sh")
        .prints("1app-1\nlog-1");
    root.sh("underlay history").says_in_order(&["s0", "p1 (modules)", "s1"]);
}

#[test]
fn a_conflict_of_an_adapter_comes_before_any_change_and_one_step_sees_the_last() {
    let root = with_modules();
    root.publish("apt: [{name: a}]").steps(&[
        &["apt: {packages: [{name: a}]}", "modules: {packages: [log 2]}"],
        &["modules: {packages: [app 1]}"],
    ]);
    root.underlay(&format!("install {AT_MODULES}"))
        .fails()
        .says_in_order(&["packages.yml:6", "packages.yml:10"]);
    assert!(!root.has("/usr/share/a") && !root.has("/build_info"));

    root.steps(&[&["modules: {packages: [log <2]}"], &["modules: {packages: [app]}"]]);
    root.install(&format!("s0 --prefix p {AT_MODULES}")).succeeds();
    root.sh("rm /modules/log-*.tar");
    root.install(&format!("s1 --prefix p {AT_MODULES}")).succeeds();
    root.sh("cat p/share/modules/*/main.sh").prints("app-1\nlog-1");
}

#[test]
fn an_adapter_is_solved_again_once_an_earlier_phase_has_brought_what_it_reads() {
    let root = with_plugin(Root::isolated(), ACME);
    let engine =
        |version: u32| format!("apt: {{packages: [{{name: python3-engine, version: '{version}'}}]}}");
    let engines = (1..=3).map(|version| format!("{{name: python3-engine, version: {version}}}, "));
    root.publish(&format!("apt: [{}{{name: kerner}}]", String::from_iter(engines))).write("/srv/a", "");
    root.phases(&[&engine(1), "glyphs: [{name: a}]"]);
    as_acme(&root, "glyphs", "install --dry-run")
        .succeeds()
        .says("known only once the earlier ones have run");
    as_acme(&root, "glyphs", "install").succeeds();
    assert!(root.has("a-1"));

    // Ahead of time, this has another solution than at its turn.
    root.phases(&[&engine(2), "glyphs: [{name: a}]"]);
    as_acme(&root, "glyphs", "install --history-dir second").succeeds();
    assert!(root.has("a-2"));

    // And this has none.
    root.phases(&[&engine(3), "glyphs: [{name: a, version: 3}]"]);
    as_acme(&root, "glyphs", "install --history-dir third")
        .succeeds()
        .says("fit only with what earlier phases");
    assert!(root.has("a-3"));

    // A need is solved with its section.
    root.write("/srv/kerned", "").phases(&["glyphs: [{name: kerned}]"]);
    as_acme(&root, "glyphs", "install --history-dir fourth").succeeds();
    assert!(root.has("kerned-3") && !root.has("/usr/share/kerner"));
}

#[test]
fn a_layer_is_listed_with_what_it_shadows_and_what_it_may() {
    let root = with_plugin(Root::isolated(), ACME);
    let has = |list: &Value, name: &str| list.as_array().unwrap().contains(&name.into());
    let silent = listed(&root, "layer");
    assert_eq!(silent["shadows"], json!(["python"]));
    assert!(has(&silent["may_shadow"], "makefile") && !has(&silent["may_shadow"], "nix"), "{silent}");
    let covering = listed(&root, "covering");
    assert!(has(&covering["shadows"], "makefile") && !has(&covering["shadows"], "pip"), "{covering}");
    assert_eq!(covering["may_shadow"], json!([]));
}

#[test]
#[ignore = "slow, and it takes the git history: `tests/run -- --ignored` runs it"]
fn an_adapter_that_was_built_against_the_first_release_still_loads_locks_and_installs() {
    let mut build = Command::new(workspace().join("tests/scripts/first-release-plugin"));
    assert!(
        build.arg(build_directory().join("fixtures")).env("CARGO", env!("CARGO")).status().unwrap().success()
    );
    let root = with_plugin(Root::isolated(), "/built/fixtures/first-release.so");
    let fonts = listed(&root, "fonts");
    assert_eq!([&fonts["api_version"], &fonts["locks_for_base"]], ["1.0.0", "no"]);
    assert_eq!(fonts["roles"], json!(["section installer", "source adapter"]));

    root.serve().write("/srv/serif", "glyphs").phases(&["fonts: [serif]"]);
    as_acme(&root, "fonts", "lock --base rootfs:/bare").fails().says("built for plugin API 1.0");
    assert_eq!(as_acme(&root, "fonts", "lock --format json").succeeds().locked(), ["fonts serif 1"]);
    as_acme(&root, "fonts", "install").fails().says("Fonts are installed from a lockfile only");
    as_acme(&root, "fonts", "install --locked").succeeds();
    assert_eq!(root.read("/fonts/serif"), "glyphs");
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
