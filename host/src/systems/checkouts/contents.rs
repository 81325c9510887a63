//! Tells whether a file is still the one that was installed.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::transfer::cache::sha256_of;
use crate::{Context, Result};

/// What is at a path.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Contents {
    /// A regular file.
    Sha256(String),
    Link(PathBuf),
    Directory,
    /// A device, a pipe or a socket.
    Special,
}

impl Contents {
    /// `None` if nothing is there. A link is not followed.
    pub fn at(path: &Path) -> Result<Option<Self>> {
        let metadata = match path.symlink_metadata() {
            Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
                return Ok(None);
            }
            other => other.context(|| format!("Cannot look at `{}`", path.display()))?,
        };
        Ok(Some(if metadata.is_file() {
            Self::Sha256(sha256_of(path)?)
        } else if metadata.is_symlink() {
            Self::Link(fs_err::read_link(path)?)
        } else if metadata.is_dir() {
            Self::Directory
        } else {
            Self::Special
        }))
    }
}

/// Where an interpreter keeps what it has compiled, beside the sources. It writes there whenever it likes.
pub const BYTECODE_DIRECTORY: &str = "__pycache__";

pub fn is_bytecode(path: &Path) -> bool {
    path.parent().is_some_and(|directory| directory.ends_with(BYTECODE_DIRECTORY))
}
