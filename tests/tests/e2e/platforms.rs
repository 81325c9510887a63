//! One lockfile for amd64 and arm64.

use serde_json::{Value, json};
use underlay_tests::{DECLARE_PYTHON, MICROMAMBA, Root};

const BOTH: &str = "base: oci:image\nplatforms: [linux/amd64, linux/arm64]";

/// A machine with the image `oci:image` for both, whose sources have these packages.
fn machine(apt: &[Value], pip: &[Value]) -> Root {
    let root = Root::isolated();
    publish(&root, apt, pip).with_image_tools(
        r#"small_layer amd64.tgz; small_layer arm64.tgz arm64
           layout image 1 '{"layers": ["amd64.tgz"]}' '{"layers": ["arm64.tgz"], "architecture": "arm64"}'"#,
    );
    root
}

fn publish<'a>(root: &'a Root, apt: &[Value], pip: &[Value]) -> &'a Root {
    root.publish(&json!({"apt": apt, "pip": pip}).to_string())
}

/// `NAME VERSION PROCESSOR [DEPENDENCY]`, with `,` between them.
fn debs(list: &str) -> Vec<Value> {
    let describe = |text: &str| {
        let words = Vec::from_iter(text.split_whitespace());
        json!({"name": words[0], "version": words[1], "Architecture": words[2], "Depends": words.get(3).unwrap_or(&"dpkg")})
    };
    list.split(',').map(describe).collect()
}

/// The same, with `any` for a pure wheel.
fn wheels(list: &str) -> Vec<Value> {
    let describe = |text: &str| {
        let words = Vec::from_iter(text.split_whitespace());
        let tag = match words[2] {
            "any" => "py3-none-any".into(),
            processor => format!("cp311-cp311-manylinux_2_17_{processor}"),
        };
        json!({"name": words[0], "version": words[1], "tag": tag, "requires": words[3..]})
    };
    list.split(',').map(describe).collect()
}

/// The packages on amd64 and on arm64.
fn lock(root: &Root, flags: &str) -> [String; 2] {
    let report = root.underlay(&format!("lock --format json {flags}")).succeeds().json();
    ["linux/amd64", "linux/arm64"].map(|platform| {
        let own =
            report["packages"].as_array().unwrap().iter().filter(|package| package["platform"] == platform);
        let words = |package: &Value| ["name", "version"].map(|key| package[key].as_str().unwrap()).join(" ");
        Vec::from_iter(own.map(words)).join(", ")
    })
}

#[test]
fn each_platform_has_its_own_files_and_an_install_takes_its_own() {
    let root = machine(
        &debs("a 1 amd64 fast, a 1 arm64, fast 1 amd64, data 1 all"),
        &wheels(
            "p 1 x86_64 q;platform_machine=='aarch64', p 1 aarch64 q;platform_machine=='aarch64', q 1 any",
        ),
    );
    root.phases(&[
        "apt: {packages: [{name: a}, {name: data}]}",
        DECLARE_PYTHON,
        "pip: {packages: [{name: p}]}",
    ]);
    assert_eq!(lock(root.with_keys(BOTH), ""), ["a 1, data 1, fast 1, p 1", "a 1, data 1, p 1, q 1"]);
    let text = root.read("packages.lock");
    for (line, count) in
        [("- name: a\n", 1), ("data_1_all.deb", 1), ("a_1_arm64.deb", 1), ("only_on: [linux/arm64]", 1)]
    {
        assert_eq!(text.matches(line).count(), count, "{line} in {text}");
    }
    root.underlay("lock").succeeds().says("4 packages for linux/amd64 and 4 packages for linux/arm64");
    assert_eq!(root.read("packages.lock"), text);

    root.underlay("tree").succeeds().says_in_order(&["== linux/amd64", "fast 1", "== linux/arm64", "q 1"]);
    root.underlay("explain q").succeeds().says("== linux/arm64").omits("amd64");
    root.underlay("sbom --platform linux/arm64").succeeds().says("a@1?arch=arm64").omits("amd64");
    root.underlay("fetch").succeeds().says("has all 7 files");
    root.sh("rm -r image").and(&root).install("s0 --locked --offline").succeeds();
    root.sh("cat /usr/share/fast/version; python3 -c 'import p'; ! python3 -c 'import q'");
}

#[test]
fn the_versions_are_the_same_where_that_is_possible() {
    let apt = debs("lag 2 amd64, lag 1 amd64, lag 1 arm64, rebuilt 1+b1 amd64, rebuilt 1+b2 arm64");
    let pip = "behind 2 x86_64, behind 1 any, ahead 2 aarch64, ahead 1 any, apart 3 x86_64, apart 2 aarch64, apart 1 any";
    let root = machine(&apt, &wheels(pip));
    root.phases(&[
        "apt: {packages: [{name: lag}, {name: rebuilt}]}",
        DECLARE_PYTHON,
        "pip: {packages: [{name: ahead}, {name: apart}, {name: behind}]}",
    ]);
    root.with_keys(BOTH).underlay("lock").succeeds().says_in_order(&[
        "`lag` is 1 on linux/amd64, and not 2, so that the platforms agree",
        "no version in common of `rebuilt`",
    ]);
    let expected = |behind: u8| {
        ["1+b1", "1+b2"].map(|build| format!("lag 1, rebuilt {build}, ahead 1, apart 1, behind {behind}"))
    };
    assert_eq!(lock(&root, "--upgrade"), expected(1));

    publish(&root, &apt, &wheels(&format!("{pip}, behind 2 aarch64")));
    assert_eq!(lock(&root, ""), expected(1));
    assert_eq!(lock(&root, "--upgrade-package behind"), expected(2));
}

#[test]
fn locking_one_platform_keeps_the_other() {
    let root = machine(&[], &wheels("p 1 any"));
    let phases = [DECLARE_PYTHON, "pip: {packages: [{name: p}]}"];
    root.phases(&phases).lock("--base rootfs:arm64.tgz.root --platform arm64");
    root.underlay("lock --check --platform linux/amd64")
        .fails()
        .says("is for linux/arm64, and not for linux/amd64");
    root.install("s0 --locked").fails().says("The lockfile is for linux-aarch64");

    // The new platform follows the one that is there, though a newer version is out.
    publish(&root, &[], &wheels("p 1 any, p 2 any"));
    assert_eq!(lock(&root, ""), ["p 1", ""]);
    assert_eq!(lock(&root, "--check"), ["p 1", "p 1"]);

    root.phases(&[DECLARE_PYTHON, "pip: {packages: [{name: p, version: ==2}]}"]);
    root.underlay("lock").succeeds().says("part for linux/arm64 is kept as it was, and so is stale");
    root.underlay("lock --check").fails().says("that is so for linux/arm64");
    root.underlay("lock --check --platform linux/amd64").succeeds();
    root.underlay("lock --platform linux/arm64")
        .fails()
        .says("It takes a base image to lock for linux/arm64");

    // With a base in the file, every platform of the lockfile can be locked from here, and is.
    assert_eq!(lock(root.with_keys("base: oci:image"), ""), ["p 2", "p 2"]);
    root.with_keys("platforms: linux/amd64").underlay("lock").succeeds().says("no longer has linux/arm64");
    root.phases(&phases).underlay("lock").succeeds().says("no longer for `oci:image`");
    assert!(root.read("packages.lock").contains("lock_version: 1\nplatform: linux-x86_64"));
}

#[test]
fn a_lockfile_from_another_processor_gains_this_one() {
    let root = Root::isolated();
    root.publish("pip: [{name: a, requires: [b]}, {name: b}]");
    root.sh("cp /fixtures/formats/1/* .; sed -i s/x86_64/aarch64/ packages.lock");
    root.underlay("fetch").succeeds().says("has all");
    root.with_keys("platforms: [linux/amd64, linux/arm64]").lock("");
    assert_eq!(lock(&root, "--check"), ["a 1, b 1", "a 1, b 1"]);
}

#[test]
fn pins_are_chosen_to_suit_both() {
    let apt = |upload: u8| debs(&format!("rebuilt {upload}-1+b1 amd64, rebuilt {upload}-1+b2 arm64"));
    let pip = "p 1 any, p 2 x86_64, only 1 x86_64";
    let root = machine(&apt(1), &wheels(pip));
    root.phases(&["apt: {packages: []}", DECLARE_PYTHON]).with_keys(BOTH).lock("");
    root.underlay("add pip p --build-step s0").succeeds().says("Added `p` at `==1`");
    root.underlay("add apt rebuilt --build-step s0").succeeds().says("Added `rebuilt` at `1-1*`");
    root.underlay("add pip only --build-step s0").fails().says("on linux/arm64");
    root.underlay("update --all").succeeds().says("No pin needs to change").says("`p` is held back at 1");

    root.sh(r"sed -i 's/1-1\*/1-1+b1/' packages.yml");
    let conflicts = root.underlay("conflicts --format json").fails().json();
    assert_eq!(conflicts["conflicts"][0]["platforms"], json!(["linux/arm64"]));
    publish(&root, &apt(2), &wheels(&format!("{pip}, p 3 any, p 4 x86_64")));
    root.underlay("outdated").succeeds().says_in_order(&["== linux/amd64", "gone", "== linux/arm64", "gone"]);
    root.underlay("update p").succeeds().says_in_order(&["`1-1+b1` | `2-1*`", "`==1` | `==3`"]);
    assert_eq!(lock(&root, "--check"), ["rebuilt 2-1+b1, p 3", "rebuilt 2-1+b2, p 3"]);
}

#[test]
fn a_source_for_the_other_platform_is_asked_here_and_is_unverified() {
    let setup = "import platform, setuptools, tool\nassert tool.runs_on == 'x86_64'\n\
                 setuptools.setup(name='s', version='1', install_requires=['for-' + platform.machine()[:3]])";
    let build_system = "[build-system]\nrequires = ['setuptools', 'wheel', 'tool']";
    let mut pip = wheels("tool 1 x86_64, tool 1 aarch64, for-x86 1 any, for-aar 1 any");
    for (tool, processor) in pip.iter_mut().zip(["x86_64", "aarch64"]) {
        tool["files"] = json!({"tool/__init__.py": format!("runs_on = '{processor}'")});
    }
    pip.push(json!({"name": "s", "setup": setup, "files": {"pyproject.toml": build_system}}));
    pip.extend(["setuptools", "wheel"].map(|name| json!({"name": name, "real": true})));
    let root = machine(&[], &pip);
    root.phases(&[DECLARE_PYTHON, "pip: {packages: [{name: s}]}"]).with_keys(BOTH);
    root.underlay("lock")
        .succeeds()
        .says("`s` 1 is unverified: its build was asked on x86_64, and not on aarch64");
    assert_eq!(lock(&root, ""), ["for-x86 1, s 1", "for-aar 1, s 1"]);
    let text = root.read("packages.lock");
    assert!(
        text.matches("unverified").count() == 1
            && text.contains("tool-1-cp311-cp311-manylinux_2_17_aarch64.whl"),
        "{text}"
    );
}

#[test]
fn conda_takes_each_platforms_builds_of_one_version() {
    let root = machine(&[], &[]);
    root.publish(
        "conda: [{name: a, version: 2, build: x}, {name: a, build: x}, {name: a, build: arm, subdir: linux-aarch64}]",
    );
    root.sh("cd /srv/github/*/*/releases/download/*; cp micromamba-linux-{64,aarch64}.tar.bz2");
    root.phases(&[MICROMAMBA, "conda: {channels: [main], packages: [{name: a}]}"]).with_keys(BOTH);
    assert_eq!(lock(&root, ""), ["a 1", "a 1"]);
    let text = root.read("packages.lock");
    for file in ["linux-64/a-1-x", "linux-aarch64/a-1-arm", "micromamba-linux-aarch64"] {
        assert!(text.contains(file), "{file} in {text}");
    }
}

#[test]
fn a_lockfile_of_format_2_is_fresh_and_installs() {
    let root = Root::isolated();
    publish(&root, &[], &wheels("a 1 x86_64 b c;platform_machine=='aarch64', b 1 any"))
        .sh("cp /fixtures/formats/2/* .");
    assert_eq!(lock(&root, "--check"), ["a 1, b 1", "a 1, b 1, c 1"]);
    root.install("s0 --locked").succeeds();
    root.sh("python3 -c 'import a, b'");
}

#[test]
fn neither_platform_wins_by_coming_first() {
    let root = machine(&[], &wheels("p 1 any"));
    let with_constraint = |line: &str| {
        root.phases(&[
            DECLARE_PYTHON,
            &format!("pip: {}", json!({"constraints": [line], "packages": [{"name": "p"}]})),
        ])
        .with_keys(BOTH)
    };
    with_constraint("p>0").lock("");
    for (version, platform) in [(2, "arm64"), (3, "amd64")] {
        publish(&root, &[], &wheels(&format!("p 1 any, p 2 any, p {version} any")));
        root.lock(&format!("--upgrade-package p --platform {platform}"));
        assert_eq!(lock(&root, ""), [0, 1].map(|_| format!("p {version}")));
    }
    for (limited, other) in [("x86_64", "arm64"), ("aarch64", "amd64")] {
        with_constraint(&format!("p<2; platform_machine == '{limited}'"));
        root.underlay("lock --upgrade").succeeds().says(&format!("`p` is 1 on linux/{other}, and not 3"));
    }
}

#[test]
fn a_package_that_one_base_has_already_stays() {
    let root = machine(&[], &wheels("p 1 any, p 2 any"));
    root.write(
        "arm64.tgz.root/usr/lib/python3/dist-packages/p-1.dist-info/METADATA",
        "Name: p\nVersion: 1\n",
    );
    root.phases(&[DECLARE_PYTHON, "pip: {packages: [{name: p}]}"]).lock("");
    assert_eq!(lock(&root, "--platform arm64 --base rootfs:arm64.tgz.root"), ["", ""]);
}

#[test]
fn a_base_that_moves_for_one_platform_alone_is_noticed() {
    let root = machine(&[], &[]);
    root.phases(&["variables: {A: b}"]).with_keys(BOTH).lock("");
    root.with_image_tools(r#"layout image 1 '{"layers": []}' '{"layers": [], "architecture": "arm64"}'"#);
    let split = "locked to different images of `oci:image`";
    root.underlay("lock --upgrade-base --platform amd64").succeeds().says(split);
    root.underlay("lock --check").fails().says(split);
    root.underlay("lock --upgrade-base").succeeds().omits(split);

    root.phases(&["variables: {A: b}"]).underlay("lock").succeeds().says("linux/arm64 keeps its own base");
    root.underlay("lock --check")
        .succeeds()
        .says("linux/amd64, with no base and 0 packages for linux/arm64, on `oci:image`");
    root.phases(&["variables: {A: c}"]).lock("");
    root.underlay("sbom").succeeds().says("the bill for linux/amd64");
}
