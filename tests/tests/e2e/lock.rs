//! Writing, checking and explaining a lockfile.

use underlay_tests::{DECLARE_PYTHON, MICROMAMBA, Root};

const OLD: &str = "pip: [{name: a, requires: [b]}, {name: b}, {name: c}]";
const NEW: &str = "pip: [{name: a, requires: [b]}, {name: a, version: 2, requires: [b]}, {name: b}, {name: b, version: 2}, {name: c}]";

fn locked_root() -> Root {
    let root = Root::isolated();
    root.publish(OLD)
        .steps(&[&[DECLARE_PYTHON, "pip: {packages: [{name: a}]}"], &["pip: {packages: [{name: c}]}"]]);
    assert_eq!(root.lock(""), ["pip a 1", "pip b 1", "pip c 1 s1"]);
    root
}

#[test]
fn locking_again_keeps_what_fits_until_an_upgrade_is_asked_for() {
    let root = locked_root();
    let first = root.read("packages.lock");
    root.publish(NEW).lock("");
    assert_eq!(root.read("packages.lock"), first);
    root.underlay("lock --check --upgrade").fails().says("Updated pip a 1 -> 2");
    assert_eq!(root.lock("--upgrade-package B"), ["pip a 1", "pip b 2", "pip c 1 s1"]);
    assert_eq!(root.lock("--upgrade"), ["pip a 2", "pip b 2", "pip c 1 s1"]);
}

#[test]
fn staleness_is_judged_by_step_and_needs_no_network() {
    let root = locked_root();
    root.take_requests();
    root.sh("sed -i '6s/{name: a}/{name: a, comment: why}/; 1i # more' packages.yml");
    root.underlay("lock --check").succeeds();
    root.sh("sed -i 's/{name: c}/{name: b}/' packages.yml");
    root.underlay("lock --check").fails().says("`s1` has changed");
    root.underlay("lock --check --build-step s0").succeeds();
    root.sh("head -n 7 packages.yml >first.yml; underlay lock --check --package-file first.yml --lock-file packages.lock");
    root.sh("mv first.yml packages.yml");
    root.underlay("lock --check").fails().says("it has the steps `s0` and `s1`");
    assert_eq!(root.take_requests(), [""; 0]);
    root.sh("rm packages.lock");
    root.underlay("lock --check").fails().says("There is no lockfile");
}

#[test]
fn steps_come_after_history_or_in_the_order_given() {
    let root = Root::isolated();
    root.publish(OLD).steps(&[
        &[DECLARE_PYTHON],
        &["pip: {packages: [{name: a}]}"],
        &["pip: {packages: [{name: b}]}"],
    ]);
    assert_eq!(root.lock("--build-step s0 --build-step s2 --build-step s1"), ["pip a 1 s1", "pip b 1 s2"]);
    assert_eq!(root.lock(""), ["pip a 1 s1", "pip b 1 s1"]);
    let whole = root.read("packages.lock");
    root.install("s0 --locked").succeeds();
    root.install("s1 --locked").succeeds();
    assert_eq!(root.lock(""), [""; 0]);
    root.install("s2 --locked").succeeds();
    assert!(root.read("packages.lock").starts_with(whole.split("- name: s2").next().unwrap()));
}

#[test]
fn a_lock_needs_no_root_and_changes_nothing_else() {
    let root = Root::isolated();
    root.publish("{apt: [{name: a}], pip: [{name: b}]}").sh("mkdir -m 777 /tmp/own");
    root.phases(&["apt: {packages: [{name: a}]}", DECLARE_PYTHON, "pip: {packages: [{name: b}]}"]);
    let outside = || {
        String::from_iter(
            root.changes()
                .lines()
                .filter(|line| !line.starts_with("tmp/") && !line.starts_with("var/log/requests")),
        )
    };
    let before = outside();
    root.sh("HOME=/tmp/own setpriv --reuid nobody --regid nogroup --clear-groups \
             underlay lock --package-file packages.yml --lock-file /tmp/own/it.lock --profile /tmp/own/it.csv");
    assert_eq!(outside(), before);
    root.sh("cat /tmp/own/it.csv").says_in_order(&[
        "stage,environment,milliseconds",
        "unify,apt,",
        "solve,pip,",
        "total,,",
    ]);
}

#[test]
fn neither_credentials_nor_mirrors_reach_the_lockfile_or_the_cache() {
    let root = Root::isolated();
    root.publish("{apt: [{name: a}], pip: [{name: b}], conda: [{name: c}]}");
    root.sh("sed -i s,//repo.test/,//user:secret@repo.test/private/, /etc/pip.conf; sed -i s,test/apt,test/private/apt, /etc/apt/sources.list
             echo 'machine http://repo.test login user password secret' >/etc/apt/auth.conf");
    let conda =
        "conda: {channels: ['http://user:secret@repo.test/private/conda/main'], packages: [{name: c}]}";
    root.phases(&[
        "apt: {packages: [{name: a}]}",
        DECLARE_PYTHON,
        "pip: {packages: [{name: b}]}",
        MICROMAMBA,
        conda,
    ]);
    root.underlay("lock -v").succeeds().omits("secret");
    root.attempt("grep -r secret packages.lock ~/.cache").fails();
    root.sh("grep url: packages.lock; rm -r ~/.cache").says("https://github.com/mamba-org");
    root.install("s0 --locked").succeeds().omits("secret");
}

#[test]
fn explain_tree_and_conflicts_show_the_graph() {
    let root = locked_root();
    root.underlay("explain b").prints(
        "pip b 1 comes with phase `p1` of step `s0`.\n  packages.yml:6 asks for a 1, which needs b 1.",
    );
    root.underlay("explain bb").fails().says("Did you mean `b`?");
    root.underlay("tree").prints("s0/p1: pip\n└── a 1\n    └── b 1\ns1/p0: pip\n└── c 1");
    root.underlay("tree --dot").says_in_order(&["digraph {", "pip: a 1", "0 -> 1"]);
    root.underlay("conflicts").succeeds().prints("No conflicts.");
    root.phases(&[DECLARE_PYTHON, "pip: {packages: [{name: a, version: 7}, {name: nowhere}]}"]);
    root.underlay("conflicts")
        .fails()
        .says_in_order(&["Nothing matches `a==7`: `a` has 1.", "no repository has `nowhere`"]);
    assert_eq!(
        root.underlay("conflicts --format json").json()["conflicts"][1]["demands"][0]["place"],
        "packages.yml:6"
    );
}

#[test]
fn a_conflict_says_nothing_of_versions_that_a_pin_rules_out() {
    let root = Root::isolated();
    root.publish("pip: [{name: a, requires: ['b>1']}, {name: b}, {name: b, version: 2}, {name: b, version: 3, yanked: true}]");
    root.phases(&[DECLARE_PYTHON, "pip: {packages: [{name: a}, {name: b, version: 1}]}"]);
    root.underlay("conflicts").fails().says("`a` 1 needs `b>1`").omits("yanked");
}

#[test]
fn what_may_not_be_meant_is_said() {
    let root = Root::isolated();
    root.publish("apt: [{name: a, Conflicts: b}, {name: b}, {name: c}, {name: d}]")
        .sh("dpkg -i /srv/apt/pool/b_*");
    root.steps(&[&["apt: {packages: [{name: a}, {name: dpkg}]}"], &["apt: {packages: [{name: c}]}"]]);
    root.underlay("lock --prefix own").fails().says("apt cannot install under `--prefix`");
    root.underlay("lock --upgrade-package e")
        .succeeds()
        .says("`s0` will remove `b`")
        .says("no `e` to upgrade");
    root.underlay("sbom").succeeds().says("pkg:deb/debian/dpkg@1.");
    root.sh("dpkg -i /srv/apt/pool/d_*");
    root.underlay("lock --build-step s0")
        .succeeds()
        .says("no longer has the step `s1`")
        .says("differ in the apt packages d.");

    root.install("s0 --locked").succeeds();
    root.sh("sed -i 's/name: a}/name: d}/' packages.yml");
    root.underlay("lock --check").fails().says("run `underlay lock` on the base image");
    root.sh("rm packages.lock");
    root.underlay("lock").succeeds().says("`s0` is installed, and so is left out");
}

#[test]
fn a_damaged_lockfile_is_named_and_a_windows_one_is_read() {
    let root = locked_root();
    let whole = root.read("packages.lock");
    for (text, cause) in [
        (whole.trim_end_matches("...\n").to_owned(), "cut short"),
        (whole.replace("lock_version: 1", "lock_version: 3"), "Upgrade underlay"),
        (whole.replace("lock_version: 1", "lock_version: 2"), "no list of `platforms`"),
        (whole.replace("name: b\n", "name: --b\n"), "cannot be a name"),
        (whole.replace("sha256: ", "other: "), "no valid SHA-256"),
    ] {
        root.write("packages.lock", text)
            .install("s0 --locked")
            .fails()
            .says_in_order(&["packages.lock", cause]);
    }
    root.write("packages.lock", format!("\u{feff}{}", whole.replace('\n', "\r\n")))
        .install("s0 --locked")
        .succeeds();
}

#[test]
fn a_lockfile_of_format_1_still_installs() {
    let root = Root::isolated();
    root.publish("pip: [{name: a, requires: [b]}, {name: b}]")
        .sh("cp /fixtures/formats/1/* .; sed -i s/x86_64/$(uname -m)/ packages.lock");
    root.install("s0 --locked").succeeds();
    root.sh("python3 -c 'import a, b'");
}

#[test]
fn the_lockfile_is_never_the_package_file_by_another_name() {
    let root = Root::isolated();
    root.phases(&["variables: {A: b}"]).sh("ln -s packages.yml link");
    for name in ["packages.yml", "./packages.yml", "/work/packages.yml", "link"] {
        root.underlay(&format!("lock --lock-file {name}")).fails().says("would replace the package file");
    }
}
