//! The workload's three steps, with exaslpm and with us, each in a fresh root.

use std::time::Instant;

use underlay_tests::{Root, build_directory};

use crate::median;

const STEPS: &str = "runtime_deps language_deps flavor_deps";
const STATE: &str = r#"
    dpkg-query -W; apt-mark showmanual; python3 -B -m pip list --format freeze; locale -a; cat /etc/default/locale
    find /usr/local -name '*.pyc' | sort; ls /usr/local/bin
    cat /build_info/packages/history/*deps | tr -d "'" | sort"#;

/// The root must start without Python, so exaslpm runs on one from outside it.
const EXASLPM: &str = r#"exec /usr/bin/ld.so --library-path "/tools/usr/lib/$(uname -m)-linux-gnu" /tools/usr/bin/python3.11 -c '
import runpy, sys
sys.path.append("/tools/opt/peers/lib/python3.11/site-packages")
runpy.run_path("/tools/opt/peers/bin/exaslpm", run_name="__main__")' "$@""#;

/// Samples the peak memory of underlay alone, without its children.
const WATCH: &str = r#"while sleep 0.25; do grep -sh -A30 '^Name:.underlay$' /proc/[0-9]*/status | grep VmHWM || true; done >/tmp/peaks 2>&1 &"#;

pub fn run() {
    let rounds = crate::rounds(5);
    let keeper = Root::workload();
    keeper.sh("underlay lock --package-file packages.yml --cache-dir /tmp/locking");
    let lockfile = keeper.read("packages.lock");
    let install = |root: &Root, program: &str, flags: &str| {
        root.write("packages.lock", &lockfile).script("exaslpm", EXASLPM).sh(WATCH);
        let start = Instant::now();
        root.sh(&format!("for step in {STEPS}; do {program} install --package-file packages.yml --build-step $step {flags}; done"));
        start.elapsed().as_secs_f64()
    };
    install(&keeper, "underlay", "--locked --cache-dir /cache");

    let contenders = [
        ("exaslpm 1.3.1", "./exaslpm", ""),
        ("install", "underlay", ""),
        ("install --locked, cold cache", "underlay", "--locked"),
        ("install --locked, warm cache", "underlay", "--locked --cache-dir /cache"),
    ];
    assert!(build_directory().ends_with("release"), "benchmarks need `--release`");
    let (mut times, mut peaks, mut expected) = (vec![Vec::new(); 4], [0; 4], None);
    // The plain install runs exaslpm's own commands, so it takes part once, for its end state.
    let turns =
        (0..rounds).flat_map(|round| (0..contenders.len()).filter(move |index| round == 0 || *index != 1));
    for index in turns {
        let (name, program, flags) = contenders[index];
        let root = Root::workload();
        if flags.contains("/cache") {
            let copy = std::process::Command::new("cp")
                .arg("-a")
                .arg(keeper.path("/cache"))
                .arg(root.path("/cache"))
                .status();
            assert!(copy.is_ok_and(|status| status.success()));
        }
        times[index].push(install(&root, program, flags));
        let sampled = root.read("/tmp/peaks").split_whitespace().filter_map(|word| word.parse().ok()).max();
        peaks[index] = peaks[index].max(sampled.unwrap_or(0) / 1000);
        let state = root.sh(STATE).stdout;
        let expected = expected.get_or_insert_with(|| state.clone());
        let differences = |a: &str, b: &str| {
            Vec::from_iter(a.lines().filter(|line| !b.lines().any(|other| other == *line)).map(str::to_owned))
        };
        assert!(
            state == *expected,
            "{name} has {:?} and lacks {:?}",
            differences(&state, expected),
            differences(expected, &state)
        );
    }
    println!("| | Times faster | Our peak MB | Seconds in each round |\n|---|---|---|---|");
    for (((name, ..), own), peak) in contenders.iter().zip(&times).zip(peaks) {
        // A shared machine's speed drifts, so each time is compared with exaslpm's of the same round.
        let ratio = median(times[0].iter().zip(own).map(|(theirs, ours)| theirs / ours).collect());
        println!("| {name} | {ratio:.2} | {peak} | {own:.1?} |");
    }
    println!("The end states match.");
}
