//! The role of a plugin that reads other tools' files and commands. Since API 1.7.
//!
//! The host reads Dockerfiles and their shell commands, and runs none. It gives each [`Importer`] the files that
//! it [recognizes](Importer::recognize) and all the commands, in order, and gets a section back. A command that no
//! plugin understands is reported by the host. Whatever else a plugin does not carry over, it must report itself.

mod command;
mod files;
mod imported;

use std::path::{Path, PathBuf};

pub use command::{Argument, ShellCommand, Word};
pub use files::{Files, Origin, Source, TextFile, resolve};
pub use imported::{Handover, Imported, Loan, Note};
use serde::{Deserialize, Serialize};

use crate::plugin::{Handled, answer};
use crate::protocol::PluginCall;
use crate::{Host, Plugin, Result};

/// A plugin that reads other tools' files and commands as its [section](Plugin::section). Since API 1.7.
///
/// The result is a file in the short form, so the section must have `packages` and a source adapter.
pub trait Importer: Send + Sync + 'static {
    /// The comment that `init` writes above the section's key: what goes there, with an example.
    fn introduction(&self) -> String;

    /// How well a file of the machine fits this plugin, if at all. The best fit reads it.
    fn recognize(&self, host: &Host, path: &Path) -> Result<Option<Fit>>;

    /// Makes one section of all the inputs. It is called a second time if any plugin had a [`Handover`] or a [`Loan`].
    fn import(&self, host: &Host, request: &Request) -> Result<Imported>;
}

/// How sure an importer is that a file is its own. Since API 1.7.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Fit {
    /// It could be, as any `.txt` could be a list of packages.
    Possible,
    /// Its name or its contents say so. `init` suggests such a file.
    Certain,
}

/// All that one plugin is asked to import. Since API 1.7.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Request {
    /// Its files and every command, in order.
    pub inputs: Vec<Input>,
    /// The system packages that were there only for a while.
    pub loans: Vec<Loan>,
}

/// A file or a command. Since API 1.7.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Input {
    /// Its place among the inputs of all plugins.
    pub position: usize,
    /// Where the files that it names are found.
    #[serde(default)]
    pub files: Files,
    /// What it is.
    pub content: Content,
}

/// What an [`Input`] is. Since API 1.7.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Content {
    /// A file that the plugin recognized, or a part of one that another plugin handed over.
    File(TextFile),
    /// A command of a Dockerfile, which may be for any program.
    Command(ShellCommand),
}

impl Input {
    /// An input at this position.
    pub fn new(position: usize, files: Files, content: Content) -> Self {
        Self { position, files, content }
    }
}

impl Request {
    /// The value of a section's `build_packages`: what was on loan while any of these inputs ran.
    pub fn loans_during(&self, positions: &[usize]) -> Vec<&str> {
        let mut packages = Vec::new();
        for loan in &self.loans {
            let is_used = positions.iter().any(|position| (loan.from..=loan.until).contains(position));
            if is_used && !packages.contains(&loan.package.as_str()) {
                packages.push(loan.package.as_str());
            }
        }
        packages
    }
}

/// A call to an [`Importer`], by the method's name. A plugin that is none answers with nothing. Since API 1.7.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum ImportCall {
    Introduction,
    Recognize { path: PathBuf },
    Import { request: Request },
}

impl Plugin {
    /// Takes the role of an [`Importer`]. Since API 1.7.
    #[must_use]
    pub fn importer(mut self, importer: impl Importer) -> Self {
        self.traits.is_importer = true;
        self.role(move |host, call| match call {
            PluginCall::Import(ImportCall::Introduction) => answer(importer.introduction()),
            PluginCall::Import(ImportCall::Recognize { path }) => answer(importer.recognize(host, &path)?),
            PluginCall::Import(ImportCall::Import { request }) => answer(importer.import(host, &request)?),
            other => Ok(Handled::NotMine(other)),
        })
    }
}
