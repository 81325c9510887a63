//! Installs from a lockfile.

use underlay_tests::{DECLARE_PYTHON, DECLARE_R, MICROMAMBA, Root};

const REPOSITORIES: &str = "
    apt: [{name: a, Depends: b, postinst: touch /scripted}, {name: b}]
    pip: [{name: a, requires: [b], script: run-a}, {name: b, files: {b/old.py: print 1}}]
    conda: [{name: a, depends: [b]}, {name: b}]
    r: [{name: aa, version: '1.0', Imports: 'bb, cc'}, {name: bb, version: '1.0'}, {name: cc, version: '1.0'}]";
const PHASES: &[&str] = &[
    "apt: {packages: [{name: a}]}",
    DECLARE_PYTHON,
    "pip: {packages: [{name: a}]}",
    MICROMAMBA,
    "conda: {channels: [main], packages: [{name: a}]}",
    DECLARE_R,
    "r: {packages: [{name: aa}]}",
];
const STATE: &str =
    "underlay list-all-installed-packages | grep -v channel:; apt-mark showmanual; run-a; ls /scripted
                     find /usr/local/lib/python3* -name '*.pyc' | sort; cat /build_info/packages/history/s0";

fn locked_root() -> Root {
    let root = Root::isolated();
    root.publish(REPOSITORIES).phases(PHASES).lock("--cache-dir /tmp/first");
    root
}

#[test]
fn a_locked_install_leaves_what_a_plain_one_did_even_after_newer_releases() {
    let (plain, locked) = (locked_root(), locked_root());
    plain.install("s0").succeeds();
    let newer = REPOSITORIES
        .replace("{name: b}", "{name: b}, {name: b, version: 2}")
        .replace("pip: [", "pip: [{name: b, version: 2}, ");
    locked.publish(&newer).take_requests();
    locked.install("s0 --locked").succeeds().omits("-y update").omits("autoremove");
    assert_eq!(locked.sh(STATE).stdout, plain.sh(STATE).stdout);

    let is_artifact =
        |path: &String| [".deb", ".whl", ".tar.bz2", ".tar.gz"].iter().any(|end| path.ends_with(end));
    assert!(locked.take_requests().iter().all(is_artifact));
    let left = locked.changes();
    let is_download = |line: &&str| {
        !line.starts_with("srv/")
            && !line.starts_with("tmp/first")
            && line.split(' ').next().is_some_and(|path| is_artifact(&path.into()))
    };
    assert_eq!(
        Vec::from_iter(left.lines().filter(|line| is_download(line)
            || line.contains("underlay-scratch")
            || line.contains(".cache/underlay"))),
        [""; 0]
    );
}

#[test]
fn a_fetched_cache_serves_an_install_with_no_network_and_is_never_linked_to() {
    let root = locked_root();
    root.underlay("install --locked --offline --build-step s0").fails().says("underlay fetch");
    assert!(!root.has("/scripted"));
    root.underlay("fetch --cache-dir /tmp/filled").succeeds();
    root.sh("cp -r /tmp/filled /tmp/copy; rm -r /tmp/filled /tmp/first
             unshare --net underlay install --locked --offline --cache-dir /tmp/copy --package-file packages.yml --build-step s0");
    root.sh("find /tmp/copy -type f -links +1; find /usr/local /opt/conda -lname '/tmp/*'; rm -r /tmp/copy")
        .prints("");
    root.sh("run-a; cat /usr/share/b/version /opt/conda/share/b/version; Rscript -e 'library(aa)'");
}

#[test]
fn a_tampered_artifact_is_refused_and_a_fallback_mirror_has_the_real_one() {
    let root = Root::isolated();
    root.publish("apt: [{name: a}]").phases(&["apt: {packages: [{name: a}]}"]).lock("");
    root.sh("cp -r /srv/apt /srv/snapshot; echo x | tee -a /srv/apt/pool/*");
    root.install("s0 --locked").fails().says("is not the expected file");
    root.sh("rm /srv/apt/pool/*");
    root.install("s0 --locked").fails().says_in_order(&["404", "--fallback-mirror"]);
    assert!(!root.has("/usr/share/a") && !root.has("/build_info/packages/history/s0"));
    let mirrors = "--fallback-mirror http://repo.test/apt=http://repo.test/empty --fallback-mirror http://repo.test/apt=http://repo.test/snapshot";
    root.install(&format!("s0 --locked {mirrors}")).succeeds();
}

#[test]
fn a_stale_lock_or_another_base_is_refused_before_any_change() {
    let root = Root::isolated();
    root.publish("apt: [{name: a, Depends: c (= 1)}, {name: b}, {name: c}, {name: c, version: 2}]")
        .sh("dpkg -i /srv/apt/pool/c_1*");
    root.steps(&[&["apt: {packages: [{name: a}]}"], &["apt: {packages: [{name: b}]}"]]).lock("");
    root.underlay("fetch").succeeds();
    let refused = |step: &str, cause: &str| {
        let changes =
            || Vec::from_iter(root.changes().lines().filter(|path| *path != "tmp").map(String::from));
        let before = changes();
        root.install(&format!("{step} --locked")).fails().says(cause);
        assert_eq!(changes(), before);
    };
    refused("s1", "`s1` was locked to come after `s0`");
    root.sh("dpkg -i /srv/apt/pool/{c_2,b}*");
    refused("s0", "`b` 1 is extra\n         `c` is 2, and should be 1");
    root.sh("dpkg --purge b c");
    refused("s0", "`c` 1 is missing");
    root.sh("sed -i s/linux-/other-/ packages.lock");
    refused("s0", "The lockfile is for other-");
    root.sh("sed -i 's/name: a}/name: c}/' packages.yml");
    refused("s0", "`s0` has changed since it was locked");
}

#[test]
fn a_python_that_the_system_guards_is_explained_on_both_paths() {
    let root = Root::isolated();
    root.publish("pip: [{name: a}]").sh("sed -i /break-system/d /etc/pip.conf");
    root.phases(&[DECLARE_PYTHON, "pip: {packages: [{name: a}]}"]).lock("");
    for step in ["s0", "s0 --locked"] {
        root.install(step).fails().says("`tools.pip.needs_break_system_packages`");
    }
}

#[test]
fn a_dry_run_prints_the_locked_files_and_changes_nothing() {
    let root = locked_root();
    let before = root.changes();
    root.install("s0 --locked --dry-run").succeeds().says_in_order(&[
        "download http://repo.test/apt/pool/b_1",
        "--no-index",
        "a-1-0.tar.bz2 into /opt/conda",
        "CMD INSTALL",
    ]);
    assert_eq!(root.changes(), before);
}

#[test]
fn a_build_is_reused_until_its_variant_changes_and_then_needs_no_tools() {
    let root = Root::isolated();
    root.publish(
        "{apt: [{name: build-essential, postinst: echo lent >>/tmp/builds}], pip: [{name: a, sdist: true}]}",
    );
    root.sh("dpkg --purge --force-depends build-essential");
    for (setting, builds) in [("x", "lent\na"), ("x", ""), ("y", "lent\na")] {
        root.sh("pip uninstall -qy a; rm -rf /build_info; install -m 666 /dev/null /tmp/builds");
        let pip = format!(
            "pip: {{install_build_tools_ephemerally: true, packages: [{{name: a, variant: {{config.k: {setting}}}}}]}}"
        );
        root.phases(&[DECLARE_PYTHON, &pip]).lock("");
        root.install("s0 --locked --cache-dir /tmp/cache").succeeds();
        root.sh("cat /tmp/builds").prints(builds);
        root.sh("python3 -c 'import a; print(a.settings[\"k\"])'").prints(setting);
    }
}

#[test]
fn a_plain_install_builds_with_the_variant_too() {
    let root = Root::isolated();
    root.publish(
        "
        pip: [{name: a}, {name: a, sdist: true}]
        r: [{name: aa, version: '1.0', files: {configure: \"#!/bin/sh\\necho $@ >/tmp/arguments\"}}]",
    );
    let r = "r: {packages: [{name: aa, variant: {configure_args: [--with-x, --with-y]}}]}";
    root.phases(&[DECLARE_PYTHON, "pip: {packages: [{name: a, variant: {config.k: x}}]}", DECLARE_R, r])
        .install("s0")
        .succeeds();
    root.sh("python3 -c 'import a; print(a.settings)'; cat /tmp/arguments")
        .prints("{'k': 'x'}\n--with-x --with-y");
}

#[test]
fn an_r_build_is_reused_and_a_failed_one_fails_the_step() {
    let root = Root::isolated();
    root.publish(
        "r:
        - {name: aa, version: '1.0', files: {configure: \"#!/bin/sh\\necho $@ >>/tmp/builds\"}}
        - {name: bb, version: '1.0', files: {src/a.c: not C}}",
    );
    root.phases(&[DECLARE_R, "r: {packages: [{name: aa, variant: {configure_args: --with-x}}]}"]).lock("");
    for _ in 0..2 {
        root.install("s0 --locked --cache-dir /tmp/cache").succeeds();
        root.sh("Rscript -e 'library(aa); remove.packages(\"aa\")'; rm -r /build_info; cat /tmp/builds")
            .prints("--with-x");
    }
    root.phases(&[DECLARE_R, "r: {packages: [{name: bb}]}"]).lock("");
    root.install("s0 --locked").fails().says("Cannot install `bb` 1.0");
}

#[test]
fn cached_bytecode_is_valid_and_uninstalls_with_its_package() {
    let root = Root::isolated();
    root.publish("pip: [{name: a}]").phases(&[DECLARE_PYTHON, "pip: {packages: [{name: a}]}"]).lock("");
    for _ in 0..2 {
        root.install("s0 --locked --cache-dir /tmp/cache").succeeds();
        root.sh("python3 -B -v -c 'import a' 2>&1 | grep '/a/.*matches'; underlay cache show bytecode --cache-dir /tmp/cache").says("/a/1");
        root.sh("pip uninstall -qy a; rm -r /build_info; ls /usr/local/lib/python3*/dist-packages")
            .prints("");
    }
}

#[test]
fn a_locked_pip_tool_needs_no_get_pip_and_no_pip() {
    let root = Root::online();
    root.sh("dpkg --purge --force-depends python3-pip python3-setuptools python3-wheel");
    let tools = "tools: {python_binary_path: /usr/bin/python3, pip: {version: '24.0', needs_break_system_packages: true}}";
    root.phases(&[tools, "pip: {packages: [{name: six, version: 1.16.0}]}"]).lock("");
    root.install("s0 --locked").succeeds();
    root.sh("pip freeze --all").says_in_order(&["pip==24.0", "setuptools==", "six==1.16.0"]);
}
