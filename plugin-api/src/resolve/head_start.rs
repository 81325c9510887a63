//! Work for a later phase, done on a spare core while the earlier ones install.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::{Host, Result};

/// What an adapter is given to [prepare](super::SourceAdapter::prepare_locked) a transaction. Since API 1.7.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HeadStart {
    /// An empty temporary directory. The install finds it in [`Transaction::prepared_in`](super::Transaction).
    pub directory: PathBuf,
    /// This file goes when the phase's turn has come, or the step has failed. The host then waits for the call to return.
    pub token: PathBuf,
}

impl HeadStart {
    /// A head start with these parts.
    pub fn new(directory: PathBuf, token: PathBuf) -> Self {
        Self { directory, token }
    }

    /// Whether it is time to return.
    pub fn is_over(&self, host: &Host) -> Result<bool> {
        Ok(!host.on_machine().exists(&self.token)?)
    }
}
