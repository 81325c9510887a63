//! What keeps a lockfile working while repositories and base images move on. All of it is since API 1.3.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Transaction;
use crate::{Download, Place, Time};

/// A repository that locked files come from, and where else they may be.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LockedRepository {
    /// What the addresses of its files start with.
    pub url: String,
    /// When the state that was read is from, by the repository's own clock. Unlike this machine's, that
    /// is right for a mirror that lags, and the same for everyone who locks it.
    pub as_of: Time,
    /// Other addresses that stand for `url`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub mirrors: Vec<String>,
    /// Where its past states are kept, with [`TIME`](Self::TIME) in place of the time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub snapshots: Option<String>,
}

impl LockedRepository {
    /// Stands for a [compact](Time::compact) time.
    pub const TIME: &str = "{time}";

    /// A repository with no other address.
    pub fn new(url: impl Into<String>, as_of: Time) -> Self {
        Self { url: url.into(), as_of, mirrors: Vec::new(), snapshots: None }
    }
}

/// A system whose packages are not those that a step was locked for.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Drift<S> {
    /// The cell's name.
    pub cell: Option<String>,
    /// The version of each package that the lockfile assumes before the step.
    pub expected: BTreeMap<String, String>,
    /// What each phase of the step does, with its section if that is this adapter's.
    pub phases: Vec<(Option<S>, Transaction)>,
}

impl<S> Drift<S> {
    /// A drift with these parts.
    pub fn new(
        cell: Option<String>,
        expected: BTreeMap<String, String>,
        phases: Vec<(Option<S>, Transaction)>,
    ) -> Self {
        Self { cell, expected, phases }
    }
}

/// What a [`Drift`] means for the step.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct DriftVerdict {
    /// Why the step cannot be installed, each as a sentence. With none, it goes on.
    pub objections: Vec<String>,
    /// The step's packages that are there in a newer version, which stays.
    pub superseded: Vec<String>,
}

/// A fix that a repository has for an installed package.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SecurityUpgrade {
    /// The package.
    pub name: String,
    /// Its version now.
    pub installed: String,
    /// The version to take.
    pub available: String,
}

impl SecurityUpgrade {
    /// An upgrade with these parts.
    pub fn new(name: &str, installed: &str, available: &str) -> Self {
        Self { name: name.into(), installed: installed.into(), available: available.into() }
    }
}

/// A program that a section downloads by its version, with no index.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PinnedTool {
    /// Its name.
    pub name: String,
    /// The object of the section that has its `version`, and may have its `sha256`.
    pub place: Place,
    /// The release that the section names.
    pub pinned: ToolRelease,
    /// The newest release, if that can be found out.
    pub newest: Option<ToolRelease>,
}

impl PinnedTool {
    /// A tool with these parts.
    pub fn new(name: &str, place: Place, pinned: ToolRelease, newest: Option<ToolRelease>) -> Self {
        Self { name: name.into(), place, pinned, newest }
    }
}

/// One version of a [`PinnedTool`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ToolRelease {
    /// The version, as the section would write it.
    pub version: String,
    /// Its file.
    pub download: Download,
}

impl ToolRelease {
    /// A release with these parts.
    pub fn new(version: &str, download: Download) -> Self {
        Self { version: version.into(), download }
    }
}
