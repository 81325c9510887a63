//! The role of a plugin that reads other tools' files and commands. Since API 1.7.

use serde::{Deserialize, Serialize};

use crate::Plugin;
use crate::plugin::Handled;

/// A plugin that reads other tools' files and commands.
pub trait Importer: Send + Sync + 'static {}

/// A call to an [`Importer`]. A plugin that is none answers with nothing.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ImportCall {}

impl Plugin {
    /// Takes the role of an [`Importer`].
    #[must_use]
    pub fn importer(self, _importer: impl Importer) -> Self {
        self.role(|_, call| Ok(Handled::NotMine(call)))
    }
}
