//! Times `lock` from an empty cache beside `uv pip compile`, on a system that has Python.

use underlay_tests::{DECLARE_PYTHON, Race, Root};

use crate::list::List;

const ROUNDS: usize = 7;
const MOST_MEGABYTES: f64 = 300.0;
const OURS: &str = "/usr/bin/time -f %M -a -o peaks underlay lock --package-file packages.yml";
const THEIRS: &str =
    "/usr/bin/time -o /dev/null /opt/peers/bin/uv pip compile --quiet --python /usr/bin/python3 list.txt";

pub fn compare(list: &List) -> Result<String, String> {
    let root = Root::online();
    root.phases(&[DECLARE_PYTHON, &list.in_a_cell()]).write("list.txt", &list.text);
    let Race { share, least_share, most_share, ours, theirs } =
        Race::run(&root, ROUNDS, "rm -rf ~/.cache packages.lock", OURS, THEIRS);
    let kilobytes = root
        .read("peaks")
        .lines()
        .map(|line| line.parse().expect("time prints a number"))
        .fold(0.0, f64::max);
    let megabytes = kilobytes / 1000.0;
    let summary = format!(
        "{share:.2} of uv's time ({least_share:.2} to {most_share:.2}): {ours:.1} s and {theirs:.1} s; {megabytes:.0} MB"
    );
    if share <= 1.0 && megabytes < MOST_MEGABYTES { Ok(summary) } else { Err(summary) }
}
