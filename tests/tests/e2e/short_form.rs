//! The short form, packages as strings, and the commands with no flags.

use serde_json::{Value, json};
use underlay_tests::{Builder, Engine, Root};

const SOME: &str =
    "{apt: [{name: tool}, {name: other}], pip: [{name: a, requires: [b]}, {name: b}, {name: c}]}";

fn checked(root: &Root, text: impl AsRef<[u8]>) -> Value {
    root.write("packages.yml", text).sh("underlay check --strict --format json").json()
}

/// The first package of the last phase.
fn first_package(file: &Value, key: &str) -> Value {
    let step = file["build_steps"].as_array().unwrap().last().unwrap();
    let mut package = step["phases"].as_array().unwrap().last().unwrap()[key]["packages"][0].clone();
    package.as_object_mut().unwrap().retain(|_, value| *value != json!([]));
    package
}

#[test]
fn a_string_means_what_its_ecosystem_takes_it_for_in_either_form() {
    let root = Root::isolated();
    for (key, text, expected) in [
        ("apt", "git=1:2.39.*", json!({"name": "git", "version": "1:2.39.*"})),
        ("apt", "libc6:i386/stable", json!({"name": "libc6:i386/stable"})),
        ("apt", "g++ (>= 4, << 5)", json!({"name": "g++", "version": ">= 4, << 5"})),
        (
            "pip",
            "requests [socks, b] >=2",
            json!({"name": "requests", "version": ">=2", "extras": ["socks", "b"]}),
        ),
        ("pip", "a; os_name == \"posix\"", json!({"name": "a", "version": "; os_name == \"posix\""})),
        (
            "pip",
            "a @ git+https://repo.test/a;b@v1 ; os_name == \"nt\"",
            json!({"name": "a", "version": "; os_name == \"nt\"", "url": "git+https://repo.test/a;b@v1"}),
        ),
        (
            "conda",
            "main::numpy=1.26=*_0",
            json!({"name": "numpy", "version": "=1.26=*_0", "channel": "main"}),
        ),
        ("conda", "numpy 1.26", json!({"name": "numpy", "version": "==1.26"})),
        ("conda", "numpy 1.26.*", json!({"name": "numpy", "version": "1.26.*"})),
        (
            "conda",
            "a[version=\">=1,<2\", build=x*]",
            json!({"name": "a", "version": ">=1,<2", "build": "x*"}),
        ),
        ("r", "R6 (>= 2.5)", json!({"name": "R6", "version": ">= 2.5"})),
        ("r", "data.table@1.2-3", json!({"name": "data.table", "version": "1.2-3"})),
    ] {
        assert_eq!(first_package(&checked(&root, format!("{key}: ['{text}']")), key), expected, "{text}");
        let file =
            root.phases(&[&format!("{key}: {{packages: ['{text}']}}")]).sh("underlay check --format json");
        assert_eq!(first_package(&file.json(), key), expected, "{text}");
    }
}

#[test]
fn it_becomes_ordinary_steps_however_it_is_saved() {
    let root = Root::isolated();
    let text = "r: [aa]\npip: [a>=1, b]\nconda: [c]\napt: [d]\n";
    let file = checked(&root, text);
    let names = Vec::from_iter(file["build_steps"].as_array().unwrap().iter().map(|step| &step["name"]));
    assert_eq!(names, ["apt", "conda", "pip", "r"]);

    let spaced = "# Ours\r\napt :\r\n  -   d  # why\r\n\r\nconda: {packages: [{name: c}]}\r\npip:\r\n- \" a >=1 \"\r\n- b\r\nr: [ aa, ]";
    let utf16 =
        Vec::from_iter("\u{feff}".encode_utf16().chain(spaced.encode_utf16()).flat_map(u16::to_le_bytes));
    for other in [
        spaced.into(),
        utf16,
        format!("\u{feff}{}", text.replace('\n', "\r")).into(),
        file.to_string().into(),
    ] {
        assert_eq!(checked(&root, other), file);
    }

    let validate = "import json, jsonschema, yaml; jsonschema.validate(yaml.safe_load(open('packages.yml')), json.load(open('schema')))";
    root.write("validate.py", validate).sh("underlay schema >schema");
    for (text, status) in
        [(spaced, 0), (&file.to_string(), 0), ("pip: a", 1), ("pips: [a]", 1), ("base: b", 1)]
    {
        root.write("packages.yml", text).attempt("/opt/peers/bin/python validate.py").exits(status);
    }
}

#[test]
fn an_error_points_at_the_users_own_line() {
    let root = Root::isolated();
    root.attempt("underlay lock").exits(2).says("underlay init").says("underlay import");
    root.write(
        "packages.yml",
        "apt: jq curl\npip:\n- a\n- b c\n- A\nconda: [d>=1,<2]\nr: [aa (=> 1)]\npips: [e]\nR: bb\n",
    );
    root.attempt("underlay check").fails().says_in_order(&[
        "packages.yml:1:6",
        "Write `apt: [jq, curl]`",
        "`b c` is not a Python requirement",
        "packages.yml:4:3",
        "`a` is already listed on line 3",
        "packages.yml:6:14",
        "put quotes round",
        "`=> 1` is not a valid R version",
        "packages.yml:7:5",
        "Did you mean `pip`?",
        "`R` is not a key of the short form",
    ]);

    root.publish("pip: [{name: a, requires: ['b>=2']}, {name: b}, {name: b, version: 2}]");
    root.write("packages.yml", "pip:\n- a\n\n- b<2\n")
        .underlay("lock")
        .fails()
        .says("packages.yml:2")
        .says("packages.yml:4");
    // Beside `build_steps` such a key has always been ignored, and may hold an anchor.
    root.phases(&["variables: {A: b}"])
        .with_keys("pip: [a]")
        .underlay("check")
        .succeeds()
        .says("only in a file with no");
}

#[test]
fn install_takes_what_is_pending_and_follows_an_edit() {
    let root = Root::isolated();
    root.publish(SOME).write("packages.yml", "apt: [tool]\npip: [a]\n");
    let untouched = root.sh("ls /build_info /usr/share/tool 2>&1 || true").stdout;
    root.underlay("install --dry-run").succeeds().says_in_order(&[
        "tool_1",
        "history/apt",
        "a-1-",
        "history/pip",
    ]);
    root.sh("ls /build_info /usr/share/tool 2>&1 || true").prints(&untouched);

    let install = || root.underlay("install --format json").succeeds();
    assert_eq!(install().json()["build_steps"], json!(["apt", "pip"]));
    root.sh("python3 -c 'import a, b'; cat /usr/share/tool/version").prints("1");
    let before = root.changes();
    assert_eq!(install().says("Installed already: `apt` and `pip`").json()["build_steps"], json!([]));
    assert_eq!(
        root.changes().lines().filter(|line| !before.contains(line) && !line.starts_with("tmp")).count(),
        0
    );

    root.underlay("add pip c").succeeds();
    root.underlay("remove pip a").succeeds();
    assert_eq!(
        install().says("no longer lists is not removed, and may change version: `a`").json()["build_steps"],
        json!(["pip"])
    );
    root.sh("python3 -c 'import c'; ls /build_info/packages/history").prints("apt\npip");
}

#[test]
fn under_a_prefix_the_lock_stays_whole_and_the_install_follows_it() {
    let root = Root::isolated();
    root.publish("pip: [{name: a}, {name: b}]").write("packages.yml", "pip: [a]\n");
    let underlay = |args: &str| root.underlay(&format!("{args} --prefix /tmp/own")).succeeds();
    underlay("install");
    assert_eq!(root.lock("--prefix /tmp/own"), ["pip a 1 pip"]);
    underlay("install --locked").says("Installed already");
    root.underlay("install --locked --lock-file none --prefix /tmp/own").fails();

    root.publish("pip: [{name: a}, {name: a, version: 2}, {name: b}]");
    underlay("add pip b");
    underlay("install --locked");
    assert_eq!(root.lock("--upgrade --prefix /tmp/own"), ["pip a 2 pip", "pip b 1 pip"]);
    underlay("install --locked").says("pip a 1 -> 2");
    root.sh("ls /tmp/own/venv/lib/*/site-packages").says("a-2.dist-info").omits("a-1.dist-info");
}

#[test]
fn on_a_system_that_has_the_packages_no_lock_loses_them_and_later_steps_follow_an_edit() {
    let root = Root::isolated();
    root.publish(SOME).write("packages.yml", "apt: [tool]\npip: [a]\n").lock("");
    let whole = root.read("packages.lock");
    root.underlay("install --locked").succeeds();
    root.underlay("lock").succeeds();
    root.underlay("add apt other").succeeds().says("The lockfile stays as it was");
    root.underlay("lock").fails().says("would leave them out").says("`base`");
    assert_eq!(root.read("packages.lock"), whole);

    root.sh("rm -r /usr/local/lib/python3.11/dist-packages/*");
    assert_eq!(
        root.underlay("install --format json").succeeds().json()["build_steps"],
        json!(["apt", "pip"])
    );
    root.sh("python3 -c 'import a, b'");
}

#[test]
fn the_pins_of_a_base_that_was_made_from_the_short_form_still_bind() {
    let root = Root::isolated();
    root.publish("apt: [{name: old}, {name: old, version: 2}, {name: new, Depends: old (>= 2)}]");
    root.write("packages.yml", "apt: [old=1]\n").underlay("install").succeeds();
    root.with_image_tools(
        "small_root base; cp -a /build_info base; cp /var/lib/dpkg/status base/var/lib/dpkg",
    );
    root.write("packages.yml", "base: rootfs:base\napt: [new]\n").underlay("lock").fails().says("old=1");
}

#[test]
fn a_long_form_step_that_has_changed_since_its_install_is_not_passed_over() {
    let root = Root::isolated();
    root.steps(&[&["variables: {A: b}"]]).underlay("install").succeeds();
    root.steps(&[&["variables: {A: b}"], &["variables: {B: b}"]])
        .underlay("install")
        .succeeds()
        .says("already: `s0`");
    root.steps(&[&["variables: {A: c}"], &["variables: {B: b}"], &["variables: {C: b}"]]);
    root.underlay("install").fails().says("`s0` is installed in another form");
    root.sh("ls /build_info/packages/history").prints("s0\ns1");
}

#[test]
fn edits_keep_the_strings_and_their_style() {
    let root = Root::isolated();
    root.publish(
        "{apt: [{name: tool}, {name: tool, version: 2}], r: [{name: aa, version: '1.0'}],
          pip: [{name: a}, {name: a, version: 2}, {name: b}], conda: [{name: c}, {name: c, version: 2}]}",
    );
    let old = "apt: [tool=1]  # ours\nconda:\n  channels: [main]\n  cell: own\n  packages: [c 1]\npip:\n  - 'a[x] == 1 ; os_name == \"posix\"'\n";
    root.write("packages.yml", old).underlay("update tool a c").succeeds();
    let raised = old.replace('1', "2");
    assert_eq!(root.read("packages.yml"), raised);

    root.underlay("add pip b").succeeds().says("Added `b` at `==1` to `pip`");
    root.underlay("add r aa").succeeds();
    assert_eq!(root.read("packages.yml"), format!("{raised}  - b==1\nr: [aa (1.0)]\n"));
    root.underlay("add pip b").fails().says("already listed at packages.yml:8");
    for package in ["pip b", "r aa"] {
        root.underlay(&format!("remove {package}")).succeeds();
    }
    assert_eq!(root.read("packages.yml"), format!("{raised}r: []\n"));

    root.write("packages.yml", "  conda: [] # none\n...\n").underlay("add conda main::c").succeeds();
    root.underlay("add apt tool").succeeds();
    assert_eq!(root.read("packages.yml"), "  conda: ['main::c=2'] # none\n  apt: [tool=2]\n...\n");

    root.phases(&["apt: {packages: [tool=1]}"]).underlay("update tool").succeeds();
    assert!(root.read("packages.yml").contains("[tool=2]"));
}

#[test]
fn under_a_prefix_nobody_gets_pip_conda_and_r_packages() {
    let root = Root::isolated();
    root.publish(
        "{pip: [{name: a}], r: [{name: aa, version: '1.0'}],
          conda: [{name: python, version: 3.11.2, real: true}, {name: c}]}",
    );
    let install = |prefix: &str| {
        let as_nobody = "setpriv --reuid 65534 --regid 65534 --clear-groups env HOME=/tmp";
        root.sh(&format!("{as_nobody} {} underlay install --prefix /tmp/{prefix}", root.settings()))
    };
    root.write("packages.yml", "apt: [bash]\npip: [a]\nr: [aa]\n");
    install("one");
    root.sh(
        "/tmp/one/venv/bin/python -c 'import a, pip'; R_LIBS=/tmp/one/lib/R/library Rscript -e 'library(aa)'",
    );

    root.write("packages.yml", "conda: {channels: [main], packages: [c]}\npip: [a]\n");
    install("two");
    root.sh("/tmp/two/venv/bin/python -c 'import a'; cat /tmp/two/venv/pyvenv.cfg")
        .says("/tmp/two/conda/bin");
    root.sh("underlay export-variables --prefix /tmp/two").prints("export PATH=\"/tmp/two/conda/bin:$PATH\"");
    root.sh("underlay list-all-installed-packages --prefix /tmp/two").says("name: c\n").says("channel: main");
}

#[test]
fn a_bare_system_gets_python_and_pip() {
    let root = Root::bare();
    root.write("packages.yml", "apt: [jq]\npip: [requests]\n").sh("underlay install");
    root.sh("apt-get -y autoremove >/dev/null; python3 -c 'import requests'; pip list --format json | jq -r '.[].name'")
        .says("requests");

    // Debian's Python has neither pip nor ensurepip, and so nothing that names an index.
    root.sh("pip uninstall -y --break-system-packages pip");
    root.write("packages.yml", "pip: [six]\n")
        .sh("env -u PIP_INDEX_URL underlay install --prefix own; own/venv/bin/pip show six");
}

#[test]
#[ignore = "it builds two images on a real base"]
fn an_image_of_the_short_form_is_the_base_of_another() {
    let builder = Builder::online(Engine::Buildah);
    builder.real_base("/bare", &[]).write("packages.yml", "base: oci:base\napt: [jq]\npip: [six]\n").lock("");
    builder.build("--output oci:first");
    builder.write("packages.yml", "base: oci:first\napt: [jq]\nconda: [xz]\npip: [idna]\n").lock("");
    assert_eq!(builder.build("--tag second").rebuilt_steps(), ["apt", "conda", "pip"]);
    builder
        .run_in(
            "second",
            "jq -n 1; command -v xz; command -v python; python -c 'import idna'; /usr/bin/python3 -c 'import six'",
        )
        .prints("1\n/opt/conda/bin/xz\n/opt/conda/bin/python");
}
