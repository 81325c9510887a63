//! `lock` on a channel of conda-forge's size, beside py-rattler.

use std::collections::BTreeSet;

use underlay_tests::{MICROMAMBA, Root, agreement, conda, workspace};

use crate::median;

const ROUNDS: usize = 5;
const LOCK: &str = "underlay lock --package-file packages.yml";

/// A way to multiply the real records. See `tests/fixtures/multiply_repodata.py`.
struct Channel {
    builds: usize,
    copies: usize,
    form: &'static str,
}

const CHANNELS: [Channel; 4] = [
    Channel { builds: 26, copies: 6, form: "zst" },
    Channel { builds: 26, copies: 6, form: "shards" },
    Channel { builds: 150, copies: 1, form: "zst" },
    Channel { builds: 10, copies: 1, form: "zst" },
];

pub fn run() {
    let folder =
        std::env::var("UNDERLAY_CONDA_INDEXES").expect("UNDERLAY_CONDA_INDEXES names the real records");
    let root = Root::isolated();
    root.publish("conda: []");
    for subdir in ["linux-64", "noarch"] {
        let name = format!("conda-forge.{subdir}.repodata.json.xz");
        root.write(&name, std::fs::read(format!("{folder}/{name}")).expect("the folder has both subdirs"));
    }
    let requests = std::fs::read_to_string(workspace().join("tests/fixtures/conda_requests.txt"));
    let requests = requests.expect("it is in the checkout");

    println!(
        "| Records | Builds of each | Form | Cache | Share of CPU | CPU seconds | Peak MB |\n|---|---|---|---|---|---|---|"
    );
    for (number, Channel { builds, copies, form }) in CHANNELS.iter().enumerate() {
        let records =
            root.sh(&format!("/fixtures/multiply_repodata.py . c{number} {builds} {copies} {form}")).stdout;
        let peer = ask(&root, number, requests.lines().next().expect("there are requests"));
        for (cache, reset) in [("cold", "rm -rf ~/.cache"), ("warm", "")] {
            println!("| {} | {builds} | {form} | {cache} | {} |", records.trim(), race(&root, reset, &peer));
        }
    }

    let mut identical = 0;
    for request in requests.lines() {
        let peer = ask(&root, 0, request);
        let theirs = BTreeSet::from_iter(root.sh(&peer).stdout.lines().map(String::from));
        root.sh("rm -f packages.lock").and(root.lock(""));
        let ours = root.locked_builds();
        if ours == theirs {
            identical += 1;
        } else {
            println!("{request}: only ours: {:?}; only theirs: {:?}", &ours - &theirs, &theirs - &ours);
        }
    }
    println!(
        "\n{identical} of {} requests have the same names, versions and builds",
        requests.lines().count()
    );
}

/// Writes the package file, and returns the peer's command.
fn ask(root: &Root, channel: usize, request: &str) -> String {
    let url = format!("http://repo.test/etag/conda/c{channel}");
    root.phases(&[MICROMAMBA, &conda::phase(&url, request)]);
    format!("/fixtures/rattler_solve.py {url} {}", agreement::quoted(request))
}

/// The share is the median of the rounds' ratios, and each other figure the median of its own.
fn race(root: &Root, reset: &str, peer: &str) -> String {
    let mut rounds = Vec::new();
    for round in 0..=ROUNDS {
        // The kernel's version is part of a solution's key, so none comes from the cache.
        let measure = |command: &str| {
            root.sh(&format!(
                "{reset}\nrm -f packages.lock\n{} CONDA_OVERRIDE_LINUX=6.$RANDOM.{round} /usr/bin/time -f '%U %S %M' -o /tmp/usage {command}",
                root.settings()
            ));
            let numbers =
                Vec::from_iter(root.read("/tmp/usage").split_whitespace().flat_map(str::parse::<f64>));
            Usage { seconds: numbers[0] + numbers[1], megabytes: numbers[2] / 1000.0 }
        };
        let early = (round % 2 == 0).then(|| measure(peer));
        rounds.push((measure(LOCK), early.unwrap_or_else(|| measure(peer))));
    }
    // The first round only fills the caches.
    let of = |figure: fn(&Usage, &Usage) -> f64| {
        median(rounds[1..].iter().map(|(ours, theirs)| figure(ours, theirs)).collect())
    };
    format!(
        "{:.2} | {:.2} against {:.2} | {:.0} against {:.0}",
        of(|ours, theirs| ours.seconds / theirs.seconds),
        of(|ours, _| ours.seconds),
        of(|_, theirs| theirs.seconds),
        of(|ours, _| ours.megabytes),
        of(|_, theirs| theirs.megabytes),
    )
}

struct Usage {
    seconds: f64,
    megabytes: f64,
}
