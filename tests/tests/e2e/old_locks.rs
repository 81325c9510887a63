//! A lockfile after its repositories have moved on: snapshots, `outdated` and `update`.

use underlay_tests::{DECLARE_PYTHON, DECLARE_R, MICROMAMBA, Root};

const OLD: &str = "apt: [{name: tool, version: '1.0', Depends: lib}, {name: lib, version: '1.0'}]";
const NEW: &str = "apt: [{name: tool, version: '2.0', Depends: lib}, {name: lib, version: '2.0'}]";

/// A lock of the old release, with an empty cache. `service` is where the snapshots are said to be.
fn moved_on(root: Root, service: &str) -> Root {
    root.publish(OLD).phases(&["apt: {packages: [{name: tool, version: '*'}]}"]);
    root.with_apt_tools(&format!("take_snapshot '-1 hour'; {service}")).and(root.lock(""));
    root.underlay("outdated --check").succeeds();
    root.publish(NEW).with_apt_tools("take_snapshot '+1 hour'; rm -r ~/.cache");
    root
}

fn served_at(path: &str) -> String {
    format!(
        "setting Acquire::Snapshots::URI::Host::repo.test '\"http://repo.test{path}/snapshot/@SNAPSHOTID@/\"'"
    )
}

fn an_old_lock_installs_is_reported_and_is_mended(system: fn() -> Root) {
    let root = moved_on(system(), &served_at(""));
    root.install("s0 --locked --no-snapshots").fails().says("404").says("underlay update");
    assert!(!root.take_requests().concat().contains("snapshot"));
    root.install("s0 --locked").succeeds().says("has left its repository");
    root.sh("cat /usr/share/{tool,lib}/version").prints("1.01.0");

    let root = moved_on(system(), &served_at(""));
    root.underlay("outdated").succeeds().says_in_order(&[
        "current",
        "2 of 2 files:\n",
        "lib",
        "1.0",
        "2.0",
        "gone",
        "tool",
        "gone",
    ]);
    root.underlay("outdated --check").fails().says("has gone for `lib` and `tool`");
    root.underlay("update").succeeds().says_in_order(&[
        "No pin needs",
        "| lib | apt | `1.0` | `2.0` |",
        "| tool |",
    ]);
    root.underlay("outdated --check").succeeds().omits("gone");
    root.install("s0 --locked").succeeds();
    root.sh("cat /usr/share/{tool,lib}/version").prints("2.02.0");
    assert!(!root.take_requests().concat().contains("snapshot"));
}

#[test]
fn on_debian_12_an_old_lock_installs_is_reported_and_is_mended() {
    an_old_lock_installs_is_reported_and_is_mended(Root::isolated);
}

#[test]
fn on_debian_13_an_old_lock_installs_is_reported_and_is_mended() {
    an_old_lock_installs_is_reported_and_is_mended(Root::isolated_13);
}

#[test]
fn debian_and_ubuntu_need_no_setting_and_a_mirror_can_stand_in_for_their_services() {
    for (fields, service) in [
        ("field Origin Debian", "https://snapshot.debian.org/archive/debian"),
        (
            "field Origin Debian; field Label Debian-Security",
            "https://snapshot.debian.org/archive/debian-security",
        ),
        ("field Origin Ubuntu", "https://snapshot.ubuntu.com/ubuntu"),
        ("field Snapshots https://past.test/@SNAPSHOTID@", "https://past.test"),
    ] {
        let root = moved_on(Root::isolated(), fields);
        root.underlay(&format!("fetch --mirror {service}=http://repo.test/snapshot"))
            .succeeds()
            .says("2 files");
    }
}

#[test]
fn a_snapshot_is_waited_for_and_never_believed() {
    // An ordinary server gets five retries.
    moved_on(Root::isolated(), &served_at("/429-7"))
        .underlay("fetch")
        .succeeds()
        .says("429 Too Many Requests");

    let root = moved_on(Root::isolated(), &served_at("/503-99"));
    root.take_requests();
    root.underlay("fetch").fails().says("503");
    assert_eq!(root.take_requests().iter().filter(|path| path.contains("snapshot")).count(), 9);

    let root = moved_on(Root::isolated(), &served_at(""));
    root.sh("for file in /srv/snapshots/*/pool/lib_1*; do echo >>$file; done");
    root.install("s0 --locked").fails().says("is not the expected file");
    assert!(!root.has("/usr/share/tool"));
}

#[test]
fn a_file_that_is_too_new_for_its_snapshot_is_found_in_the_next_days() {
    let root = moved_on(Root::isolated(), &served_at(""));
    root.sh("cd /srv/snapshots; mv $(ls | head -1) 20200101T180000Z; sed -i -E 's/as_of: .*Z.?/as_of: 2020-01-01T12:00:00Z/' /work/packages.lock");
    root.underlay("fetch").succeeds().says_in_order(&["20200101T120000Z", "20200102T120000Z"]);
}

#[test]
fn the_time_of_reading_moves_only_with_the_files() {
    let root = Root::isolated();
    root.publish(OLD).with_apt_tools("field Date \"$(when 2020-01-01)\"");
    root.phases(&["apt: {packages: [{name: tool}]}"]).lock("");
    root.publish(OLD).lock("--upgrade");
    assert!(root.read("packages.lock").contains("2020-01-01T00:00:00Z"));
    root.publish(NEW).lock("");
    assert!(!root.read("packages.lock").contains("2020-01-01T"));
}

#[test]
fn dependencies_tools_and_addresses_are_covered_in_every_ecosystem() {
    let root = Root::isolated();
    let publish = |version: u8, word: &str| {
        root.publish(&format!(
            "pip: [{{name: a, requires: [b]}}, {{name: b, version: {version}}}, {{name: u, files: {{u.txt: {word}}}}}]
conda: [{{name: c, depends: [d]}}, {{name: d, version: {version}}}]
r: [{{name: ee, version: '1.0', Imports: ff}}, {{name: ff, version: '{version}.0'}}]"
        ));
    };
    publish(1, "old");
    let pip =
        "pip: {packages: [{name: a}, {name: u, url: 'http://repo.test/pip/files/u-1-py3-none-any.whl'}]}";
    let conda = "conda: {channels: [main], packages: [{name: c}]}";
    root.phases(&[DECLARE_PYTHON, pip, MICROMAMBA, conda, DECLARE_R, "r: {packages: [{name: ee}]}"]).lock("");
    root.underlay("outdated --check").succeeds();

    publish(2, "new");
    let report = root.underlay("outdated --check --format json").fails().json();
    let gone = report["locked"].as_array().unwrap().iter().filter(|file| file["status"] == "gone");
    assert_eq!(Vec::from_iter(gone.map(|file| file["name"].as_str().unwrap())), ["b", "u", "d", "ff"]);
    root.underlay("update").succeeds().says_in_order(&[
        "| d | conda | `1` | `2` |",
        "| b | pip |",
        "| u | pip | `u-1-",
        "| ff | r |",
    ]);
    root.underlay("outdated --check").succeeds();
    root.sh("rm -r ~/.cache").and(root.install("s0 --locked")).succeeds();
}

#[test]
fn a_dependency_that_is_only_behind_moves_when_it_is_named() {
    let root = Root::isolated();
    root.publish(OLD).phases(&["apt: {packages: [{name: tool}]}"]).lock("");
    root.publish(&OLD.replace(']', ", {name: lib, version: '1.1'}]"));
    root.underlay("outdated --check").succeeds().says_in_order(&["lib", "1.0", "1.1", "outdated"]);
    root.underlay("update").succeeds().prints("No pin needs to change.");
    let before = root.read("packages.lock");
    root.underlay("update lib --dry-run").succeeds().says("| lib | apt | `1.0` | `1.1` |");
    assert_eq!(root.read("packages.lock"), before);
    assert_eq!(root.underlay("update lib --format json").succeeds().json()["lock_changes"][0]["to"], "1.1");

    root.sh("rm /srv/apt/pool/tool*")
        .and(root.underlay("update"))
        .fails()
        .says("Nothing replaces `apt tool`");
}

#[test]
fn a_file_that_was_rebuilt_under_its_old_name_has_gone() {
    for newer in ["", ", {name: lib, version: '1.1'}"] {
        let root = Root::isolated();
        root.publish("apt: [{name: tool, Depends: lib}, {name: lib}]")
            .phases(&["apt: {packages: [{name: tool}]}"])
            .lock("");
        root.publish(&format!(
            "apt: [{{name: tool, Depends: lib}}, {{name: lib, files: {{new: x}}}}{newer}]"
        ));
        root.underlay("outdated --check").fails().says("has gone for `lib`");
        root.underlay("update").succeeds().says("| lib | apt | `lib_1_");
        root.underlay("outdated --check").succeeds();
    }
}

#[test]
fn the_versions_of_tools_are_listed_and_raised() {
    let root = Root::isolated();
    root.publish("{apt: [], pip: [{name: pip, version: 24.0}, {name: pip, version: 25.0}, {name: setuptools}, {name: wheel}]}");
    root.sh("mkdir -p /srv/github/bazelbuild/bazel/releases; cd $_; mkdir -p tag download/{7,8}.0.0; touch tag/8.0.0; ln -s tag/8.0.0 latest
             for version in 7.0.0 8.0.0; do echo $version >download/$version/bazel-$version-linux-$(uname -m | sed s/aarch/arm/); done");
    let sha256 =
        |version: &str| root.sh(&format!("echo {version} | sha256sum | cut -c-64")).stdout.trim().to_owned();
    let tools = |pip: &str, bazel: &str| {
        format!(
            "tools: {{pip: {{version: '{pip}'}}, bazel: {{version: {bazel}, sha256: '{}'}}}}",
            sha256(bazel)
        )
    };
    let raised = root.phases(&[DECLARE_PYTHON, &tools("25.0", "8.0.0")]).read("packages.yml");
    root.phases(&[DECLARE_PYTHON, &tools("24.0", "7.0.0")]).lock("");
    root.underlay("outdated --check")
        .succeeds()
        .says_in_order(&["pip", "24.0", "25.0", "outdated", ":6", "bazel", "7.0.0", "8.0.0", "outdated"]);

    root.sh("rm -r /srv/github/bazelbuild/bazel/releases/download/7.0.0");
    root.underlay("outdated --check").fails().says("`bazel` cannot be installed as pinned");
    root.underlay("update pip")
        .succeeds()
        .says_in_order(&["| bazel | tools | s0 | `7.0.0` | `8.0.0` | gone |", "| pip |"]);
    assert_eq!(root.read("packages.yml"), raised);
    root.underlay("lock --check").succeeds();
}

#[test]
fn pending_security_upgrades_are_listed_until_the_lock_takes_them() {
    let root = Root::isolated();
    root.publish(
        "apt: [{name: a}, {name: a, version: 2, suite: main-security}, {name: b}, {name: b, version: 2}]",
    );
    root.with_apt_tools("preinstall a b=1; add_suite main-security");
    let pending =
        || root.underlay("outdated --check --format json").succeeds().json()["security_upgrades"].clone();
    root.phases(&[DECLARE_PYTHON]);
    assert_eq!(
        pending(),
        serde_json::json!([{"ecosystem": "apt", "name": "a", "installed": "1", "available": "2"}])
    );
    root.underlay("outdated").succeeds().says_in_order(&[
        "pending for the base:\nECOSYSTEM",
        "apt",
        "a",
        "1",
        "2",
    ]);
    root.phases(&["apt: {upgrade: security}"]).lock("");
    assert_eq!(pending(), serde_json::json!([]));
}
