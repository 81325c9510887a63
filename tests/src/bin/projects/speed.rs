//! Times `lock` from an empty cache beside `uv pip compile`, on a system that has Python.

use std::time::Instant;

use underlay_tests::{DECLARE_PYTHON, Root};

use crate::list::List;

const ROUNDS: usize = 7;
const MOST_MEGABYTES: f64 = 300.0;
const OURS: &str = "/usr/bin/time -f %M -o peak underlay lock --package-file packages.yml";
const THEIRS: &str =
    "/usr/bin/time -o /dev/null /opt/peers/bin/uv pip compile --quiet --python /usr/bin/python3 list.txt";

/// The statistic is the median of the rounds' ratios. The two take turns to go first.
pub fn compare(list: &List) -> Result<String, String> {
    let root = Root::online();
    root.phases(&[DECLARE_PYTHON, &list.in_a_cell()]).write("list.txt", &list.text);
    let seconds = |command: &str| {
        root.sh("rm -rf ~/.cache packages.lock");
        let start = Instant::now();
        root.sh(command).and(start.elapsed().as_secs_f64())
    };
    let (mut rounds, mut megabytes) = (Vec::new(), 0.0_f64);
    for round in 0..ROUNDS {
        let early = (round % 2 == 0).then(|| seconds(THEIRS));
        let ours = seconds(OURS);
        let theirs = early.unwrap_or_else(|| seconds(THEIRS));
        rounds.push((ours / theirs, ours, theirs));
        megabytes =
            megabytes.max(root.read("peak").trim().parse::<f64>().expect("time prints a number") / 1000.0);
    }
    rounds.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (ratio, ours, theirs) = rounds[ROUNDS / 2];
    let (least, most) = (rounds[0].0, rounds[ROUNDS - 1].0);
    let summary = format!(
        "{ratio:.2} of uv's time ({least:.2} to {most:.2}): {ours:.1} s and {theirs:.1} s; {megabytes:.0} MB"
    );
    if ratio <= 1.0 && megabytes < MOST_MEGABYTES { Ok(summary) } else { Err(summary) }
}
