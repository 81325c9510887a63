//! What `build` says before it starts, and what it tells an engine that the tests cannot run.

use underlay_tests::Root;

fn locked_machine() -> Root {
    let root = Root::isolated();
    root.publish("apt: [{name: a}, {name: b}]").with_image_tools("runnable_base {}");
    root.steps(&[&["apt: {packages: [{name: a}]}"], &["apt: {packages: [{name: b}]}"]])
        .with_keys("base: oci:base")
        .lock("");
    root.take_requests();
    root
}

#[test]
fn each_obstacle_is_named_with_its_remedy_before_any_download() {
    let root = locked_machine();
    let build = |variables: &str, flags: &str| {
        root.attempt(&format!(
            "{variables} /usr/local/bin/underlay build --package-file packages.yml {flags}"
        ))
    };
    build("PATH=", "").fails().says_in_order(&[
        "no engine",
        "`docker` is not on PATH",
        "`buildah` is not",
        "--emit",
    ]);
    build("", "--engine buildkit").fails().says("no engine").omits("`buildah` is not");
    build("BUILDKIT_HOST=tcp://127.0.0.1:1", "").fails().says("`BUILDKIT_HOST` takes `buildctl`");
    build("SOURCE_DATE_EPOCH=today", "").fails().says("`SOURCE_DATE_EPOCH` must be the seconds");
    build("", "--build-step s1").fails().says("`s1` was locked to come after `s0`");
    build("", "--binary packages.yml").fails().says("`packages.yml` is no Linux program");
    build("", "--push").exits(2).says("--tag");
    build("", "--tag Image").exits(2).says("small letters");
    build("", "--output out").exits(2).says("`oci:DIR`");
    root.write("own/Containerfile", "FROM scratch");
    build("", "--output oci:own").fails().says("`own` exists, and is no OCI layout");
    build("", "--emit own").fails().says("`--emit` did not write it");
    assert_eq!(root.read("own/Containerfile"), "FROM scratch");
    build("", "--binary /usr/bin/buildah").fails().says("the base has no `lib").says("--binary");
    build("", "--binary /bare13/usr/bin/ls").fails().says("it needs glibc 2.38, and the base has 2.36");

    root.sh("sed -i 's/name: b/name: a/' packages.yml");
    build("", "").fails().says("The lockfile is stale").says("underlay lock");
    root.sh("rm packages.lock");
    build("", "").fails().says("There is no lockfile");
    root.phases(&["apt: {packages: [{name: a}]}"]);
    build("", "").fails().says("An image needs a base").says("`base: ");
    assert_eq!(root.take_requests(), [""; 0]);

    root.phases(&["variables: {A: \"one\\nRUN two\"}"]).with_keys("base: oci:base").lock("");
    build("", "").fails().says("`A` has a line break");
    root.write("checkout/Makefile", "install:\n\ttrue\n")
        .phases(&["repo: {path: checkout}"])
        .with_keys("base: oci:base")
        .lock("");
    root.write("checkout/new.c", "");
    build("", "").fails().says("the directory `./checkout` has changed since it was locked");
    root.sh(r"sed -i '/^    transactions:/,$c\    unlocked: true\n...' packages.lock");
    build("", "").fails().says("no lockfile covers its `repo` section").says("Run `underlay lock`");
}

#[test]
fn buildctl_is_given_the_context_the_base_and_the_caches() {
    let root = locked_machine();
    let digest = format!("sha256:{}", "a".repeat(64));
    root.script(
        "/usr/local/bin/buildctl",
        &format!(
            r#"[ "$1" = build ] || exec printf 'Platforms:\tlinux/amd64,linux/386\n'
               printf '%s\n' "$@" >/tmp/arguments; test -e context/Containerfile
               echo '{{"containerimage.digest": "{digest}"}}' >metadata.json"#
        ),
    );
    root.underlay("build --tag image").fails().says("`buildctl` has no store");
    let flags = "--push --tag r.test/a:1 --tag r.test/a:2 --cache-from r.test/cache --cache-to type=inline";
    assert_eq!(root.underlay(&format!("build --format json {flags}")).succeeds().digest(), digest);
    root.sh("cat /tmp/arguments").says_in_order(&[
        "--local=context=context\n",
        "--oci-layout=underlay-base-amd64=context/underlay/base-",
        "--opt=force-network-mode=none\n",
        "--opt=build-arg:BASE=underlay-base-amd64\n",
        "--opt=context:underlay-base-amd64=oci-layout://underlay-base-amd64@sha256:",
        "--import-cache=type=registry,ref=r.test/cache:latest\n--export-cache=type=inline\n",
        "\"name=r.test/a:1,r.test/a:2\"\n",
    ]);
}
