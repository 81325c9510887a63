//! The `exclude_newer` that a lockfile was made with, which each environment's `target` keeps.

use underlay_plugin_api::Time;

use super::{Lockfile, stale};
use crate::Result;

const USED: &str = "exclude_newer";
/// The package file's own, if the flag stood in for it.
const OVERRIDDEN: &str = "exclude_newer_of_file";

#[derive(Clone, Copy)]
pub struct ExcludeNewer {
    pub of_file: Option<Time>,
    pub of_flag: Option<Time>,
}

impl ExcludeNewer {
    pub fn limit(self) -> Option<Time> {
        self.of_flag.or(self.of_file)
    }

    pub fn record_in(self, lockfile: &mut Lockfile) {
        let overridden = self.of_file.filter(|_| self.of_file != self.limit());
        for environment in &mut lockfile.environments {
            for (key, time) in [(USED, self.limit()), (OVERRIDDEN, overridden)] {
                environment.target.remove(key);
                environment.target.extend(time.map(|time| (key.into(), time.to_string())));
            }
        }
    }

    /// Fails if the lockfile may hold something that is too new.
    pub fn check(self, lockfile: &Lockfile) -> Result {
        let Some(limit) = self.limit() else { return Ok(()) };
        for environment in &lockfile.environments {
            let recorded = |key: &str| environment.target.get(key)?.parse::<Time>().ok();
            let was_overridden = self.of_flag.is_none() && recorded(OVERRIDDEN) == self.of_file;
            if !was_overridden && recorded(USED).is_none_or(|used| used > limit) {
                return Err(stale(format!("it was not locked with `exclude_newer` at {limit} or before")));
            }
        }
        Ok(())
    }
}
