//! Whatever stops a run, each file is whole or untouched, and the same command finishes the job.

use std::time::Instant;

use underlay_tests::{DECLARE_PYTHON, Root};

const HISTORY: &str = "/build_info/packages/history";

fn prepared() -> Root {
    let root = Root::isolated();
    root.publish("
        apt: [{name: a, Pre-Depends: b, postinst: sleep 0.2}, {name: b, preinst: sleep 0.2}, {name: build-essential, postinst: sleep 0.1}]
        pip: [{name: c, requires: [d]}, {name: d, sdist: true}]");
    root.sh("dpkg --purge --force-depends build-essential");
    root.phases(&[
        "apt: {packages: [{name: a}]}",
        DECLARE_PYTHON,
        "pip: {install_build_tools_ephemerally: true, packages: [{name: c}]}",
    ]);
    root.lock("--cache-dir /tmp/first");
    root
}

/// Kills every process of the command at seeded points of its run. `look` prints what must end up the
/// same, and `file` must never be there in part.
fn kill_at_points(root: &Root, points: usize, command: &str, reset: &str, file: &str, look: &str) {
    let command = format!("underlay {command} --package-file packages.yml --cache-dir /tmp/cache");
    let reset = format!("{reset}; rm -rf /tmp/cache");
    root.sh(&reset);
    let start = Instant::now();
    root.sh(&command);
    let (duration, whole, expected) = (start.elapsed(), root.read(file), root.sh(look).stdout);

    let (mut random, mut killed) = (fastrand::Rng::with_seed(points as u64), 0);
    while killed < points {
        let delay = duration.mul_f64(random.f64()).as_secs_f64();
        root.sh(&reset);
        let run = root.attempt(&format!(
            "timeout --foreground --preserve-status -s KILL {delay:.4} unshare --pid --mount-proc --fork --kill-child {command}"
        ));
        if run.status == Some(0) {
            continue;
        }
        run.exits(137);
        killed += 1;
        assert!(!root.has(file) || root.read(file) == whole, "{file} after {delay} s");
        root.sh("underlay cache verify --cache-dir /tmp/cache");
        if !root.has(&format!("{HISTORY}/s0")) {
            root.sh(&command);
        }
        assert_eq!(root.sh(look).stdout, expected, "after {delay} s");
    }
}

const UNINSTALL: &str = "dpkg --purge a b; rm -rf /build_info /usr/local/lib/python3*/dist-packages/*";
const INSTALLED: &str = "dpkg --audit; dpkg -l | grep -E '^.. +(a|b|build-essential) '; apt-mark showauto b; python3 -c 'import c, d'";

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn a_killed_plain_install_is_finished_by_the_next() {
    kill_at_points(&prepared(), 8, "install --build-step s0", UNINSTALL, &format!("{HISTORY}/s0"), INSTALLED);
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn a_killed_locked_install_is_finished_by_the_next() {
    kill_at_points(
        &prepared(),
        12,
        "install --locked --build-step s0",
        UNINSTALL,
        &format!("{HISTORY}/s0"),
        INSTALLED,
    );
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn a_dpkg_that_died_in_any_maintainer_script_is_finished_on_both_paths() {
    let die_once = "mkdir /died 2>/dev/null && kill -9 $PPID; true";
    let cases =
        [("b", "preinst"), ("b", "postinst"), ("build-essential", "preinst"), ("build-essential", "postrm")];
    for (flags, (victim, script)) in
        ["", "--locked"].into_iter().flat_map(|flags| cases.map(|case| (flags, case)))
    {
        let root = Root::isolated();
        let package = |name| {
            if name == victim {
                format!("{{name: {name}, {script}: '{die_once}'}}")
            } else {
                format!("{{name: {name}}}")
            }
        };
        root.publish(&format!(
            "{{apt: [{{name: a, Pre-Depends: b}}, {}, {}], pip: [{{name: c, sdist: true}}]}}",
            package("b"),
            package("build-essential")
        ));
        root.sh("dpkg --purge --force-depends build-essential");
        root.phases(&[
            "apt: {packages: [{name: a}]}",
            DECLARE_PYTHON,
            "pip: {install_build_tools_ephemerally: true, packages: [{name: c}]}",
        ])
        .lock("");
        root.install(&format!("s0 {flags}")).fails();
        root.install(&format!("s0 {flags}")).succeeds();
        root.sh("dpkg --audit; apt-mark showauto a b; ls -d /usr/share/{a,b}; ! dpkg -s build-essential")
            .prints("b\n/usr/share/a\n/usr/share/b");
    }
}

#[test]
fn a_killed_lock_is_finished_by_the_next() {
    kill_at_points(&prepared(), 16, "lock", "rm -f packages.lock", "packages.lock", "cat packages.lock");
}

#[test]
fn a_killed_fetch_is_finished_by_the_next() {
    kill_at_points(
        &prepared(),
        20,
        "fetch",
        "true",
        "packages.lock",
        "find /tmp/cache/{files-v1,staging} -type f | sort",
    );
}

#[test]
fn a_full_disk_leaves_every_file_as_it_was() {
    let root = prepared();
    root.steps(&[&["variables: {A: b}"], &["variables: {C: d}"], &["apt: {packages: [{name: a}]}"]]).lock("");
    root.sh("mkdir /disk; mount -t tmpfs -o size=256k none /disk; echo old >/disk/out");
    root.install("s0 --history-dir /disk/history").succeeds();
    root.underlay("lock --lock-file /disk/it.lock --build-step s0").succeeds();
    root.attempt("cat /dev/zero >/disk/filler").fails();

    let contents =
        || root.sh("find /disk -type f ! -name filler -size +0 -exec sha256sum {} + | sort").stdout;
    let before = contents();
    let commands = [
        "export-variables --history-dir /disk/history --out-file /disk/out",
        "install --package-file packages.yml --build-step s1 --history-dir /disk/history",
        "lock --package-file packages.yml --lock-file /disk/it.lock",
        "fetch --package-file packages.yml --cache-dir /disk/cache",
    ];
    for command in commands {
        root.attempt(&format!("underlay {command}")).fails().says("No space left");
        assert_eq!(contents(), before, "{command}");
    }
    root.sh("rm /disk/filler");
    commands.iter().for_each(|command| drop(root.sh(&format!("underlay {command}"))));
}

#[test]
fn two_installs_on_one_history_wait_for_each_other() {
    let root = Root::isolated();
    root.script("python", "touch /started; until grep -q Waiting second.log; do sleep 0.05; done");
    root.steps(&[
        &["tools: {python_binary_path: /work/python}", "pip: {packages: [{name: a}]}"],
        &["variables: {A: b}"],
    ]);
    root.sh("touch second.log; underlay install --package-file packages.yml --build-step s0 &
             until [ -e /started ]; do sleep 0.05; done
             underlay install --package-file packages.yml --build-step s1 2>second.log; wait $!");
    root.sh("underlay history").says_in_order(&["s0", "s1"]);
}

#[test]
fn a_held_dpkg_lock_is_waited_for_with_a_message() {
    let root = Root::isolated();
    root.publish("apt: [{name: a}]").phases(&["apt: {packages: [{name: a}]}"]).write("log", "");
    root.write("hold.py", "import fcntl, time\nlock = open('/var/lib/dpkg/lock-frontend', 'w')\nfcntl.lockf(lock, fcntl.LOCK_EX)\nopen('/held', 'w')\nwhile 'Waiting' not in open('log').read(): time.sleep(0.05)");
    root.sh("python3 hold.py & until [ -e /held ]; do sleep 0.05; done; underlay install --package-file packages.yml --build-step s0 2>log");
    root.sh("cat log /usr/share/a/version").says("to release `/var/lib/dpkg/lock-frontend`");
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let root = Root::isolated();
    root.write("closed.py", "import os, subprocess, sys\nreader, writer = os.pipe()\nos.close(reader)\nsys.exit(subprocess.call(sys.argv[1:], stdout=writer))");
    root.phases(&["variables: {A: b}"]);
    for command in [
        "schema",
        "completions bash",
        "list-plugins",
        "--help",
        "check --package-file packages.yml",
        "lock --package-file packages.yml",
    ] {
        root.sh(&format!("python3 closed.py underlay {command}")).omits("panic");
    }
}

#[test]
fn a_damaged_history_file_is_named_by_every_command() {
    let root = Root::isolated();
    root.phases(&["variables: {A: b}"]).write(&format!("{HISTORY}/old"), "build_steps:\n- name: old\n  pha");
    for run in [
        root.install("s0"),
        root.underlay("lock"),
        root.attempt("underlay export-variables"),
        root.attempt("underlay cell list"),
    ] {
        run.fails().says(&format!("`{HISTORY}/old` is damaged"));
    }
}

#[test]
fn indexes_and_artifacts_survive_a_server_that_stalls_cuts_redirects_and_refuses() {
    for fault in ["429-2", "503-2", "cut-1", "stall-1", "redirect"] {
        let root = Root::isolated();
        root.publish("pip: [{name: a, requires: [b]}, {name: b}]")
            .phases(&[DECLARE_PYTHON, "pip: {packages: [{name: a}]}"]);
        root.sh(&format!(
            "export UNDERLAY_HTTP_TIMEOUT=1 UNDERLAY_MIRROR=http://repo.test/pip=http://repo.test/{fault}/pip
             underlay lock --package-file packages.yml; underlay fetch --package-file packages.yml"
        ));
        assert!(root.read("packages.lock").contains("url: http://repo.test/pip/files/b-1"), "{fault}");
    }
}
