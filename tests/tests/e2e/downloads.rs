//! Downloads from a server that fails, stalls or lies.

use underlay_tests::{Root, Run};

fn with_bazel(keys: &str) -> Root {
    let root = Root::isolated();
    crate::tools::serve_bazel(&root);
    root.phases(&[&format!("tools: {{bazel: {{version: 8, {keys}}}}}")]);
    root
}

fn install_from(root: &Root, mirror: &str, variables: &str) -> Run {
    let install = "underlay install --package-file packages.yml --build-step s0 -v";
    root.attempt(&format!("rm -rf p; {variables} {install} --prefix p --mirror https://github.com={mirror}"))
}

#[test]
fn passing_faults_are_retried() {
    let root = with_bazel("");
    for fault in ["408-1", "429-2", "500-1", "503-2", "cut-1", "stall-1"] {
        install_from(&root, &format!("http://repo.test/{fault}"), "UNDERLAY_HTTP_TIMEOUT=2")
            .succeeds()
            .says("again in");
        root.sh("p/bin/bazel").prints("bazel 8");
    }
}

#[test]
fn lasting_faults_end_with_their_cause() {
    let root = with_bazel("");
    install_from(&root, "http://repo.test/503-9", "UNDERLAY_HTTP_RETRIES=2")
        .fails()
        .says("503 Service Unavailable");
    assert_eq!(root.take_requests().len(), 3);
    install_from(&root, "http://repo.test/nowhere", "").fails().says("404 Not Found");
    assert_eq!(root.take_requests().len(), 1);
    install_from(&root, "http://repo.test/huge", "").fails().says("larger than the limit");
    install_from(&root, "https://repo.test", "SSL_CERT_FILE=/dev/null").fails().says("SSL_CERT_FILE");
    assert!(!root.has("p/bin/bazel"));
}

#[test]
fn redirects_and_proxies_are_followed() {
    let root = with_bazel("");
    install_from(&root, "https://repo.test/redirect", "").succeeds();
    root.take_requests();
    install_from(&root, "http://behind.test", "http_proxy=http://repo.test").succeeds();
    assert!(root.take_requests()[0].starts_with("http://behind.test/bazelbuild/"));
}

#[test]
fn a_download_must_have_the_given_hash() {
    let wrong = with_bazel(&format!("sha256: '{}'", "0".repeat(64)));
    wrong.install("s0").fails().says("is not the expected file");
    assert!(!wrong.has("/usr/bin/bazel"));
    let digest = wrong.sh("cat /srv/bazelbuild/*/*/*/*/* | sha256sum").stdout;
    with_bazel(&format!("sha256: '{}'", &digest[..64])).install("s0").succeeds();
}

#[test]
fn credentials_are_used_and_never_logged() {
    let root = with_bazel("");
    install_from(&root, "http://user:secret@repo.test/private/503-1", "")
        .succeeds()
        .says("****@")
        .omits("secret");
    install_from(&root, "http://user:secret@repo.test/nowhere", "").fails().omits("secret");
    root.install("s0 --dry-run --mirror https://github.com=http://user:secret@repo.test")
        .succeeds()
        .omits("secret");
}

#[test]
fn a_terminal_gets_a_progress_bar_and_a_log_gets_plain_lines() {
    let root = with_bazel("");
    let install = "underlay install --package-file packages.yml --build-step s0 --mirror https://github.com=http://repo.test";
    root.sh(&format!("UNDERLAY_HTTP_TIMEOUT=1 TERM=xterm script -qec 'stty cols 100 rows 20; {install}/stall-1 --prefix p' /dev/null")).says("B / 23 B");
    root.sh(install).says("Downloading").omits("\x1b").omits("\r");
}
