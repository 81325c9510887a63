//! Times two commands in the same rounds. The statistic is the median of the rounds' ratios.

use std::time::Instant;

use crate::Root;

pub struct Race {
    /// Our time divided by theirs, in the median round.
    pub share: f64,
    pub least_share: f64,
    pub most_share: f64,
    /// The seconds of that round.
    pub ours: f64,
    pub theirs: f64,
}

impl Race {
    /// `reset` runs before each command, untimed. The two take turns to go first.
    pub fn run(root: &Root, rounds: usize, reset: &str, ours: &str, theirs: &str) -> Self {
        let seconds = |command: &str| {
            root.sh(reset);
            let start = Instant::now();
            root.sh(command).and(start.elapsed().as_secs_f64())
        };
        let mut times = Vec::new();
        for round in 0..rounds {
            let early = (round % 2 == 0).then(|| seconds(theirs));
            times.push((seconds(ours), early.unwrap_or_else(|| seconds(theirs))));
        }
        let share = |(ours, theirs): &(f64, f64)| ours / theirs;
        times.sort_by(|a, b| share(a).total_cmp(&share(b)));
        let median @ (ours, theirs) = times[rounds / 2];
        Self {
            share: share(&median),
            least_share: share(&times[0]),
            most_share: share(&times[rounds - 1]),
            ours,
            theirs,
        }
    }
}
