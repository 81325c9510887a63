//! What a signal does to underlay, and to the programs that it has started.

use underlay_tests::Root;

const HISTORY: &str = "/build_info/packages/history";
const PYTHON_PHASES: [&str; 2] =
    ["tools: {python_binary_path: /work/python}", "pip: {packages: [{name: a}]}"];

#[test]
fn a_signal_reaches_the_child_and_temporary_files_go() {
    for (signal, status) in [("INT", 130), ("TERM", 143)] {
        let root = Root::isolated();
        root.script(
            "python",
            "trap 'touch /signalled; exit 1' INT TERM; touch /started; while :; do sleep 0.05; done",
        );
        root.phases(&PYTHON_PHASES);
        root.attempt(&format!(
            "set -m; env --default-signal underlay install --package-file packages.yml --build-step s0 &
             until [ -e /started ]; do sleep 0.05; done; ls -d /tmp/underlay-*; kill -{signal} $!; wait $!"
        ))
        .exits(status)
        .says("Interrupted");
        root.sh(&format!("test -e /signalled; find /tmp {HISTORY} -mindepth 1")).prints("");
    }
}

#[test]
fn a_signal_ends_all_that_a_query_or_a_command_started_and_nothing_else() {
    let grandchildren = [
        "sleep 601 & touch /started; wait",
        // Its parent has ended, and only the pipe is left to tell whose it is.
        "(sleep 0.2; touch /started; sleep 601) &\n[ \"$1\" = -B ] || wait",
        "(trap '' INT TERM; touch /started; sleep 601) & wait",
        "sleep 601 >/dev/null 2>&1 & touch /started; wait",
    ];
    let root = Root::isolated();
    root.phases(&PYTHON_PHASES);
    for script in grandchildren {
        for command in ["lock", "install --build-step s0"] {
            // The bystander is in underlay's process group. The watchdog turns a hang into status 137.
            root.script("python", script)
                .attempt(&format!(
                    "rm -f /started; sleep 602 >/dev/null 2>&1 &
                 underlay {command} --package-file packages.yml & underlay=$!
                 (sleep 30; kill -KILL $underlay) >/dev/null 2>&1 &
                 until [ -e /started ]; do sleep 0.05; done; kill -TERM $underlay; wait $underlay"
                ))
                .exits(143);
            root.sh("while pgrep -xf 'sleep 601' -r R,D; do sleep 0.05; done; ! pgrep -xf 'sleep 601' -r S");
            root.sh("pkill -xf 'sleep 602'");
        }
    }
}

#[test]
fn a_signal_that_the_caller_ignores_is_ignored_by_underlay_and_its_children() {
    for (start, signal) in
        [("nohup", "HUP"), ("env --ignore-signal=INT", "INT"), ("umount -l /proc; nohup", "HUP")]
    {
        let root = Root::isolated();
        root.script("python", &format!("kill -{signal} $PPID $$; sleep 0.3; touch /survived"))
            .phases(&PYTHON_PHASES);
        root.sh(&format!("{start} underlay install --package-file packages.yml --build-step s0"))
            .omits("Interrupted");
        assert!(root.has("/survived") && root.has(&format!("{HISTORY}/s0")), "{start}");
    }
}

#[test]
fn a_hangup_that_is_not_ignored_ends_the_install() {
    for start in ["", "umount -l /proc;"] {
        let root = Root::isolated();
        root.script("python", "kill -HUP $PPID; exec sleep 30").phases(&PYTHON_PHASES);
        root.attempt(&format!(
            "{start} env --default-signal underlay install --package-file packages.yml --build-step s0"
        ))
        .exits(129);
    }
}
