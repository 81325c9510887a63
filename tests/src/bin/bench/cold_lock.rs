//! `lock` from an empty cache, beside `apt-get update` alone.

use underlay_tests::{Race, Root};

const ROUNDS: usize = 11;
const OURS: &str = "underlay lock --package-file packages.yml";
/// As in Debian's images, apt fetches no translations and builds no cache of its own.
const THEIRS: &str = "apt-get update -qq -o Acquire::Languages=none -o Acquire::GzipIndexes=true -o Dir::Cache::pkgcache= -o Dir::Cache::srcpkgcache=";

pub fn run() {
    println!(
        "| Debian | Packages | Share of apt's time | Range | Seconds | `apt-get update` |\n|---|---|---|---|---|---|"
    );
    for (release, root) in [(12, Root::bare()), (13, Root::bare_13())] {
        let count = root.phases(&["apt: {packages: [{name: r-base-core}]}"]).lock("").len();
        let reset = "rm -rf ~/.cache packages.lock /var/lib/apt/lists/*_*";
        let Race { share, least_share, most_share, ours, theirs } =
            Race::run(&root, ROUNDS, reset, OURS, THEIRS);
        println!(
            "| {release} | {count} | {share:.2} | {least_share:.2} to {most_share:.2} | {ours:.2} | {theirs:.2} |"
        );
    }
}
