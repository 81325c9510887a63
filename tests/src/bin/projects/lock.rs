//! Locks a list on a system with no Python, and compares the versions with uv's.

use underlay_tests::agreement::{self, Verdict};
use underlay_tests::{DECLARE_PYTHON, Root};

use crate::list::List;

pub fn compare(list: &List) -> Result<String, String> {
    let root = Root::bare();
    root.phases(&["apt: {packages: [{name: python3-venv}]}", DECLARE_PYTHON, &list.in_a_cell()]);
    let run = root.underlay("lock --format json");
    let summary = match run.status {
        Some(0) => {
            let count = run.locked().iter().filter(|row| row.starts_with("pip ")).count();
            format!("{count} packages, {} unverified", run.stdout.matches("\"unverified\"").count())
        }
        _ => format!("refused\n{}", run.stderr.split_once("error:").unwrap_or_default().1),
    };
    match agreement::with_uv(&run, &list.text) {
        Verdict::Identical => Ok(format!("as uv, {summary}")),
        Verdict::Accepted(difference) => Ok(format!("uv accepts it, {summary}; {difference}")),
        Verdict::Wrong(fault) => Err(fault),
    }
}
