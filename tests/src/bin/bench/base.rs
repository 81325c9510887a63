//! What it costs to lock for a base image, beside a lock inside it.

use std::time::Instant;

use underlay_tests::images::{BASES, as_nobody};
use underlay_tests::{DECLARE_PYTHON, Root};

use crate::{median, megabytes, milliseconds};

const ROUNDS: usize = 11;
const LARGE: &str = "127.0.0.1:45012/large:1";
const APT: &str = "apt: {packages: [{name: jq}, {name: libpq5}, {name: python3}]}";
const PIP: &str = "pip: {packages: [{name: docopt}, {name: pandas}, {name: requests}]}";

pub fn run() {
    let machine = Root::serving_bases();
    let size = publish_large_base(&machine);
    println!(
        "| Base | From outside, ms | Inside, ms | Longer by, ms | First lock, s | Its memory, MB |\n|---|---|---|---|---|---|"
    );
    let [(_, debian_12), (_, debian_13)] = BASES;
    compare(&machine, "Debian 12", debian_12, &Root::bare());
    compare(&machine, "Debian 13", debian_13, &Root::bare_13());
    compare(&machine, &size, LARGE, &Root::online());
}

/// The system that has every tool, in one layer. It says how large that is.
fn publish_large_base(machine: &Root) -> String {
    let facts = machine.with_image_tools(&format!(
        r#"tar --create --file /tmp/base.tar --directory /tools .
           layout /tmp/image 1 '{{"layers": ["/tmp/base.tar"]}}' >/dev/null; push /tmp/image:1 {LARGE}
           echo "$(du --block-size MB /tmp/base.tar | cut -f1) in $(tar --list --file /tmp/base.tar | wc -l) entries"
           rm -r /tmp/image /tmp/base.tar"#
    ));
    facts.stdout.trim().into()
}

fn compare(machine: &Root, name: &str, reference: &str, inside: &Root) {
    let outside_command = as_nobody(&format!("lock --package-file packages.yml --base {reference}"));
    machine.phases(&[APT, DECLARE_PYTHON, PIP]).sh("rm -rf packages.lock /home/nobody/.cache");
    let start = Instant::now();
    let peak = megabytes(machine, &outside_command);
    let first = start.elapsed().as_secs_f64();

    inside.phases(&[APT, DECLARE_PYTHON, PIP]).sh("cp /tools/usr/bin/hyperfine /usr/local/bin");
    let (mut ours, mut theirs, mut differences) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        let from_outside = milliseconds(machine, 5, "true", &outside_command);
        let within = milliseconds(inside, 5, "true", "setpriv env underlay lock --package-file packages.yml");
        ours.push(from_outside);
        theirs.push(within);
        differences.push(from_outside - within);
    }
    println!(
        "| {name} | {:.0} | {:.0} | {:.0} | {first:.1} | {peak:.0} |",
        median(ours),
        median(theirs),
        median(differences)
    );
}
