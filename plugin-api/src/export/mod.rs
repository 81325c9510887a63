//! The role of a plugin that writes locked packages in other tools' formats. Since API 1.7.
//!
//! The host works out what one environment holds once its steps have run. The plugin turns that into text.
//!
//! ```
//! use underlay_plugin_api::export::{Export, Exported, Exporter, Format};
//! use underlay_plugin_api::{Host, Result};
//!
//! struct Addresses;
//!
//! impl Exporter for Addresses {
//!     fn formats(&self) -> Vec<Format> {
//!         vec![Format::new("apt-urls", "apt", "The address of each .deb file").with_comments("#")]
//!     }
//!
//!     fn export(&self, _host: &Host, export: &Export) -> Result<Exported> {
//!         let lines = export.packages.iter().map(|package| format!("{}\n", package.artifact.url));
//!         Ok(Exported::new(String::from_iter(lines)))
//!     }
//! }
//! ```

use std::collections::BTreeMap;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::plugin::{Handled, answer};
use crate::protocol::{PluginCall, decode};
use crate::resolve::LockedPackage;
use crate::{Host, Plugin, Result};

/// A plugin that writes locked packages in other tools' formats. Since API 1.7.
pub trait Exporter: Send + Sync + 'static {
    /// The formats that it writes. Of two plugins that have one name, the higher is asked.
    fn formats(&self) -> Vec<Format>;

    /// Writes one of those. It fails for a package that the format cannot hold, and never leaves one out.
    fn export(&self, host: &Host, export: &Export) -> Result<Exported>;
}

/// A kind of file that `underlay export` can write. Since API 1.7.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Format {
    /// What `--to` calls it.
    pub name: String,
    /// The key of the section whose packages it holds. That may be another plugin's.
    pub ecosystem: String,
    /// A few words for the list of formats.
    pub summary: String,
    /// What starts a line of comment. With that, the host opens the file with its origin and its caveats.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub comment_start: Option<String>,
}

impl Format {
    /// A format that has no comments.
    pub fn new(name: &str, ecosystem: &str, summary: &str) -> Self {
        Self { name: name.into(), ecosystem: ecosystem.into(), summary: summary.into(), comment_start: None }
    }

    /// Sets what starts a line of comment.
    #[must_use]
    pub fn with_comments(mut self, start: &str) -> Self {
        self.comment_start = Some(start.into());
        self
    }
}

/// One environment of one platform, to be written. None of its addresses has credentials. Since API 1.7.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Export {
    /// The [name](Format::name) of the format.
    pub format: String,
    /// The name of the file that is written, without its directory. `None` for standard output.
    pub file_name: Option<String>,
    /// The processor, as `uname -m` names it.
    pub architecture: String,
    /// What the adapter resolved for, as in [`Opened::target`](crate::resolve::Opened::target).
    pub target: BTreeMap<String, String>,
    /// The last version of each package that stays installed, after those that it requires. There is at least one.
    pub packages: Vec<LockedPackage>,
    /// The version of each package that is needed too, and that the lockfile takes to be there. The host warns of these.
    pub present: BTreeMap<String, String>,
    /// The package file's sections for this environment, in order.
    pub sections: Vec<Value>,
}

impl Export {
    /// The sections, as the plugin's own type.
    pub fn sections_as<T: DeserializeOwned>(&self) -> Result<Vec<T>> {
        self.sections.iter().cloned().map(decode).collect()
    }
}

/// A written file. Since API 1.7.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Exported {
    /// Its contents.
    pub text: String,
    /// A sentence for each way in which installing it differs from a locked install. The host warns of them.
    pub caveats: Vec<String>,
}

impl Exported {
    /// A file with no caveats.
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), caveats: Vec::new() }
    }
}

/// A call to an [`Exporter`]. A plugin that is none answers with nothing. Since API 1.7.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ExportCall {
    /// [`Exporter::formats`]
    Formats,
    /// [`Exporter::export`]
    Write(Export),
}

impl Plugin {
    /// Takes the role of an [`Exporter`]. A plugin has at most one. Since API 1.7.
    #[must_use]
    pub fn exporter(mut self, exporter: impl Exporter) -> Self {
        self.traits.is_exporter = true;
        self.role(move |host, call| match call {
            PluginCall::Export(ExportCall::Formats) => answer(exporter.formats()),
            PluginCall::Export(ExportCall::Write(export)) => answer(exporter.export(host, &export)?),
            other => Ok(Handled::NotMine(other)),
        })
    }
}
