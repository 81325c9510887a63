//! Pulling a base from a real registry: directly, behind a password, and behind what a public one has in front.

use underlay_tests::Root;

const LOGIN: &str = "dXNlcjpzZWNyZXQ=";
const WRONG_LOGIN: &str = "dXNlcjp3cm9uZw==";

/// A machine with the image `oci:image:1`, and a file that needs one package.
fn machine(script: &str) -> Root {
    let root = Root::isolated();
    root.publish("apt: [{name: a}]").phases(&["apt: {packages: [{name: a}]}"]);
    root.with_image_tools(&format!(
        r#"small_layer base.tgz; layout image 1 '{{"layers": ["base.tgz"]}}'; {script}"#
    ));
    root
}

fn with_front() -> Root {
    let root = machine(
        "registry 5000; python3 /fixtures/registry_front.py
         for name in public/base private/base; do push image:1 127.0.0.1:5000/$name:1; done",
    );
    root.sh("install -D /run/front/ca.crt /etc/containers/certs.d/registry.test:5443/ca.crt");
    root
}

/// Locks from an empty cache.
fn lock(root: &Root, variables: &str, flags: &str) -> underlay_tests::Run {
    root.attempt(&format!(
        "rm -rf ~/.cache packages.lock; {variables} underlay lock --package-file packages.yml --base {flags}"
    ))
}

#[test]
fn docker_and_oci_images_are_pulled_once_and_then_work_offline() {
    let root = machine(
        "registry 5000; small_layer arm.tgz arm64
         layout image both '{\"layers\": [\"arm.tgz\"], \"architecture\": \"arm64\"}' '{\"layers\": [\"base.tgz\"]}'
         push image:both 127.0.0.1:5000/docker:1 --format v2s2; push image:both 127.0.0.1:5000/oci:1
         push image:1 127.0.0.1:5000/zstd:latest --dest-compress-format zstd",
    );
    for name in ["docker:1", "zstd", "oci:1"] {
        let digest = root.with_image_tools(&format!("digest_of 127.0.0.1:5000/{name}")).stdout;
        lock(&root, "", &format!("localhost:5000/{name}")).succeeds().says(digest.trim());
        lock(&root, "", &format!("127.0.0.1:5000/{name}@{}", digest.trim())).succeeds().says(digest.trim());
    }
    let stated =
        root.with_image_tools("digest_of 127.0.0.1:5000/oci:1; push image:1 127.0.0.1:5000/oci:moved").stdout;
    let stated = format!("--base 127.0.0.1:5000/oci:moved@{}", stated.trim());
    root.underlay(&format!("lock --upgrade-base {stated}")).succeeds().says("`base` states its digest");
    root.underlay("outdated").succeeds().says("Change the digest in `base`");
    lock(&root, "", "127.0.0.1:5000/oci:2").fails().says("127.0.0.1:5000 has no `oci` with the tag `2`");
    lock(&root, "", "127.0.0.1:5000/oci:1 --offline").fails().says("`--offline` forbids the network");

    // Neither a proxy nor the lack of certificates stands in the way of a registry on loopback.
    let hostile =
        "http_proxy=http://127.0.0.1:9 no_proxy=repo.test SSL_CERT_FILE=/dev/null SSL_CERT_DIR=/none";
    lock(&root, hostile, "127.0.0.1:5000/oci:1").succeeds();
    let locked = root.read("packages.lock");
    root.sh("pkill docker-registry");
    root.underlay("lock --base 127.0.0.1:5000/oci:1").succeeds();
    root.sh("rm packages.lock").and(&root).underlay("lock --base 127.0.0.1:5000/oci:1 --offline").succeeds();
    assert_eq!(root.read("packages.lock"), locked);
}

#[test]
fn a_password_comes_from_dockers_or_podmans_files_or_their_helpers() {
    let root = machine("registry 5000 private; push image:1 127.0.0.1:5000/team/base:1");
    let base = "127.0.0.1:5000/team/base:1";
    lock(&root, "", base)
        .fails()
        .says("wants credentials for `team/base`, and there are none")
        .says("docker login");

    root.sh("skopeo login --tls-verify=false -u user -p secret --authfile /run/named.json 127.0.0.1:5000");
    lock(&root, "REGISTRY_AUTH_FILE=/run/named.json", base).succeeds();
    root.script(
        "/usr/local/bin/docker-credential-tests",
        r#"[ "$1 $(cat)" = "get 127.0.0.1:5000" ] && echo '{"Username": "user", "Secret": "secret"}'"#,
    );
    let auths = |key: &str, login: &str| format!(r#"{{"auths": {{"{key}": {{"auth": "{login}"}}}}}}"#);
    let of_folder = format!(
        r#"{{"auths": {{"127.0.0.1:5000": {{"auth": "{WRONG_LOGIN}"}}, "127.0.0.1:5000/team": {{"auth": "{LOGIN}"}}}}}}"#
    );
    let outdated =
        format!(r#"{{"auths": {{"127.0.0.1:5000": {{"auth": "{WRONG_LOGIN}"}}}}, "credsStore": "tests"}}"#);
    for (variables, file, text) in [
        ("", "/root/.docker/config.json", outdated),
        ("", "/root/.config/containers/registries.conf", "credential-helpers = ['tests']".into()),
        ("", "/root/.docker/config.json", auths("http://127.0.0.1:5000/v2/", LOGIN)),
        (
            "DOCKER_CONFIG=/run/docker",
            "/run/docker/config.json",
            format!("\u{feff}{}\r\n", auths("127.0.0.1:5000", LOGIN)),
        ),
        ("XDG_RUNTIME_DIR=/run/me", "/run/me/containers/auth.json", of_folder),
        ("", "/root/.config/containers/auth.json", r#"{"credHelpers": {"127.0.0.1:5000": "tests"}}"#.into()),
        (
            "",
            "/root/.docker/config.json",
            r#"{"auths": {"127.0.0.1:5000": {"auth": ""}}, "credsStore": "tests"}"#.into(),
        ),
    ] {
        lock(root.write(file, text), variables, &format!("{base} -v"))
            .succeeds()
            .omits("secret")
            .omits(LOGIN);
        root.sh(&format!("rm {file}; ! grep -rqe {LOGIN} -e user:secret ~/.cache packages.lock"));
    }

    for (text, cause) in [
        (auths("127.0.0.1:5000", WRONG_LOGIN), "refused the credentials from `/root/.docker/config.json`"),
        (auths("127.0.0.1:5001", LOGIN), "there are none"),
        (r#"{"credsStore": "absent"}"#.into(), "helper that it names is not on PATH"),
        ("{".into(), "it is not valid JSON"),
    ] {
        lock(root.write("/root/.docker/config.json", text), "", base).fails().says(cause);
    }
}

#[test]
fn tokens_are_fetched_and_renewed_and_stay_with_the_registry() {
    let root = with_front();
    // A real client must find nothing odd about the front.
    root.sh("skopeo inspect --no-tags --creds user:secret docker://registry.test:5443/private/base:1");
    let settings = |text: &str| root.write("/root/.docker/config.json", text);
    let entry = |keys: &str| format!(r#"{{"auths": {{"registry.test:5443": {{{keys}}}}}}}"#);
    let private = "registry.test:5443/private/base:1";

    lock(settings(r#"{"credsStore": "absent"}"#), "", "registry.test:5443/public/base:1").succeeds();
    lock(settings("{}"), "", private).fails().says_in_order(&["there are none", "access is denied"]);
    lock(settings(&entry(&format!(r#""auth": "{WRONG_LOGIN}""#))), "", private)
        .fails()
        .says("refused the credentials");
    lock(settings(&entry(r#""identitytoken": "old""#)), "", private).fails().says("refused the credentials");
    lock(settings(&entry(r#""identitytoken": "refresh""#)), "", private).succeeds();
    root.write("/var/log/front", "");
    lock(settings(&entry(&format!(r#""auth": "{LOGIN}""#))), "", private).succeeds();
    assert_eq!(root.read("/var/log/front").matches("GET /token").count(), 2);

    // A tag that has not moved costs nothing of a rate limit.
    root.write("/var/log/front", "").underlay(&format!("lock --upgrade-base --base {private}")).succeeds();
    assert!(!root.read("/var/log/front").contains("GET /v2"));

    lock(root.write("/run/faults", "asks"), "", private).fails();
    assert!(!root.has("/run/leaked"));
    root.sh("rm -r /etc/containers/certs.d");
    lock(&root, "", private).fails().says("certificate");
}

#[test]
fn a_rate_limit_is_waited_out_and_a_bad_download_is_refused() {
    let root = with_front();
    let attempt = |fault: &str| {
        lock(root.write("/run/faults", fault), "UNDERLAY_HTTP_RETRIES=1", "registry.test:5443/public/base:1")
    };
    attempt("limit").succeeds().says("429");
    attempt("closed").fails().says("rate limit");
    attempt("changed").fails().says("does not match its digest");
    attempt("long").fails().says("larger than the limit");
    attempt("cut").fails().says("Cannot get its layer");
    root.sh("find ~/.cache -name layer -o -name '.underlay-staged*'").prints("");
}

#[test]
fn a_short_name_is_taken_from_a_mirror_that_the_lockfile_does_not_name() {
    let root = machine(
        "registry 5000; registry 5001 private; push image:1 127.0.0.1:5000/library/debian:12; push image:1 127.0.0.1:5001/hub/library/debian:12",
    );
    let locks = |variables: &str| {
        lock(&root, &format!("UNDERLAY_HTTP_RETRIES=0 {variables}"), "debian:12").succeeds();
        assert!(!root.read("packages.lock").contains("127.0.0.1"));
    };
    locks("UNDERLAY_MIRROR=https://docker.io=http://127.0.0.1:5000");
    locks("UNDERLAY_MIRROR=https://registry-1.docker.io/v2=http://user:secret@127.0.0.1:5001/v2/hub");
    locks(
        "UNDERLAY_MIRROR=https://docker.io=http://127.0.0.1:9 UNDERLAY_FALLBACK_MIRROR=https://docker.io=http://127.0.0.1:5000",
    );

    root.write(
        "/etc/docker/daemon.json",
        r#"{"registry-mirrors": ["http://127.0.0.1:9", "http://127.0.0.1:5000/"]}"#,
    );
    locks("");
    let rule = "[[registry]]\nprefix = 'docker.io/library'\nlocation = '127.0.0.1:9/library'\n";
    let file = "/etc/containers/registries.conf.d/tests.conf";
    root.write(file, format!("{rule}[[registry.mirror]]\nlocation = '127.0.0.1:5000/library'"))
        .sh("rm /etc/docker/daemon.json");
    locks("");
    root.write(
        file,
        format!(
            "{rule}mirror-by-digest-only = true\n[[registry.mirror]]\nlocation = '127.0.0.1:5000/library'"
        ),
    );
    root.underlay("lock --base debian:12 --cache-dir empty").succeeds();
    lock(&root, "UNDERLAY_HTTP_RETRIES=0", "debian:12").fails().says("127.0.0.1:9");
    lock(root.write(file, format!("{rule}blocked = true")), "", "debian:12")
        .fails()
        .says("blocks `docker.io/library`");
}
