//! What `build` must do alike on real buildah and real BuildKit.

use serde_json::{Value, json};
use underlay_tests::{Builder, Engine};

const PACKAGES: &str = "apt: [
    {name: a, postinst: 'echo one >/etc/setting'}, {name: b, postinst: 'echo two >/etc/setting; rm /etc/pip.conf'},
    {name: b, version: 2}, {name: c}, {name: waits, postinst: 'echo is-waiting; sleep 600'},
    {name: keys, postinst: 'od -N16 /dev/urandom >/etc/host.key'}]";
const SETTINGS: &str = r#"{"User": "65534", "WorkingDir": "/tmp", "Cmd": ["sh"], "Labels": {"own": "label"},
    "ExposedPorts": {"80/tcp": {}}, "Healthcheck": {"Test": ["CMD", "id"]}}"#;
const AWKWARD: &str = r#"a "b" 'c' \d `e` $(f) # é"#;
const REGISTRY: &str = "127.0.0.1:5000";

fn builder(engine: Engine) -> Builder {
    let builder = Builder::isolated(engine);
    builder.publish(PACKAGES).with_image_tools(&format!("runnable_base '{SETTINGS}'"));
    builder
}

fn lock_with_b_at(builder: &Builder, version: &str) {
    let variables = json!({"AWKWARD": AWKWARD, "PATH": "/opt/bin:$PATH"});
    builder.steps(&[
        &["apt: {packages: [{name: a}]}"],
        &[&format!("apt: {{packages: [{{name: b, version: '{version}'}}]}}")],
        &["apt: {packages: [{name: c}]}", &format!("variables: {variables}")],
    ]);
    builder.with_keys("base: oci:base").lock("");
}

fn inspect(builder: &Builder, flags: &str, layout: &str) -> Value {
    builder.sh(&format!("skopeo inspect --raw {flags} oci:{layout}")).json()
}

/// One machine serves all of this, since starting an engine takes longer than these builds do.
fn builds_caches_and_delivers(engine: Engine) {
    let builder = builder(engine);
    builder.with_image_tools("registry 5000; registry 5001 private");
    lock_with_b_at(&builder, "1");
    let first = builder.build(&format!("--tag image --output oci:out --cache-to {REGISTRY}/cache"));
    assert_eq!(first.rebuilt_steps(), ["s0", "s1", "s2"]);
    has_its_base_and_its_variables(&builder);
    is_pushed_with_its_digest(&builder, &first.digest());
    rebuilds_only_what_has_changed(&builder);

    lock_with_b_at(&builder, "1");
    let from_the_registry =
        builder.forget_everything().build(&format!("--output oci:second --cache-from {REGISTRY}/cache"));
    assert_eq!((from_the_registry.rebuilt_steps(), from_the_registry.digest()), (vec![], first.digest()));

    // The layers are in the store's own form first, which must make no difference.
    builder.forget_everything().sh("mkdir elsewhere; cp -r base packages.* elsewhere");
    let build = "cd elsewhere; umask 077; underlay build --package-file packages.yml --format json";
    assert_eq!(builder.sh(&format!("{build} --tag image")).rebuilt_steps().len(), 3);
    assert_eq!(builder.sh(&format!("{build} --output oci:out")).digest(), first.digest());
    serves_as_a_base(&builder);
}

fn has_its_base_and_its_variables(builder: &Builder) {
    builder
        .run_in("image", r#"id -u; cat /etc/setting; printf '%s\n' "$AWKWARD" "$PATH"; ls -A / /etc /tmp"#)
        .says_in_order(&["65534\ntwo\n", AWKWARD, "\n/opt/bin:/usr/local/sbin:"])
        .omits("underlay")
        .omits("pip.conf");
    let (base, image) = (inspect(builder, "", "base"), inspect(builder, "", "out"));
    assert_eq!(image["layers"].as_array().unwrap().len(), 4);
    assert_eq!(image["layers"][0]["digest"], base["layers"][0]["digest"]);

    let settings = &inspect(builder, "--config", "out")["config"];
    let mut expected: Value = serde_json::from_str(SETTINGS).unwrap();
    expected["Labels"]["org.opencontainers.image.base.name"] = "oci:base".into();
    expected["Labels"]["org.opencontainers.image.base.digest"] =
        builder.sh("cat base/index.json").json()["manifests"][0]["digest"].take();
    for (name, value) in expected.as_object().unwrap() {
        assert_eq!(&settings[name], value, "{name}");
    }
}

fn is_pushed_with_its_digest(builder: &Builder, digest: &str) {
    let push = "--push --tag 127.0.0.1:5001/image:1";
    builder.underlay(&format!("build {push}")).fails();
    builder.sh("skopeo login --tls-verify=false -u user -p secret --authfile /root/.docker/config.json 127.0.0.1:5001");
    assert_eq!(builder.build(push).digest(), digest);
    builder.with_image_tools("digest_of 127.0.0.1:5001/image:1").prints(digest);
}

fn rebuilds_only_what_has_changed(builder: &Builder) {
    builder.sh("sed -i 's/{name: a}/{name: a, comment: why}/; 1i # A remark' packages.yml");
    assert_eq!(builder.build("--tag image").rebuilt_steps(), [""; 0]);
    lock_with_b_at(builder, "2");
    assert_eq!(builder.build("--tag image").rebuilt_steps(), ["s1", "s2"]);
    builder.run_in("image", "cat /usr/share/b/version").prints("2");
}

fn serves_as_a_base(builder: &Builder) {
    builder.write("own/Dockerfile", "FROM 127.0.0.1:5001/image:1\nRUN cat /usr/share/c/version >/tmp/seen");
    builder.sh(&format!("{} --tag own own", builder.own_build()));
    builder.run_in("own", "cat /tmp/seen").prints("1");

    builder.write(
        "packages.yml",
        "base: 127.0.0.1:5001/image:1
build_steps: [{name: more, phases: [{name: p, apt: {packages: [{name: b, version: '2'}]}, variables: {SEEN: $PATH}}]}]",
    );
    builder.lock("");
    assert_eq!(builder.build("--tag derived").rebuilt_steps(), ["more"]);
    builder
        .run_in("derived", "cat /usr/share/b/version; ls /build_info/packages/history; echo $SEEN")
        .says_in_order(&["2more\ns0\ns1\ns2\n/opt/bin:/usr"]);
    builder.sh("sed -i s/more/s1/ packages.yml");
    builder.lock("");
    builder.underlay("build").fails().says("The base has another step that is named `s1`");
}

fn verifies_and_stops_cleanly(engine: Engine) {
    let builder = builder(engine);
    let lock = |name: &str| {
        builder
            .phases(&[&format!("apt: {{packages: [{{name: {name}}}]}}")])
            .with_keys("base: oci:base")
            .lock("")
    };
    lock("keys");
    let refused = builder.underlay("build --verify --output oci:out --format json").fails();
    assert_eq!(refused.json()["differences"].as_array().unwrap().len(), 1, "{refused}");
    refused.says("`/etc/host.key` has other contents, in the step `s0` (apt `keys`)");
    assert!(!builder.has("out"));
    lock("a");
    builder
        .underlay("build --verify --output oci:out")
        .succeeds()
        .says("A second build gave the same image.");

    lock("waits");
    let before = builder.sh("find out | sort; cat out/index.json; wc -l </proc/mounts").stdout;
    let bystander = if engine.is_buildah() { "buildah from --name bystander scratch" } else { "true" };
    builder.sh(bystander);
    // A terminal signals the whole group, and a supervisor only us.
    for (kill, status) in [("-INT -$!", 130), ("-TERM $!", 143)] {
        builder
            .attempt(&format!(
                "set -m; env --default-signal underlay build --package-file packages.yml --output oci:out >/tmp/log 2>&1 &
                 until grep -qs is-waiting /tmp/log; do kill -0 $!; sleep 0.1; done; kill {kill}; wait $!"
            ))
            .exits(status);
        builder.sh("for _ in $(seq 200); do grep -qsax 'sleep.600.' /proc/*/cmdline || exit 0; sleep 0.1; done; exit 1");
        builder.sh("rm /tmp/log; find out | sort; cat out/index.json; wc -l </proc/mounts").prints(&before);
        builder.sh("find /root/.cache/underlay/indexes/builds-1 -mindepth 1 -name 'buildah-cache*' -prune -o -not -name buildah -printf '%f'").prints(".made-by-underlay");
        if engine.is_buildah() {
            builder.sh("buildah containers --format '{{.ContainerName}}'").prints("bystander");
        }
    }
}

#[test]
fn buildah_builds_caches_and_delivers() {
    builds_caches_and_delivers(Engine::Buildah);
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn a_newer_buildah_builds_caches_and_delivers() {
    builds_caches_and_delivers(Engine::NewBuildah);
}

#[test]
fn buildkit_builds_caches_and_delivers() {
    builds_caches_and_delivers(Engine::BuildKit);
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn buildah_verifies_and_stops_cleanly() {
    verifies_and_stops_cleanly(Engine::Buildah);
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn a_newer_buildah_verifies_and_stops_cleanly() {
    verifies_and_stops_cleanly(Engine::NewBuildah);
}

#[test]
fn buildkit_verifies_and_stops_cleanly() {
    verifies_and_stops_cleanly(Engine::BuildKit);
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn dockers_older_store_tags_verifies_and_pushes() {
    let builder = builder(Engine::ClassicDocker);
    builder.with_image_tools("registry 5000");
    builder.phases(&["apt: {packages: [{name: a}]}"]).with_keys("base: oci:base").lock("");
    builder.underlay("build --cache-to r.test/cache").fails().says("cannot write a cache").omits("Fetching");
    builder.build("--verify --tag image --output oci:out");
    builder.run_in("image", "cat /etc/setting").prints("one");
    assert_eq!(inspect(&builder, "--config", "out")["config"]["WorkingDir"], "/tmp");
    let pushed = builder.build(&format!("--push --tag {REGISTRY}/image:1")).digest();
    builder.with_image_tools(&format!("digest_of {REGISTRY}/image:1")).prints(&pushed);
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn a_remote_buildkit_builds_the_same_image_and_joins_two_platforms() {
    let builder = builder(Engine::BuildKit);
    builder.phases(&["apt: {packages: [{name: a}]}"]).with_keys("base: oci:base").lock("");
    let local = builder.build("--output oci:out").digest();
    builder.forget_everything().with_image_tools("remote_buildkit linux/amd64,linux/arm64");
    let remote = builder.build("--output oci:remote").says("using remote driver");
    assert_eq!((remote.rebuilt_steps(), remote.digest()), (vec!["s0".into()], local));
    crate::build::joins_two_platforms(&builder);
}
