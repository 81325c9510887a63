//! Our reading of a repository, beside the real apt's.

use serde::Deserialize;
use underlay_tests::{Root, Run, workspace};

const APT: &str = "unset SSL_CERT_FILE; apt-get update -o APT::Update::Error-Mode=any -o Acquire::Retries=0 && apt-get install -y --download-only a";
const RESET: &str = "rm -rf /etc/apt /srv/apt* /var/lib/apt/lists/*_* ~/.cache packages.lock; apt-get clean
    cp -a /saved/etc /etc/apt; cp -a /saved/srv /srv/apt; cp /srv/key.gpg /usr/share/keyrings/rig.gpg";

/// `tests/scenarios/apt_sources.yml` says what each key means.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Case {
    name: String,
    #[serde(rename = "do")]
    script: String,
    refused: Option<String>,
    only_on: Option<u8>,
    #[serde(default)]
    seen: bool,
    #[serde(default)]
    apt_13_accepts: bool,
}

fn repository(root: Root) -> Root {
    root.publish("apt: [{name: a}]").phases(&["apt: {packages: [{name: a}]}"]);
    root.sh("sed -i /Check-/d /etc/apt/apt.conf.d/*; mkdir /saved; cp -a /etc/apt /saved/etc; cp -a /srv/apt /saved/srv");
    root
}

/// Only apt's own setting vouches for the server's certificate.
fn underlay(root: &Root, command: &str) -> Run {
    root.attempt(&format!("env -u SSL_CERT_FILE underlay {command} --package-file packages.yml"))
}

fn check(root: &Root, case: &Case, debian: u8) {
    root.sh(RESET);
    if case.seen {
        root.sh("apt-get update").and(underlay(root, "lock")).succeeds();
    }
    root.with_apt_tools(&case.script);
    let ours = underlay(root, "lock");
    if let Some(refusal) = case.refused.as_ref().filter(|_| case.only_on.is_none_or(|only| only == debian)) {
        ours.fails().says(refusal);
        root.attempt(APT).exits(if debian == 13 && case.apt_13_accepts { 0 } else { 100 });
    } else {
        ours.succeeds().and(root.sh("rm -r ~/.cache")).and(underlay(root, "fetch")).succeeds().says("1 file");
        assert!(!root.read("packages.lock").contains("//user:"));
        root.sh(APT);
    }
}

fn check_all(root: Root, debian: u8) {
    let root = repository(root);
    let text = std::fs::read_to_string(workspace().join("tests/scenarios/apt_sources.yml")).unwrap();
    let cases: Vec<Case> = serde_yaml::from_str(&text).unwrap();
    let fails = |case: &&Case| {
        std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| check(&root, case, debian))).is_err()
    };
    assert_eq!(Vec::from_iter(cases.iter().filter(fails).map(|case| &case.name)), [""; 0]);
}

#[test]
fn we_accept_and_refuse_what_apt_does_on_debian_12() {
    check_all(Root::isolated(), 12);
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn we_accept_and_refuse_what_apt_does_on_debian_13() {
    check_all(Root::isolated_13(), 13);
}

#[test]
fn a_lock_needs_no_apt_gpg_or_certificates() {
    let root = repository(Root::isolated());
    root.with_apt_tools(
        "source_is signed-by=$KEYRING https://repo.test/apt; rm -r /usr/bin/{apt,gpg}* /usr/lib/apt /etc/ssl",
    );
    assert_eq!(root.lock(""), ["apt a 1"]);
}

#[test]
fn a_replayed_release_file_does_not_replace_a_newer_one() {
    let root = repository(Root::isolated());
    root.with_apt_tools("field Date \"$(when '-1 day')\"; mv /srv/apt /srv/old");
    root.publish("apt: [{name: a, version: 2}]").sh("apt-get update");
    assert_eq!(root.lock(""), ["apt a 2"]);

    root.sh("rm -r /srv/apt; mv /srv/old /srv/apt; apt-get update; apt-cache policy a").says("Candidate: 2");
    root.underlay("lock --upgrade --format json")
        .succeeds()
        .says_in_order(&["has gone back to", "\"version\": \"2\""]);
    // With only apt's memory, the newer index is not to be had.
    root.sh("rm -r ~/.cache").and(root.underlay("lock --upgrade")).fails().says("has gone back to");
    root.sh("rm -r ~/.cache /var/lib/apt/lists/*_*");
    assert_eq!(root.lock("--upgrade"), ["apt a 1"]);
}

#[test]
fn a_signed_by_that_nothing_writes_is_a_warning() {
    let root = Root::isolated();
    let file = |key: &str| {
        format!(
            "apt: {{packages: [], repos: {{own: {{{key} out_file: a.list, entry: 'deb [signed-by=/etc/apt/keyrings/own.gpg] http://a.test b c'}}}}}}"
        )
    };
    root.phases(&[&file("key_url: 'http://a.test/key',")]).underlay("check --strict").fails().says_in_order(
        &["`/etc/apt/keyrings/own.gpg`, which this section does not write", "/usr/share/keyrings/own.gpg"],
    );
    root.phases(&[&file("")]).underlay("check --strict").succeeds();
}
