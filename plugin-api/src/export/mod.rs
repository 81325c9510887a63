//! The role of a plugin that writes locked packages in other tools' formats. Since API 1.7.

use serde::{Deserialize, Serialize};

use crate::Plugin;
use crate::plugin::Handled;

/// A plugin that writes locked packages in other tools' formats.
pub trait Exporter: Send + Sync + 'static {}

/// A call to an [`Exporter`]. A plugin that is none answers with nothing.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ExportCall {}

impl Plugin {
    /// Takes the role of an [`Exporter`].
    #[must_use]
    pub fn exporter(self, _exporter: impl Exporter) -> Self {
        self.role(|_, call| Ok(Handled::NotMine(call)))
    }
}
