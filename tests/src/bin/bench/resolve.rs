//! Resolution as a whole process, beside apt and uv.

use underlay_tests::{DECLARE_PYTHON, Root};

use crate::{megabytes, milliseconds};

const LOCK: &str = "underlay lock --package-file packages.yml";

pub fn run() {
    let root = Root::bare();
    root.sh("apt-get update -qq; cp /tools/usr/bin/{hyperfine,time} /usr/bin");
    println!(
        "| Asked for | Packages | ms | `apt-get -s` ms | Times faster | Peak MB |\n|---|---|---|---|---|---|"
    );
    for name in ["curl", "r-base-core", "default-jdk", "gnome-core"] {
        root.phases(&[&format!("apt: {{packages: [{{name: {name}}}]}}")]);
        // dpkg's state gains an empty line each time, so that no cached solution applies.
        root.script("fresh", "rm -f packages.lock; echo >>/var/lib/dpkg/status");
        let count = root.lock("").len();
        let ours = milliseconds(&root, 15, "./fresh", LOCK);
        let theirs =
            milliseconds(&root, 5, "true", &format!("apt-get -s --no-install-recommends install {name}"));
        let peak = root.sh("./fresh").and(megabytes(&root, LOCK));
        println!("| {name} | {count} | {ours:.0} | {theirs:.0} | {:.1} | {peak:.0} |", theirs / ours);
    }
    let (cold, peak) = (
        milliseconds(&root, 3, "rm -rf /root/.cache", LOCK),
        root.sh("rm -r ~/.cache").and(megabytes(&root, LOCK)),
    );
    println!("\nFrom an empty cache, with the indexes to fetch: {cold:.0} ms, {peak:.0} MB");

    let root = Root::workload();
    root.sh(&format!("cp /tools/usr/bin/{{hyperfine,time}} /usr/bin; {LOCK}"));
    println!(
        "`lock --check` of the workload: {:.1} ms",
        milliseconds(&root, 30, "true", &format!("{LOCK} --check"))
    );
    let list = "underlay list-plugins";
    println!(
        "`list-plugins`: {:.1} ms, {:.0} MB",
        milliseconds(&root, 30, "true", list),
        megabytes(&root, list)
    );

    let root = Root::online();
    let pins = root.sh(r"sed -nE 's/.*name: (\S+), version: (==\S+)}/\1\2/p' /checkout/tests/workload/data-science.yml | tee pins.in").stdout;
    let entries: Vec<_> = pins
        .lines()
        .filter_map(|pin| pin.split_once("=="))
        .map(|(name, version)| format!("{{name: {name}, version: {version}}}"))
        .collect();
    root.phases(&[DECLARE_PYTHON, &format!("pip: {{cell: empty, packages: [{}]}}", entries.join(", "))]);
    let cold = "rm -rf /root/.cache packages.lock";
    let ours = milliseconds(&root, 11, cold, LOCK);
    let theirs = milliseconds(
        &root,
        11,
        cold,
        "/opt/peers/bin/uv pip compile --quiet --python /usr/bin/python3 pins.in",
    );
    println!(
        "The workload's {} pip pins from an empty cache: {ours:.0} ms, and `uv pip compile` {theirs:.0} ms: {:.2} times",
        entries.len(),
        ours / theirs
    );
}
