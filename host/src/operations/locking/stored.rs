//! The lockfile as a command finds it.

use std::path::{Path, PathBuf};

use super::freshness::missing_lockfile;
use super::lockfile_path;
use super::targets::Target;
use crate::basics::platform::Platform;
use crate::documents::lockfile::{Part, Parts, stale};
use crate::{Error, Result};

pub struct Stored {
    pub path: PathBuf,
    pub parts: Parts,
    /// Whether the user named it.
    pub is_shared: bool,
}

impl Stored {
    pub fn read(package_file: &Path, lock_file: Option<&Path>) -> Result<Self> {
        let path = lockfile_path(package_file, lock_file)?;
        Ok(Self { parts: Parts::read(&path)?, path, is_shared: lock_file.is_some() })
    }

    pub fn part(&self, platform: &Platform) -> Result<&Part> {
        if self.parts.is_empty() {
            return Err(missing_lockfile(&self.path));
        }
        self.parts.get(platform).ok_or_else(|| {
            let others = Vec::from_iter(self.parts.iter().map(|part| part.platform().to_string()));
            Error::bad_input(format!("The lockfile is for {}, and not for {platform}", others.join(" and ")))
                .hint("Run `underlay lock`, which adds to it. Or choose a platform with `--platform`.")
        })
    }

    /// The part of a target's platform, which must have its base too.
    pub fn part_for(&self, target: &Target) -> Result<&Part> {
        let part = self.part(&target.platform)?;
        match (&target.base, &part.base) {
            (Some(wanted), Some(locked)) if !locked.is(wanted) => {
                Err(stale(format!("it is for the base `{}`, and not for `{wanted}`", locked.reference)))
            }
            (Some(wanted), None) => Err(stale(format!("it was not locked for the base `{wanted}`"))),
            _ => Ok(part),
        }
    }
}
