//! Flags, exit statuses and output that all commands share.

use underlay_tests::{DECLARE_PYTHON, Root};

const VARIABLE: &str = "variables: {A: b}";
const FAKE_PYTHON: &str = "tools: {python_binary_path: /work/python}";
const PIP: &str = "pip: {packages: [{name: a}]}";

#[test]
fn install_command_requires_package_file_and_has_defaults() {
    let root = Root::isolated();
    root.install("s0").exits(2).says("the file does not exist");
    root.phases(&[VARIABLE]).sh("underlay install; ls /build_info/packages/history").prints("s0");
}

#[test]
fn install_command_initializes_runtime_context() {
    let root = Root::isolated();
    root.serve().write("/srv/get-pip.py", "print('logged, downloaded and run from', __file__)");
    root.phases(&[DECLARE_PYTHON, "tools: {pip: {version: '25'}}"]);
    root.install("s0").succeeds().says_in_order(&[
        "Downloading",
        "Executing: /usr/bin/python3",
        "run from /tmp/",
    ]);
    root.sh("ls /build_info/packages/history /tmp").prints("/build_info/packages/history:\ns0\n\n/tmp:");
}

#[test]
fn installation_starts_with_build_step_history_guard() {
    let root = Root::isolated();
    root.phases(&[VARIABLE]).install("s0").succeeds();
    root.write("packages.yml", "[")
        .install("s0")
        .fails()
        .says("already exists in history")
        .omits("Failed to read");
}

#[test]
fn package_file_loading_failure_is_reported_and_re_raised() {
    let root = Root::isolated();
    for text in ["[", "build_steps: 1", "", "\0\0\0"] {
        root.write("packages.yml", text).install("s0").fails().says("Failed to read package file.");
    }
}

#[test]
fn missing_build_step_is_reported_and_re_raised() {
    Root::isolated().phases(&[VARIABLE]).install("s1").fails().says("Build step not found.").says("`s0`");
}

#[test]
fn phases_are_processed_sequentially() {
    let messages = ["Processing phase:'p0'", "Processing phase:'p1'", "Processing phase:'p2'"];
    Root::isolated()
        .phases(&[VARIABLE, DECLARE_PYTHON, "variables: {B: c}"])
        .install("s0")
        .says_in_order(&messages);
}

#[test]
fn phase_processing_errors_are_wrapped_with_phase_context() {
    let root = Root::isolated();
    root.script("python", "exit 7").phases(&[FAKE_PYTHON, PIP, VARIABLE]);
    let expected = ["phase 'p1' of build-step 's0'", "/work/python -m pip install -r", "exit status 7"];
    root.install("s0").fails().says_in_order(&expected).omits("'p2'").omits("backtrace");
    assert!(!root.has("/build_info/packages/history/s0"));
}

#[test]
fn what_can_be_known_to_fail_does_so_before_the_first_change() {
    let root = Root::isolated();
    let apt = "apt: {packages: [{name: absent}]}";
    for (last, flags, message) in [
        ("cargo: {packages: []}", "", "No plugin installs a `cargo` section"),
        (PIP, "", "No earlier phase declares `python_binary_path`"),
        ("r: {packages: [{name: a}]}", "", "No earlier phase declares `r_binary_path`"),
        ("conda: {packages: [{name: a}]}", "", "No earlier phase declares `micromamba`"),
        (VARIABLE, "--prefix /opt/mine", "the system lacks absent"),
    ] {
        let before = root.phases(&[apt, last]).changes();
        root.install(&format!("s0 {flags}")).fails().says(message).omits("Executing");
        assert_eq!(root.changes(), before);
    }
    let as_nobody = "setpriv --reuid nobody underlay install --package-file packages.yml --build-step s0";
    root.attempt(as_nobody).fails().says("Installing apt packages needs root");
}

#[test]
fn a_dry_run_prints_each_command_download_and_write_and_changes_nothing() {
    let root = Root::isolated();
    root.sh("cp /fixtures/every_section.yml packages.yml");
    let before = root.changes();
    root.install("system --dry-run").succeeds().says_in_order(&[
        "download https://repo.test/acme.asc",
        "run gpg --dearmor",
        "write /etc/apt/sources.list.d/acme.list",
        "run apt-get install -V -y --no-install-recommends",
        "write /build_info/packages/history/system",
    ]);
    root.install("languages --dry-run").succeeds().says("  | six ==1.16.0");
    assert_eq!(root.changes(), before);
}

#[test]
fn a_childs_output_streams_live() {
    let root = Root::isolated();
    root.script("python", "echo first; until grep -q ^first /work/log; do sleep 0.05; done");
    root.phases(&[FAKE_PYTHON, PIP])
        .sh("timeout 60 underlay install --package-file packages.yml --build-step s0 2>log");
}

#[test]
fn a_child_may_fill_both_pipes_with_bytes_that_are_not_text() {
    let root = Root::isolated();
    let flood = r"head -c 300000 /dev/zero | tr '\0' '\377'";
    root.script("python", &format!("{flood} >&2; {flood}; {flood} >&2; echo; echo done"));
    root.phases(&[FAKE_PYTHON, PIP]).install("s0").succeeds().says("\u{fffd}\ndone");
    root.attempt("underlay list-all-installed-packages").fails().says("Cannot read the output of `pip list`");
}

#[test]
fn the_binary_behaves_the_same_when_it_is_named_exaslpm() {
    let root = Root::isolated();
    root.phases(&[VARIABLE]).sh("ln -s /usr/local/bin/underlay exaslpm");
    root.sh("./exaslpm install --package-file packages.yml --build-step s0; ./exaslpm export-variables")
        .prints("export A=\"b\"");
    root.sh("./exaslpm --version").says(env!("CARGO_PKG_VERSION"));
}

#[test]
fn plugins_are_listed_as_a_table_and_as_json_even_without_proc() {
    let root = Root::isolated();
    root.sh("underlay list-plugins").says_in_order(&[
        "NAME",
        "VERSION",
        "LAYER",
        "ROLES",
        "LOCKS FOR A BASE",
        "SHADOWS",
        "CAPABILITIES",
        "ORIGIN",
        "installer, adapter, provider, importer",
        "apt-packages",
    ]);
    let listing = root.sh("umount /proc; underlay list-plugins --format json").json();
    let named =
        |name| listing["plugins"].as_array().unwrap().iter().find(|plugin| plugin["name"] == name).unwrap();
    let pip = named("pip");
    let roles = ["section installer", "source adapter", "provider", "importer", "exporter"];
    assert_eq!(pip["roles"], serde_json::json!(roles));
    assert_eq!(
        ["pip", "tools", "nix"].map(|name| &named(name)["locks_for_base"]),
        ["yes", "downloads_only", "no"]
    );
    assert!(named("python")["shadows"].as_array().unwrap().contains(&"makefile".into()));
    assert_eq!([&pip["api_version"], &pip["sections"][0], &pip["origin"]], ["1.8.0", "pip", "built-in"]);
}

#[test]
fn only_the_plugins_in_use_are_loaded_and_their_code_is_not_copied() {
    let root = Root::isolated();
    root.phases(&["tools: {python_binary_path: /work/python}", "pip: {packages: [{name: a}]}"]).script(
        "python",
        r#"for fd in /proc/$PPID/fd/*; do case $(readlink $fd) in /memfd:*) echo $(readlink $fd) $(stat -Lc '%b %B %s' $fd);; esac; done >/tmp/copies"#,
    );
    let copies = "awk '{print $1, int(100 * $3 * $4 / $5) < 90 ? \"part\" : \"whole\"}' /tmp/copies | sort";
    root.install("s0").succeeds();
    root.sh(copies).prints("/memfd:pip part\n/memfd:tools part");
    // The running program is then not ours, so nothing can be mapped from it.
    root.sh("ld.so /usr/local/bin/underlay install --package-file packages.yml --build-step s0 --history-dir other");
    root.sh(copies).prints("/memfd:pip whole\n/memfd:tools whole");
}
