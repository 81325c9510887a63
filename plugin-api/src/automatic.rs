//! The programs that a file leaves to Underlay to find or to add, as the short form does. Since API 1.7.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::conventions::{MICROMAMBA_TOOL, MicromambaTool, PYTHON_BINARY, R_BINARY};
use crate::{Host, Result};

/// Declares that conda packages need no micromamba.
pub const CONDA: &str = "automatic_conda";
/// Where they go then.
pub const CONDA_ROOT: &str = "/opt/conda";

/// The Python that pip phases install into.
pub const PYTHON: Interpreter = Interpreter {
    by_path: PYTHON_BINARY,
    automatic: "automatic_python",
    program: "python3",
    in_conda: "bin/python",
};
/// The `Rscript` of R phases.
pub const R: Interpreter =
    Interpreter { by_path: R_BINARY, automatic: "automatic_r", program: "Rscript", in_conda: "bin/Rscript" };

/// Where an automatic interpreter comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Origin {
    /// The target's `PATH`, or else the distribution's package.
    System,
    /// The conda root.
    Conda,
}

/// An interpreter that a file declares either by its path or by its [`Origin`]. A path wins.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Interpreter {
    /// The name that declares its path.
    pub by_path: &'static str,
    /// The name that declares its origin.
    pub automatic: &'static str,
    /// What it is called on the `PATH`.
    pub program: &'static str,
    in_conda: &'static str,
}

impl Interpreter {
    /// Its origin, unless an earlier phase declares its path or none declares it at all.
    pub fn origin(self, host: &Host) -> Result<Option<Origin>> {
        if host.declared::<PathBuf>(self.by_path)?.is_some() {
            return Ok(None);
        }
        host.declared(self.automatic)
    }

    /// Where it is or will be, if an earlier phase declares it in either way.
    pub fn declared(self, host: &Host) -> Result<Option<PathBuf>> {
        Ok(match self.origin(host)? {
            None => host.declared(self.by_path)?,
            Some(Origin::Conda) => conda_root(host)?.map(|root| root.join(self.in_conda)),
            Some(Origin::System) => {
                let present = host.on_target().find_program(self.program)?;
                Some(present.unwrap_or_else(|| Path::new("/usr/bin").join(self.program)))
            }
        })
    }

    /// The same, and it fails as [`Host::binary`] does.
    pub fn path(self, host: &Host) -> Result<PathBuf> {
        let automatic = if self.origin(host)?.is_some() { self.declared(host)? } else { None };
        automatic.map_or_else(|| host.binary(self.by_path), Ok)
    }
}

/// The conda root, if an earlier phase declares micromamba or an automatic one.
pub fn conda_root(host: &Host) -> Result<Option<PathBuf>> {
    let tool = match host.declared::<MicromambaTool>(MICROMAMBA_TOOL)? {
        None if host.declared(CONDA)? == Some(true) => {
            Some(MicromambaTool { root_prefix: CONDA_ROOT.into() })
        }
        tool => tool,
    };
    let target = host.target()?;
    Ok(tool.map(|tool| tool.root(&target)))
}
