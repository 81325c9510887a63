//! Questions that only a source's own build can answer. Since API 1.2.
//!
//! The build needs tools, and only the host can choose those. So an adapter states an [`Inquiry`], the
//! host solves it for an empty environment, and the adapter gets it back [`Equipped`].

use serde::{Deserialize, Serialize};

use super::{LockedPackage, Requirement};
use crate::Result;

/// The tools that a source's build needs before it can be asked.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Inquiry {
    /// The name of its package. The tools that the last lockfile has for it are tried first.
    pub package: String,
    /// Tells the source from all others, in words that suit a message.
    pub source: String,
    /// One candidate of each of these is among the tools.
    pub requires: Vec<Requirement>,
    /// No candidate of these is.
    pub forbids: Vec<Requirement>,
}

impl Inquiry {
    /// An inquiry with these parts.
    pub fn new(
        package: &str,
        source: impl Into<String>,
        requires: Vec<Requirement>,
        forbids: Vec<Requirement>,
    ) -> Self {
        Self { package: package.into(), source: source.into(), requires, forbids }
    }
}

/// An [`Inquiry`] that the host has chosen the tools of.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Equipped {
    /// The inquiry's source.
    pub source: String,
    /// The tools, or why there are none. That is never an outage.
    pub tools: Result<Vec<LockedPackage>>,
}

impl Equipped {
    /// An answer with these parts.
    pub fn new(source: impl Into<String>, tools: Result<Vec<LockedPackage>>) -> Self {
        Self { source: source.into(), tools }
    }
}
