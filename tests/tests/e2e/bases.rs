//! Locking for a base image, and what each command does with one.

use serde_json::{Value, json};
use underlay_tests::images::as_nobody;
use underlay_tests::{DECLARE_PYTHON, Root};

const REPOSITORIES: &str = "
    apt: [{name: a, Depends: b}, {name: b}, {name: c}]
    pip: [{name: a, requires: [b]}, {name: b}, {name: c}]";
const APT: &str = "apt: {packages: [{name: a}]}";
const PIP: &str = "pip: {packages: [{name: a}]}";
const SITE: &str = "usr/lib/python3/dist-packages";

/// A machine with the layer `base.tgz`, which has the sources and a Python.
fn machine() -> Root {
    let root = Root::isolated();
    root.publish(REPOSITORIES).with_image_tools("small_layer base.tgz");
    root
}

/// Makes `oci:image:1` of that layer and these, and returns its digest.
fn image(root: &Root, layers: &[Value], variables: &[&str]) -> String {
    let layers = [&[json!("base.tgz")], layers].concat();
    root.write("image.json", json!({"layers": layers, "env": variables}).to_string());
    root.with_image_tools("layout image 1 \"$(cat image.json)\"").stdout.trim().into()
}

fn with_python_package(name: &str) -> Value {
    json!({format!("{SITE}/{name}-1.dist-info/METADATA"): format!("Name: {name}\nVersion: 1\n")})
}

#[test]
fn every_form_of_a_base_gives_the_same_packages() {
    let root = machine();
    let digest = image(&root, &[], &[]);
    root.phases(&[APT, DECLARE_PYTHON, PIP]).with_image_tools(
        "dpkg -i /srv/apt/pool/b_*; pip install b
         skopeo copy --quiet oci:image:1 oci-archive:image.tar:1; gzip --keep image.tar
         skopeo copy --quiet --dest-compress-format zstd:chunked oci:image:1 oci:zstd:1",
    );
    let forms =
        ["oci:image", "oci:/work/image:1", "oci-archive:image.tar", "oci-archive:image.tar.gz:1", "oci:zstd"];
    for base in forms.into_iter().chain(["rootfs:base.tgz.root"]) {
        let command =
            format!("cd /; underlay lock --package-file work/packages.yml --format json --base {base}");
        let run = root.sh(&format!("rm -rf ~/.cache packages.lock; {command}"));
        assert_eq!(run.locked(), ["apt a 1", "apt b 1", "pip a 1", "pip b 1"], "{base}");
        assert_eq!(run.json()["packages"][0]["platform"], "linux/amd64");
        assert_eq!(run.json()["base"]["reference"], base);
        assert_eq!(
            run.json()["base"]["digest"] == *digest,
            !base.contains("zstd") && !base.contains("rootfs")
        );
    }
}

#[test]
fn the_layers_the_environment_and_the_history_of_an_image_count() {
    let root = machine();
    root.steps(&[&[DECLARE_PYTHON], &[PIP]]).install("s0").succeeds();
    root.sh("tar -cf history.tar /build_info; rm -r /build_info");
    let moved_sources = json!({
        "srv/real/anywhere": root.read("/etc/apt/sources.list"),
        "etc/apt/sources.list": {"link": "/srv/real/anywhere"},
    });
    let layers = [json!("history.tar"), with_python_package("b"), moved_sources];
    image(&root, &layers, &["PIP_INDEX_URL=http://repo.test/pip/html"]);
    root.steps(&[&[DECLARE_PYTHON], &[APT, PIP]]).with_keys("base: oci:image").take_requests();
    assert_eq!(root.lock(""), ["apt a 1 s1", "apt b 1 s1", "pip a 1 s1"]);
    assert!(root.take_requests().contains(&"/pip/html/a/".into()));

    // The lockfile says enough about the base for these.
    root.sh("mv image elsewhere; rm -r ~/.cache");
    for command in ["lock --check", "tree", "explain b", "sbom"] {
        root.underlay(command).succeeds().omits("afresh");
    }

    for hiding in [format!("{SITE}/.wh.b-1.dist-info"), format!("{SITE}/.wh..wh..opq")] {
        image(&root, &[&layers[..], &[json!({hiding: ""})]].concat(), &[]);
        assert!(root.lock("--upgrade-base").contains(&"pip b 1 s1".into()));
    }
}

#[test]
fn the_digest_stays_until_it_is_upgraded() {
    let root = machine();
    let first = image(&root, &[], &[]);
    root.phases(&[DECLARE_PYTHON, PIP]).with_keys("base: oci:image:1");
    root.underlay("lock").succeeds().says(&format!("2 packages for linux/amd64, on `oci:image:1` ({first})"));
    root.underlay("outdated").succeeds().says("there is no newer image");
    let locked = root.read("packages.lock");

    let second = image(&root, &[with_python_package("b")], &[]);
    root.underlay("lock --upgrade").succeeds();
    assert_eq!(root.read("packages.lock"), locked);
    root.underlay("outdated --check").succeeds().says(&format!("has moved from {first} to {second}"));
    let expected =
        json!({"reference": "oci:image:1", "digest": first, "newest": second, "status": "outdated"});
    assert_eq!(root.underlay("outdated --format json").json()["base"], expected);
    root.underlay("lock --check --upgrade-base").fails().says("Updated the base");

    root.sh("cp image/index.json .; sed -i 's/\"1\"/\"other\"/' image/index.json");
    root.underlay("outdated --check").succeeds().says("its tag has gone");
    root.sh("cp index.json image");

    root.sh(&format!("rm image/blobs/sha256/{}", &first["sha256:".len()..]));
    root.underlay("outdated --check").fails().says("The locked image of `oci:image:1` has gone");
    root.underlay("lock --cache-dir empty").fails().says("`underlay lock --upgrade-base`");
    assert_eq!(root.lock("--upgrade-base"), ["pip a 1"]);
    assert!(root.read("packages.lock").contains(&second));

    root.sh("sed -i s/image:1/image:2/ packages.yml");
    root.underlay("lock --check").fails().says("it is for the base `oci:image:1`, and not for `oci:image:2`");
}

#[test]
fn each_command_works_for_the_base_and_not_for_the_machine() {
    let root = machine();
    image(&root, &[], &[]);
    root.phases(&["apt: {packages: [{name: a, version: '1'}]}", DECLARE_PYTHON, PIP]);
    root.sh("echo 'deb http://repo.test/none main main' >/etc/apt/sources.list; rm /etc/pip.conf");
    root.underlay("conflicts --base oci:image").succeeds().says("No conflicts");
    root.underlay("explain b --base oci:image").succeeds().says("asks for a 1, which needs b 1");
    root.underlay("lock --base oci:image").succeeds();

    // From here on, the lockfile says which base is meant.
    root.underlay("add apt c --build-step s0").succeeds().says("Added apt c 1");
    root.underlay("remove pip a").succeeds().says("Removed pip b 1");
    root.publish("apt: [{name: a, version: 2}, {name: c}]");
    root.underlay("update").succeeds().says("| a | apt | s0 | `1` | `2` | gone |");
    root.underlay("tree").succeeds().says("a 2").omits("afresh");
    root.underlay("fetch").succeeds().says("has all 2 files");
    assert!(root.read("packages.lock").contains("reference: oci:image\n"));
    root.install("s0 --locked --offline").succeeds().and(&root).sh("cat /usr/share/a/version").prints("2");
}

#[test]
fn the_bill_of_materials_has_the_base_and_its_packages() {
    let root = machine();
    let digest = image(&root, &[with_python_package("c")], &[]);
    let count = root.read("/bare/var/lib/dpkg/status").matches("Package: ").count();
    for (phases, own) in [(&[APT][..], 2), (&[DECLARE_PYTHON, PIP], 0)] {
        root.phases(phases).with_keys("base: oci:image").lock("");
        let bill = root.underlay("sbom").succeeds().json();
        let components = bill["components"].as_array().unwrap();
        let purls = Vec::from_iter(components.iter().filter_map(|component| component["purl"].as_str()));
        assert_eq!(purls.iter().filter(|purl| purl.starts_with("pkg:deb/debian/")).count(), count + own);
        assert!(purls.contains(&"pkg:pypi/c@1"), "{purls:?}");
        assert_eq!([&components[0]["name"], &components[0]["version"]], ["oci:image", &digest]);
        root.write("bill.json", bill.to_string()).sh(
            "/opt/peers/bin/python -c 'from cyclonedx.schema import SchemaVersion as version
from cyclonedx.validation.json import JsonStrictValidator as validator
exit(validator(version.V1_6).validate_str(open(\"bill.json\").read()))'",
        );
    }
}

#[test]
fn a_base_that_cannot_be_served_is_refused_with_the_cause() {
    let root = machine();
    root.phases(&[APT, DECLARE_PYTHON, PIP]);
    for (layer, cause) in [
        (json!({"var/lib/.wh.dpkg": ""}), "The target has no dpkg"),
        (json!({"lib/ld-musl-x86_64.so.1": ""}), "It is built on musl"),
        (json!({"lib/ld-linux-aarch64.so.1": ""}), "Its programs are for linux/arm64"),
        (json!({"usr/bin/.wh.python3": ""}), "`/usr/bin/python3` is not there"),
    ] {
        image(&root, &[layer], &[]);
        root.underlay("lock --base oci:image").fails().says_in_order(&["`oci:image`", cause]);
    }
    image(&root, &[], &[]);
    root.with_image_tools(r#"layout image 2 '{"layers": []}'"#);
    root.sh(r#"cp -r image twins; sed -i 's/name": "2"/name": "1"/' twins/index.json"#);
    for (flags, cause) in [
        ("oci:image:1 --platform linux/arm64", "no image for linux/arm64\n  cause: it is for `linux/amd64`"),
        ("rootfs:base.tgz.root --platform linux/arm64", "dpkg is for amd64, and not for arm64"),
        ("oci:image:3", "It has no tag `3`\n  hint: Its tags are `1` and `2`."),
        ("oci:image", "It holds several images"),
        ("oci:nowhere", "`/work/nowhere` does not exist"),
        ("rootfs:nowhere", "`/work/nowhere` does not exist"),
        ("rootfs:image", "is no system's root"),
        ("oci:twins:1", "It holds several images"),
        ("oci:base.tgz.root", "is no OCI layout"),
        ("oci-archive:image", "use `oci:DIR`"),
    ] {
        root.underlay(&format!("lock --base {flags}")).fails().says(cause);
    }
    root.with_keys("base: Debian\nplatforms: [linux/amd64, windows/amd64]");
    root.underlay("check").fails().says_in_order(&[
        "cannot be a base",
        "packages.yml:8:7",
        "`windows/amd64` is not a platform",
    ]);
    assert!(!root.has("packages.lock"));

    root.phases(&["frozen: x"])
        .sh("install -D /built/fixtures/frozen.so ~/.local/share/underlay/plugins/it.so");
    root.underlay("lock --base oci:image:1").fails().says("plugin API 1.0");
    root.phases(&[APT]).underlay("lock --base oci:image:1").succeeds();
}

#[test]
fn a_hostile_layer_is_refused_and_touches_nothing_outside_the_cache() {
    let root = machine();
    root.phases(&[APT]).with_keys("base: oci:image").write("/outside/file", "mine");
    root.sh("mkdir /cache; head -c 2000 base.tgz >cut.tgz");
    let outside = || {
        let is_ours =
            |line: &&str| line.starts_with("cache") || line.starts_with("var/log/requests") || *line == "tmp";
        Vec::from_iter(root.changes().lines().filter(|line| !is_ours(line)).map(String::from))
    };
    let refused = |cause: &str| {
        let before = outside();
        root.underlay("lock --cache-dir /cache").fails().says(cause);
        assert_eq!(outside(), before);
    };
    let up = "../../../../../../..";
    for (layer, cause) in [
        (json!({format!("{up}/outside/file"): "x"}), "has a `..`"),
        (json!({format!("{up}/outside/.wh.file"): ""}), "has a `..`"),
        (json!({"link": {"link": format!("{up}/outside")}, "link/file": "x"}), "leads out of the root"),
        (json!({"link": {"hard_link": "/outside/file"}}), "no file of the image"),
        (json!("cut.tgz"), "Cannot use its layer"),
        // An absolute link is the image's own, so the machine's dpkg is out of its reach.
        (
            json!({"a": {"link": "/outside"}, "a/file": "x", "var/lib/dpkg": {"link": "/bare/var/lib/dpkg"}}),
            "no dpkg",
        ),
    ] {
        image(&root, &[layer], &[]);
        refused(cause);
    }

    image(&root, &[json!({"new": "genuine"})], &[]);
    root.sh("sed -i s/genuine/changed/ $(grep -l genuine image/blobs/*/*)");
    refused("does not match its digest");
}

#[test]
fn a_damaged_cache_of_an_image_is_made_again() {
    let root = machine();
    image(&root, &[with_python_package("b")], &[]);
    root.phases(&[APT, DECLARE_PYTHON, PIP]).with_keys("base: oci:image");
    root.underlay("lock -v").succeeds().omits("Going through a layer");
    let expected = root.lock("");
    for files in
        ["files-v1/*/of-an-image", "files-v1/*/{layer,*.json,of-an-image}", "indexes/unpacked/*/files.sqlite"]
    {
        root.sh(&format!("truncate -s 9 ~/.cache/underlay/{files}"));
        assert_eq!(root.lock(""), expected);
    }
    root.sh("underlay cache clear; ls -A ~/.cache/underlay").prints("Cleared `/root/.cache/underlay`.");
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn nobody_with_an_empty_path_asks_a_real_source_for_any_base() {
    let root = Root::bare();
    root.with_image_tools(
        r#"own=usr/local; for processor in amd64:x86_64 arm64:aarch64; do
             top=${processor%:*}; libraries=$top/usr/lib/${processor#*:}-linux-gnu
             mkdir -p $top/{etc,var/lib/dpkg,usr/share,$own/{bin,lib/python3.9}} $libraries
             cp -r /bare13/etc/{apt,pip.conf,rig-ca.crt} $top/etc; cp -r /bare13/usr/share/keyrings $top/usr/share
             sed "s/^Architecture: amd64/Architecture: $top/" /bare13/var/lib/dpkg/status >$top/var/lib/dpkg/status
             echo 'stable release version 2.41.' >$libraries/libc.so.6
             printf '3.9.20\0' >$top/$own/bin/python3; chmod +x $top/$own/bin/python3; touch $top/$own/lib/python3.9/os.py
           done
           mkdir /home/nobody; chown nobody /home/nobody /work"#,
    );
    root.phases(&[
        "tools: {python_binary_path: /usr/local/bin/python3}",
        "pip: {packages: [{name: docopt}]}",
    ]);
    for (platform, doubt) in
        [("amd64", "with another Python than the target's"), ("arm64", "on x86_64, and not on aarch64")]
    {
        let lock = format!("lock --package-file packages.yml --base rootfs:{platform} --platform {platform}");
        root.sh(&as_nobody(&lock))
            .says(&format!("`docopt` 0.6.2 is unverified: its build was asked {doubt}"));
    }
}

#[test]
fn the_users_own_netrc_reaches_the_bases_index() {
    let root = machine();
    image(&root, &[], &["PIP_INDEX_URL=http://repo.test/private/pip/simple"]);
    root.phases(&[DECLARE_PYTHON, PIP]).with_keys("base: oci:image").underlay("lock").fails().says("401");
    root.write("/root/.netrc", "machine repo.test login user password secret");
    assert_eq!(root.lock(""), ["pip a 1", "pip b 1"]);
}
