//! Keeps programs from writing outside some directories, with the kernel's Landlock. That needs no privilege.

use std::path::PathBuf;

use landlock::{
    ABI, AccessFs, CompatLevel, Compatible, Ruleset, RulesetAttr, RulesetCreated, RulesetCreatedAttr,
    RulesetError, path_beneath_rules,
};

use crate::{Error, Result};

/// Programs write to their own descriptors and to `/dev/null` through these.
const ALWAYS_WRITABLE: [&str; 2] = ["/dev", "/proc"];

pub struct Confinement {
    rules: RulesetCreated,
}

impl Confinement {
    /// `None` if the kernel cannot do this, or a container forbids it.
    pub fn to(writable: &[PathBuf]) -> Option<Self> {
        let rules = rules_for(writable).inspect_err(|error| tracing::debug!("There is no Landlock: {error}"));
        rules.ok().map(|rules| Self { rules })
    }

    /// Runs `work`. The programs that it starts are confined, and the rest of this process is not.
    pub fn around<T: Send>(self, work: impl FnOnce() -> T + Send) -> Result<T> {
        let confined = || -> Result<T> {
            self.rules.restrict_self()?;
            Ok(work())
        };
        let joined = std::thread::scope(|scope| scope.spawn(confined).join());
        joined.map_err(|_| Error::new("A confined command's thread panicked"))?
    }
}

fn rules_for(writable: &[PathBuf]) -> Result<RulesetCreated, RulesetError> {
    let paths = writable.iter().cloned().chain(ALWAYS_WRITABLE.map(PathBuf::from));
    Ruleset::default()
        // The first version lets no file move between directories, even writable ones.
        .set_compatibility(CompatLevel::HardRequirement)
        .handle_access(AccessFs::from_write(ABI::V2))?
        .set_compatibility(CompatLevel::BestEffort)
        .handle_access(AccessFs::from_write(ABI::V3))?
        .create()?
        .add_rules(path_beneath_rules(paths, AccessFs::from_write(ABI::V3)))
}
