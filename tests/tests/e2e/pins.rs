//! The commands that edit a file's pins.

use serde_json::json;
use underlay_tests::{DECLARE_PYTHON, DECLARE_R, MICROMAMBA, Root};

#[test]
fn a_pin_that_has_gone_is_found_repaired_and_installed() {
    let root = Root::isolated();
    root.publish(
        "apt: [{name: a, version: 1.0-1, Depends: b (= 1.0-1)}, {name: b, version: 1.0-1}, {name: c}]",
    );
    root.phases(&[
        "apt: {packages: [{name: a, version: '1.0-*'}, {name: b, version: 1.0-1}, {name: c, version: 1}]}",
    ])
    .lock("");
    let before = root.read("packages.yml");
    root.underlay("outdated --check").succeeds();

    root.publish("apt: [{name: a, version: 1.1-2, Depends: b (= 1.1-2)}, {name: b, version: 1.0-1}, {name: b, version: 1.1-2}, {name: c}, {name: c, version: 2}]");
    root.install("s0").fails().says_in_order(&[
        "packages.yml:5 pins `a` to `1.0-*`, which is gone",
        "have 1.1-2",
        "underlay update --package-file packages.yml",
    ]);
    root.underlay("outdated --check").fails().says("`a` and `b` cannot be installed as pinned");
    root.underlay("update --dry-run").succeeds().says_in_order(&[
        "--- packages.yml",
        "-  - {name: p0",
        "+  - {name: p0",
    ]);
    assert_eq!(root.read("packages.yml"), before);

    root.underlay("update").succeeds().says_in_order(&[
        "Update 2 pins",
        "| a | apt | s0 | `1.0-*` | `1.1-*` | gone |",
        "| b |",
    ]);
    assert_eq!(root.read("packages.yml"), before.replace("1.0-*", "1.1-*").replace("1.0-1", "1.1-2"));
    root.underlay("outdated --check").succeeds();
    root.underlay("update").succeeds().prints("No pin needs to change.");
    root.install("s0 --locked").succeeds();
    root.underlay("outdated").succeeds().says("`s0` is installed, and so is left out");
    for command in ["update c", "remove apt c", "add apt d --build-step s0"] {
        root.underlay(command).fails().says("`s0` is installed already");
    }
}

fn four_ecosystems() -> Root {
    let root = Root::isolated();
    root.publish("
        apt: [{name: a}, {name: a, version: 2}]
        pip:
        - {name: b, yanked: true}
        - {name: b, version: 2}
        - {name: b, version: 3, requires: [c==2]}
        - {name: b, version: 4rc1}
        - {name: c}
        - {name: c, version: 2}
        conda: [{name: d, version: '1.0', build: h1_x}, {name: d, version: '1.1', build: h2_x}, {name: d, version: '1.2', build: h3_y}]
        r: [{name: ee, version: 1.1-1}, {name: ee, version: '1.0', archived: true}]");
    root.phases(&[
        "apt: {packages: [{name: a, version: \"1\"}]}",
        DECLARE_PYTHON,
        "pip: {packages: [{name: b, version: == 1 ; os_name == 'posix'}, {name: c, version: '>=1,<2'}]}",
        MICROMAMBA,
        "conda: {channels: [main], packages: [{name: d, version: =1.0=*_x}]}",
        DECLARE_R,
        "r: {packages: [{name: ee, version: 1.0}]}",
    ]);
    root
}

#[test]
fn outdated_tells_the_newest_that_resolves_from_the_newest_that_exists() {
    let root = four_ecosystems();
    let report = root.underlay("outdated --check --format json").succeeds().json();
    let rows = report["pins"]
        .as_array()
        .unwrap()
        .iter()
        .map(|pin| json!([pin["name"], pin["newest_resolvable"], pin["newest"], pin["status"]]));
    let expected = json!([
        ["a", "2", "2", "outdated"],
        ["b", "2", "3", "yanked"],
        ["c", "2", "2", "outdated"],
        ["d", "1.1", "1.1", "outdated"],
        ["ee", "1.1-1", "1.1-1", "outdated"]
    ]);
    assert_eq!(json!(Vec::from_iter(rows)), expected);
    root.underlay("outdated").succeeds().says_in_order(&[
        "PINNED",
        "RESOLVES",
        "NEWEST",
        "yanked",
        "packages.yml:7",
    ]);
}

#[test]
fn update_raises_the_named_pins_or_all_in_their_own_style() {
    let root = four_ecosystems();
    let before = root.read("packages.yml");
    root.underlay("update B").succeeds().says("`b` is held back at 2: 3 does not resolve");
    assert_eq!(root.read("packages.yml"), before.replace("== 1 ;", "== 2 ;"));
    root.underlay("update bb").fails().says("does not list `bb`");
    root.underlay("update --all").succeeds();
    let changes = [
        ("\"1\"", "\"2\""),
        ("== 1 ;", "== 3 ;"),
        (">=1,<2", ">=2,<3"),
        ("=1.0=", "=1.1="),
        ("version: 1.0}", "version: 1.1-1}"),
    ];
    assert_eq!(
        root.read("packages.yml"),
        changes.iter().fold(before, |text, (from, to)| text.replace(from, to))
    );
    assert!(!root.has("packages.lock"));
}

#[test]
fn update_writes_nothing_unless_the_result_resolves() {
    let root = Root::isolated();
    root.publish("pip: [{name: a, version: 2}]");
    root.phases(&[DECLARE_PYTHON, "pip: {packages: [{name: a, version: 1}, {name: nowhere, version: 1}]}"]);
    let before = root.read("packages.yml");
    root.underlay("update").fails().says("no repository has `nowhere`");
    root.underlay("outdated").succeeds().says("gone");
    assert_eq!(root.read("packages.yml"), before);
}

#[test]
fn add_pins_what_resolves_and_remove_gives_back_the_same_bytes() {
    let root = Root::isolated();
    root.publish("{apt: [{name: t, version: 1.5-2}], pip: [{name: a}, {name: a, version: 2}, {name: b}, {name: b, version: 2, requires: [a==2]}, {name: c, requires: [a==2]}]}");
    let text = "# Mine\r\nbuild_steps:\r\n  - name: s0\r\n    phases:\r\n      - name: tools\r\n        tools: {python_binary_path: /usr/bin/python3}\r\n      \
                - name: libs\r\n        pip:\r\n          packages:\r\n            - name: a  # né\r\n              version: \"==1\"";
    let bytes: Vec<u8> = [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    root.write("packages.yml", &bytes).lock("");
    let is_unchanged = || std::fs::read(root.path("packages.yml")).unwrap() == bytes;

    root.underlay("add pip c --build-step s0").fails().says_in_order(&[
        "Cannot add `c`",
        "packages.yml:10 asks for `a==1`",
        "`c` 1 needs `a==2`",
    ]);
    root.underlay("add pip a --build-step s0").fails().says("already listed");
    root.underlay("add pip b --build-step s0 --dry-run").succeeds().says("+              version: \"==1\"");
    assert!(is_unchanged());
    root.underlay("add pip 'b<5' --build-step s0")
        .succeeds()
        .prints("Added `b` at `==1` to phase `libs` of step `s0`.");
    root.underlay("add apt 't=1.*' --build-step s0 --phase system").succeeds().says("`1.*`");
    root.underlay("lock --check").succeeds().says("3 packages");
    root.underlay("remove pip B").succeeds();
    root.underlay("remove apt t --build-step s0").succeeds();
    assert!(is_unchanged());
    root.underlay("remove apt t").fails().says("There is no `apt` package `t`");
    root.underlay("lock --check").succeeds().says("1 package");
}

#[test]
fn an_edit_keeps_the_lockfiles_own_steps_and_their_order() {
    let root = Root::isolated();
    root.publish("{apt: [{name: p, Provides: v}], pip: [{name: a}, {name: b}]}");
    root.steps(&[
        &["pip: {packages: [{name: a}]}"],
        &[DECLARE_PYTHON],
        &["apt: {packages: [{name: nowhere}]}"],
    ]);
    root.lock("--build-step s1 --build-step s0");
    root.underlay(r#"add pip 'b>0; os_name == "posix"' --build-step s0"#)
        .succeeds()
        .says(r#"`==1; os_name == "posix"`"#);
    root.underlay("add apt v --build-step s1").fails().says("Add one of p.");
    root.underlay("update --all").succeeds().says("`s2` is not in the lockfile");
    root.underlay("lock --check --build-step s1 --build-step s0").succeeds().says("2 packages");
}

#[test]
fn the_sbom_is_valid_cyclonedx_and_the_same_for_the_same_lock() {
    let root = four_ecosystems();
    root.underlay("sbom").fails().says("There is no lockfile");
    root.underlay("update --all").succeeds();
    root.lock("");
    root.underlay("sbom --out-file bom.json").succeeds();
    let bill = root.underlay("sbom").succeeds().prints(&root.read("bom.json"));
    bill.says_in_order(&[
        "SHA-256",
        "pkg:conda/d@1.1?build=h2_x",
        "pkg:pypi/b@3",
        "pkg:cran/ee@1.1-1",
        "micromamba-linux",
    ])
    .says("pkg:deb/debian/a@2?arch=");
    let edges = root.sh("cat bom.json").json()["dependencies"].clone();
    assert!(edges.as_array().unwrap().contains(&json!({"ref": "pip:b", "dependsOn": ["pip:c"]})));
    root.sh("/opt/peers/bin/python -c '
from cyclonedx.schema import SchemaVersion
from cyclonedx.validation.json import JsonStrictValidator
validate, text = JsonStrictValidator(SchemaVersion.V1_6).validate_str, open(\"bom.json\").read()
assert validate(text) is None, validate(text)
assert validate(text.replace(\"SHA-256\", \"other\")) is not None'");
}
