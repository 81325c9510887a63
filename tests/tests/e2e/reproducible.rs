//! `install --locked` with `SOURCE_DATE_EPOCH`.

use underlay_tests::{DECLARE_PYTHON, DECLARE_R, MICROMAMBA, Root};

const REPOSITORIES: &str = r#"
    apt:
    - name: a
      postinst: |
        useradd --system a; update-alternatives --install /usr/bin/a a /usr/bin/true 1
        mkdir -p /var/lib/service/a/b; touch /var/lib/service/a/b/deep /var/lib/service/others; chown 7 /var/lib/service/others
        mkdir -p /var/cache/man /var/lib/dbus; od -N16 /dev/urandom | tee /etc/machine-id /var/lib/dbus/machine-id >/var/cache/man/index.db
    pip: [{name: a, requires: [b], script: run-a}, {name: b}]
    conda: [{name: a}]
    r: [{name: aa, version: '1.0', files: {man/a.Rd: '\name{a}\alias{a}\title{A}\description{A.}'}}]"#;
const STATE: &str = r"
    find /build_info /etc /opt/conda /usr /var/cache /var/lib /var/log/{apt,*.log} -xdev -cnewer /tmp/start -printf '%p %m %T@ %l\n' -type f -exec sha256sum {} + | grep -v /var/lib/service | sort";

#[test]
fn two_machines_get_the_same_files_with_the_same_times() {
    let first = Root::isolated();
    first.publish(REPOSITORIES).phases(&[
        "apt: {packages: [{name: a}]}",
        DECLARE_PYTHON,
        "pip: {packages: [{name: a}]}",
        MICROMAMBA,
        "conda: {channels: [main], packages: [{name: a}]}",
        DECLARE_R,
        "r: {packages: [{name: aa}]}",
    ]);
    first.lock("--cache-dir cache");
    first.underlay("fetch --cache-dir cache").succeeds();
    let second = Root::isolated();
    second.publish("pip: []").sh("mkdir elsewhere");
    let copy = std::process::Command::new("cp")
        .arg("-r")
        .arg(first.path("."))
        .arg(second.path("elsewhere"))
        .status();
    assert!(copy.unwrap().success());

    let state_after_install = |root: &Root, directory: &str| {
        root.sh(&format!(
            "cd {directory}; rm -f /etc/machine-id /var/lib/dbus/machine-id; echo own >/etc/own; sleep 0.1; touch /tmp/start
             SOURCE_DATE_EPOCH=1000000000 underlay install --locked --offline --package-file packages.yml --build-step s0 --cache-dir cache"
        ));
        root.sh(
            "find /etc/own /work /var/lib/service/{a/b/deep,others} -maxdepth 0 -not -newermt 2020-01-01",
        )
        .prints("");
        root.sh(STATE).stdout
    };
    let (one, other) = (state_after_install(&first, "."), state_after_install(&second, "elsewhere"));
    assert_eq!(Vec::from_iter(one.lines().filter(|line| !other.contains(line))), [""; 0]);
    assert_eq!(one, other);
    for path in
        ["a-1.dist-info/RECORD", "conda-meta/history", "aa/help/aa.rdb", "/var/log/dpkg.log", "/etc/shadow"]
    {
        assert!(
            one.lines().any(|line| line.contains(path) && line.ends_with(" 1000000000.0000000000 ")),
            "{path} in {one}"
        );
    }
    first
        .sh("tail -qn1 /etc/shadow /var/log/dpkg.log; grep -h '^==>\\|^Built' /opt/conda/conda-meta/history /usr/local/lib/R/site-library/aa/DESCRIPTION")
        .says_in_order(&["a:!:11574:", "2001-09-09 01:46:40 ", "==> 2001-09-09 01:46:40", "; 2001-09-09 01:46:40 UTC;"]);
    first.sh("cat /etc/machine-id /var/lib/dbus/machine-id").prints("");
    first.sh("python3 -B /fixtures/valid_bytecode.py /usr/local/lib/python3.11");
}
