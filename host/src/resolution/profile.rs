//! Times the parts of a resolution, for `lock --profile`.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use indexmap::IndexMap;

use crate::basics::sync::locked;

/// How long each part of each environment took.
#[derive(Default)]
pub struct Profile(Mutex<IndexMap<(&'static str, String), Duration>>);

impl Profile {
    pub fn time<T>(&self, part: &'static str, environment: impl ToString, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let outcome = work();
        *locked(&self.0).entry((part, environment.to_string())).or_default() += start.elapsed();
        outcome
    }

    /// Adds another's times to these.
    pub(crate) fn absorb(&self, other: &Self) {
        for (key, time) in locked(&other.0).iter() {
            *locked(&self.0).entry(key.clone()).or_default() += *time;
        }
    }

    pub fn to_csv(&self) -> String {
        let timings = locked(&self.0);
        let rows = timings.iter().map(|((part, environment), time)| {
            format!("{part},{environment},{:.3}\n", time.as_secs_f64() * 1000.0)
        });
        "stage,environment,milliseconds\n".to_owned() + &rows.collect::<String>()
    }
}
