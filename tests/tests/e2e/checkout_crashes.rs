//! An install or an uninstall is killed at a seeded system call. The same command finishes it, and the user loses nothing.

use underlay_tests::Root;

/// The calls that change a directory. A kill before each of them reaches every state that the files can be in.
const CALLS: [&str; 6] = ["rename", "renameat", "unlink", "linkat", "mkdir", "rmdir"];

const FIRST: [&str; 6] =
    ["bin/mine=1", "bin/app=1", "share/app/gone=1", "share/app/edited=1", "share/kind=1", "bin/others=1"];
const SECOND: [&str; 8] = [
    "bin/mine=2",
    "bin/app=2",
    "bin/link->app",
    "share/app/edited=2",
    "share/kind/inner=2",
    "bin/others=2",
    "etc/app.conf=2",
    "/usr/bin/zstdless=2",
];

/// A system with files of the user's, another checkout, and the first `done` of the commands behind it.
fn after(done: usize) -> Root {
    let root = Root::isolated();
    root.sh("cd /usr/local; echo mine | tee bin/mine etc/app.conf");
    root.checkout_of("other", &["bin/others=0"]).sh("underlay install-repo other");
    root.checkout_of("app", &FIRST);
    if done > 0 {
        root.sh(&format!("{}; echo edit >/usr/local/share/app/edited", COMMANDS[0]));
        root.checkout_of("app", &SECOND);
    }
    if done > 1 {
        root.sh(COMMANDS[1]);
    }
    root
}

const COMMANDS: [&str; 3] = [
    "underlay install-repo app --overwrite",
    "underlay install-repo app --overwrite",
    "underlay uninstall-repo app",
];

/// Each call that the command makes, as its name and its number among those of that name.
fn points_of(done: usize) -> Vec<(&'static str, usize)> {
    let root = after(done);
    root.sh(&format!(
        "strace -o /tmp/calls -e trace={} {}",
        CALLS.map(|call| format!("?{call}")).join(","),
        COMMANDS[done]
    ));
    let trace = root.read("/tmp/calls");
    let mut points = Vec::new();
    for call in CALLS {
        let lines = trace.lines().filter(|line| line.starts_with(&format!("{call}(")));
        let lasting = lines.enumerate().filter(|(_, line)| line.replace("\"/tmp/", "").contains("\"/"));
        points.extend(lasting.filter(|(_, line)| line.ends_with("= 0")).map(|(index, _)| (call, index + 1)));
    }
    points
}

fn kill_at(most_points: usize) {
    for (done, command) in COMMANDS.into_iter().enumerate() {
        let unharmed = after(done);
        let finished = unharmed.sh(command).and(unharmed.installed_files());
        let removed = unharmed.attempt(COMMANDS[2]).and(unharmed.installed_files());
        let points = points_of(done);
        assert!(points.len() > 10, "{points:?}");
        for (call, number) in fastrand::Rng::with_seed(done as u64).choose_multiple(points, most_points) {
            let place = format!("`{command}`, killed at {call} {number}");
            let root = after(done);
            let strace =
                format!("strace -o /dev/null -e trace={call} -e inject={call}:signal=KILL:when={number}");
            root.attempt(&format!("{strace} {command} || exit $?")).exits(137);
            // An uninstall that was all but done has nothing left to find.
            let again = root.attempt(command);
            assert!(
                again.status == Some(0) || again.stderr.contains("No checkout called"),
                "{place}: {again}"
            );
            assert_eq!(root.installed_files(), finished, "{place}");
            root.attempt(COMMANDS[2]);
            assert_eq!(root.installed_files(), removed, "{place}, and then uninstalled");
        }
    }
}

#[test]
fn a_kill_at_a_few_points_is_recovered_from() {
    kill_at(1);
}

#[test]
#[ignore = "slow: `tests/run -- --ignored` runs it"]
fn a_kill_at_any_point_is_recovered_from() {
    kill_at(1000);
}
