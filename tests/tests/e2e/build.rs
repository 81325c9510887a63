//! What goes into an image and what stays out, on real buildah.

use serde_json::Value;
use underlay_tests::{Builder, DECLARE_PYTHON, Engine, workspace};

const PYTHON: &str = "/usr/bin/python3 /usr/lib/python3.11 /usr/lib/python3/dist-packages/pip";

#[test]
fn no_credential_download_or_binary_is_in_the_image() {
    let builder = Builder::isolated(Engine::Buildah);
    builder.publish(
        "{apt: [{name: own, suite: vendor}, {name: loose}],
          pip: [{name: a, requires: [b]}, {name: b}, {name: s, sdist: true}, {name: c}, {name: c, version: 2}]}",
    );
    builder.with_image_tools(&format!(
        r#"runnable_base {{}} {PYTHON}; cp /srv/apt/pool/loose_* loose.deb
           for name in local cloned; do
             mkdir $name; tar -xf $(find /srv/pip -name 's-1.tar.gz') -C $name --strip-components 1
           done
           cd cloned; git init -q; git add .; git -c user.name=a -c user.email=a@repo.test commit -qm first"#
    ));
    let private = "http://user:secret@repo.test/private";
    let write_with_c = |version: &str| {
        builder.steps(&[
            &[
                &format!("apt: {{repos: {{vendor: {{key_url: '{private}/key.asc', out_file: vendor.list, entry: 'deb [signed-by=/usr/share/keyrings/vendor.gpg] {private}/apt vendor main'}}}}, packages: [{{name: own}}, {{name: loose, path: loose.deb}}]}}"),
                DECLARE_PYTHON,
                "pip: {packages: [{name: a}, {name: s, url: 'git+file:///work/cloned'}]}",
            ],
            &[&format!("pip: {{packages: [{{name: c, version: '=={version}'}}]}}, variables: {{INDEX: '{private}/pip'}}")],
        ]);
        builder.with_keys("base: oci:base").lock("");
    };
    write_with_c("1");
    builder.build("--tag image --output oci:out").says("`INDEX` lacks the credentials");
    builder
        .run_in("image", "python3 -B -c 'import a, b, c, s'; cat /usr/share/own/version /usr/share/loose/version; echo $INDEX")
        .prints("11http://repo.test/private/pip");
    builder.with_image_tools("contents_of out | grep -ac 'user:secret' || true").prints("0");
    let names = "for layer in $(skopeo inspect --format '{{slice .Layers 1}}' oci:out | tr -d '[]'); do tar -tf out/blobs/${layer/://}; done";
    let listing = builder.sh(names).says("b-1.dist-info/RECORD").says("__pycache__");
    for unwanted in
        [".whl", ".deb\n", ".tar", "_Packages", ".underlay-", "underlay-scratch", "packages.lock", "/.cache"]
    {
        assert!(!listing.stdout.contains(unwanted), "{unwanted} in {listing}");
    }

    write_with_c("2");
    assert_eq!(builder.build("--tag image").rebuilt_steps(), ["s1"]);
    builder.run_in("image", "ls /usr/local/lib/python3.11/dist-packages").says("c-2.dist-info");

    follows_a_project_that_lists_itself(&builder);
}

fn follows_a_project_that_lists_itself(builder: &Builder) {
    builder
        .phases(&[DECLARE_PYTHON, "pip: {packages: [{name: s, url: 'file:///work/local'}]}"])
        .with_keys("base: oci:../base");
    let underlay =
        |words: &str| builder.attempt(&format!("cd local; underlay {words} --package-file packages.yml"));
    builder.sh("mv packages.yml local");
    for words in [
        "lock",
        "build --tag image --output oci:out",
        "build --emit .",
        "build --emit context",
        "build --emit .",
    ] {
        underlay(words).succeeds();
    }
    builder.run_in("image", "python3 -B -c 'import s'").and(builder).sh("touch local/new.py");
    underlay("build").fails().says("`file:///work/local` has changed since it was locked");
}

#[test]
fn a_root_directory_is_a_base_and_a_vendors_plugin_comes_along() {
    let builder = Builder::isolated(Engine::Buildah);
    builder.publish("apt: [{name: a}]").write("/srv/serif", "glyphs");
    builder.with_image_tools(
        "runnable_root root; chown 7:8 root/etc/pip.conf; mkdir -p root/app/__pycache__; touch -d 2040-01-01 root/app/a.py; install -D /built/fixtures/acme.so plugins/acme.so",
    );
    builder.phases(&["apt: {packages: [{name: a}]}", "fonts: [serif]"]).with_keys("base: rootfs:root");
    let underlay = |words: &str| {
        builder.sh(&format!("ACME=fonts underlay {words} --package-file packages.yml --plugin-dir plugins"))
    };
    underlay("lock");
    underlay("build --emit context");
    builder
        .sh("cmp plugins/acme.so context/underlay/amd64/step-1/plugins/*; find context -name serif")
        .says("serif");

    builder.phases(&["apt: {packages: [{name: a}]}"]).with_keys("base: rootfs:root").lock("");
    let first = builder.build("--tag image --output oci:out").digest();
    builder
        .run_in("image", "ls -n /etc/pip.conf /usr/share/a/version /app/a.py")
        .says(" 7 8 ")
        .says(" 2040 ");
    builder.sh("touch root/tmp");
    assert_eq!(builder.forget_everything().build("--output oci:out").digest(), first);
}

#[test]
fn an_emitted_context_builds_by_its_own_instructions_and_follows_a_changed_pin() {
    let builder = Builder::isolated(Engine::Buildah);
    builder.publish("apt: [{name: a}, {name: a, version: 2}]").with_image_tools("runnable_base {}");
    builder.write("context/notes", "the user's");
    let build = "cd context; $(grep -o 'buildah build.*' Containerfile | sed 's/--layers/& --tag image/')";
    for version in ["1", "2"] {
        builder
            .phases(&[&format!("apt: {{packages: [{{name: a, version: '{version}'}}]}}")])
            .with_keys("base: oci:base")
            .lock("");
        builder.underlay("build --emit context").succeeds();
        builder.sh(build);
        builder.run_in("image", "cat /usr/share/a/version").prints(version);
    }
    builder.sh("ls -A context").prints("Containerfile\nnotes\nunderlay");
    builder.sh("echo '# edited' >>context/underlay/amd64/step-1/packages.yml");
    builder
        .attempt(&build.replace("--tag image/')", "--no-cache/')"))
        .says("not those that the Containerfile was written for");
}

/// With no step to run, the engine needs no emulator, and any program for arm64 will do as the binary.
pub fn joins_two_platforms(builder: &Builder) {
    builder.with_image_tools(
        r#"rm -rf /tmp/runnable; runnable_root /tmp/runnable
           mkdir -p /tmp/runnable/build_info/packages/history
           echo 'build_steps: [{name: s, phases: [{name: p, variables: {A: b}}]}]' | tee /tmp/runnable/build_info/packages/history/s >packages.yml
           cp -r /tmp/runnable/usr/lib/{x86_64,aarch64}-linux-gnu; cp /lib64/ld-linux-x86-64.so.2 /tmp/runnable/usr/lib/ld-linux-aarch64.so.1
           tar --create --directory /tmp/runnable . | gzip -1 >/tmp/both.tgz
           layout both 1 '{"layers": ["/tmp/both.tgz"]}' '{"layers": ["/tmp/both.tgz"], "architecture": "arm64"}'
           for_arm64 /usr/bin/true arm64-underlay; rm -f packages.lock; registry 5002"#,
    );
    builder.with_keys("base: oci:both\nplatforms: [linux/amd64, linux/arm64]").lock("");
    builder
        .underlay("build")
        .fails()
        .says("Building for linux/arm64 takes an `underlay` for that processor")
        .says("--binary");
    let digest = builder
        .build("--binary arm64-underlay --output oci:joined --push --tag 127.0.0.1:5002/both:1")
        .digest();
    builder.with_image_tools("digest_of 127.0.0.1:5002/both:1").prints(&digest);
    let index = builder.sh("skopeo inspect --raw oci:joined").json();
    let processors =
        index["manifests"].as_array().unwrap().iter().map(|entry| &entry["platform"]["architecture"]);
    assert_eq!(Vec::<&Value>::from_iter(processors), ["amd64", "arm64"]);
    for _ in 0..2 {
        builder.build("--binary arm64-underlay --tag both");
    }
}

#[test]
fn buildah_builds_each_platform_that_it_can_run() {
    let builder = Builder::isolated(Engine::Buildah);
    let emulators = "/proc/sys/fs/binfmt_misc";
    builder.sh(&format!("mount -t tmpfs none {emulators}; echo enabled >{emulators}/qemu-aarch64"));
    joins_two_platforms(&builder);
    builder.sh("buildah manifest inspect both").says_in_order(&["amd64", "arm64"]);

    builder.sh(&format!("rm {emulators}/qemu-aarch64"));
    builder
        .build("--tag both")
        .says("cannot run programs for `linux/arm64`, so the image lacks that platform");
    builder.underlay("build --platform linux/arm64").fails().says("qemu-user-static");
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn the_example_is_what_emit_writes_and_builds_from_the_real_registries() {
    let builder = Builder::online(Engine::Buildah);
    builder
        .real_base("/bare", &[])
        .with_image_tools("registry 45021; push base:1 127.0.0.1:45021/library/debian:12-slim");
    let mirror = "--mirror https://docker.io=http://127.0.0.1:45021";
    builder.sh("cp /checkout/docs/examples/image/packages.yml .");
    builder.lock(mirror);
    builder.underlay(&format!("build --emit . {mirror}")).succeeds();
    // These follow the archive.
    let without_hashes = r"sed -E 's/[0-9a-f]{64}/HASH/; s/[0-9]{10}/TIME/'";
    builder.sh(&format!("diff <({without_hashes} Containerfile) <({without_hashes} /checkout/docs/examples/image/Containerfile)"));

    builder.build(&format!("--tag image {mirror}"));
    let check = std::fs::read_to_string(workspace().join("tests/fixtures/valid_bytecode.py")).unwrap();
    builder.run_in("image", &format!("python3 -B -c 'import requests'; python3 -B - /usr/lib/python3.11 /usr/local/lib <<'END'\n{check}END"));
}
