//! The lockfile: what each phase installs, and what that assumes.

mod base;
mod bill;
pub mod changes;
pub mod contents;
mod entries;
pub mod exclude_newer;
mod file;
pub mod files;
mod fold;
pub mod graph;
mod order;
pub mod repositories;
pub mod sbom;
pub mod spdx;
pub mod variant;

use std::collections::BTreeMap;
use std::path::Path;

pub use base::LockedBase;
pub use file::{Part, Parts, USUAL_NAME, default_path};
pub use order::install_order;
use percent_encoding::percent_decode_str;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use underlay_plugin_api::Target;
use underlay_plugin_api::resolve::{Artifact, LockedPackage, Transaction};

use crate::basics::platform::Platform;
use crate::documents::package_file::BuildStep;
use crate::transfer::cache::sha256_of;
use crate::transfer::fetch::Fetcher;
use crate::{Error, Result};

/// The format of a lockfile that has one platform and no base image.
pub const LOCK_VERSION: u32 = 1;

/// What is installed on one platform.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lockfile {
    pub lock_version: u32,
    pub platform: String,
    pub environments: Vec<LockedEnvironment>,
    pub steps: Vec<LockedStep>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LockedEnvironment {
    pub ecosystem: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cell: Option<String>,
    /// What the package URLs of its base start with.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub purl_type: Option<String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub target: BTreeMap<String, String>,
    /// Whether nothing but `base` may be installed before the first step.
    #[serde(default, rename = "whole_base", skip_serializing_if = "std::ops::Not::not")]
    pub is_whole_base: bool,
    /// The version of each package that was there already.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub base: BTreeMap<String, String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LockedStep {
    pub name: String,
    /// Stands for the step's contents, in whichever file it is.
    pub digest: String,
    pub phases: Vec<LockedPhase>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct LockedPhase {
    pub name: String,
    /// Whether its plugin fetches things that no lockfile covers.
    #[serde(default, rename = "unlocked", skip_serializing_if = "std::ops::Not::not")]
    pub is_unlocked: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub downloads: Vec<Artifact>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub transactions: Vec<Transaction>,
}

impl Lockfile {
    pub fn new(target: &Target) -> Self {
        Self {
            lock_version: LOCK_VERSION,
            platform: platform_name(&target.architecture),
            environments: Vec::new(),
            steps: Vec::new(),
        }
    }

    pub fn step(&self, name: &str) -> Option<&LockedStep> {
        self.steps.iter().find(|step| step.name == name)
    }

    /// The entry for a step, which must still match it.
    pub fn fresh_step(&self, step: &BuildStep) -> Result<&LockedStep> {
        let problem = match self.step(&step.name) {
            Some(locked) if locked.digest == digest(step)? => {
                if locked
                    .phases
                    .iter()
                    .map(|phase| &phase.name)
                    .eq(step.phases.iter().map(|phase| &phase.name))
                {
                    return Ok(locked);
                }
                "has other phases than the lockfile"
            }
            Some(_) => "has changed since it was locked",
            None => "is not in the lockfile",
        };
        Err(stale(format!("the build step `{}` {problem}", step.name)))
    }

    pub fn check_platform(&self, target: &Target) -> Result {
        if self.platform == platform_name(&target.architecture) {
            return Ok(());
        }
        Err(Error::bad_input(format!(
            "The lockfile is for {}, and this is {}",
            self.platform,
            platform_name(&target.architecture)
        ))
        .hint("Run `underlay lock` here, or with `--platform` and a `base`. Either adds to the lockfile."))
    }

    pub(crate) fn own_platform(&self) -> Platform {
        Platform::of_processor(self.platform.trim_start_matches("linux-"))
    }

    pub fn transactions(&self) -> impl Iterator<Item = (&LockedStep, &LockedPhase, &Transaction)> {
        let phases = self.steps.iter().flat_map(|step| step.phases.iter().map(move |phase| (step, phase)));
        phases.flat_map(|(step, phase)| {
            phase.transactions.iter().map(move |transaction| (step, phase, transaction))
        })
    }

    /// The packages that stay installed.
    pub fn packages(
        &self,
    ) -> impl Iterator<Item = (&LockedStep, &LockedPhase, &Transaction, &LockedPackage)> {
        self.transactions().flat_map(|(step, phase, transaction)| {
            transaction.packages.iter().map(move |package| (step, phase, transaction, package))
        })
    }

    /// Warns of each phase that it does not cover, and so is missing from `what`.
    pub(crate) fn warn_of_unlocked_phases(&self, what: &str) {
        for step in &self.steps {
            for phase in step.phases.iter().filter(|phase| phase.is_unlocked) {
                tracing::warn!(
                    "The lockfile pins nothing for the phase `{}` of the step `{}`, so {what} lacks it",
                    phase.name,
                    step.name
                );
            }
        }
    }

    pub fn artifacts(&self) -> Vec<&Artifact> {
        self.steps.iter().flat_map(LockedStep::artifacts).collect()
    }
}

impl LockedEnvironment {
    /// Whether both are the same ecosystem's main environment, or the same cell.
    pub(crate) fn is_same_as(&self, other: &Self) -> bool {
        self.ecosystem == other.ecosystem && self.cell == other.cell
    }

    pub fn owns(&self, transaction: &Transaction) -> bool {
        (&self.ecosystem, &self.cell) == (&transaction.ecosystem, &transaction.cell)
    }
}

impl LockedStep {
    /// An entry with no phases yet.
    pub fn of(step: &BuildStep) -> Result<Self> {
        Ok(Self { name: step.name.clone(), digest: digest(step)?, phases: Vec::new() })
    }

    /// Fails if a file beside the package file is no longer the one that was locked. The cache might hide that.
    pub(crate) fn check_own_files(&self, directory: &Path) -> Result {
        for artifact in self.artifacts().into_iter().filter(|artifact| artifact.url.starts_with("./")) {
            let path = directory.join(&*percent_decode_str(&artifact.url).decode_utf8_lossy());
            if path.is_file() && artifact.sha256 != Some(sha256_of(&path)?) {
                return Err(stale(format!("`{}` has changed since it was locked", artifact.url)));
            }
        }
        Ok(())
    }

    pub fn transactions(&self) -> impl Iterator<Item = &Transaction> + Clone {
        self.phases.iter().flat_map(|phase| &phase.transactions)
    }

    /// Every file that an install may need, those for builds included.
    pub fn artifacts(&self) -> Vec<&Artifact> {
        let for_builds = self.transactions().flat_map(|transaction| {
            transaction
                .packages
                .iter()
                .flat_map(|package| &package.build_environment)
                .flat_map(LockedPackage::with_build_tools)
                .chain(&transaction.temporary)
        });
        [self.certain_artifacts(), for_builds.map(|package| &package.artifact).collect()].concat()
    }

    /// The files that an install needs even if every build is cached, in the order of their use.
    pub fn certain_artifacts(&self) -> Vec<&Artifact> {
        let mut artifacts = Vec::new();
        for phase in &self.phases {
            let packages = phase
                .transactions
                .iter()
                .flat_map(|transaction| transaction.tools.iter().chain(&transaction.packages));
            artifacts.extend(phase.downloads.iter().chain(packages.map(|package| &package.artifact)));
        }
        artifacts
    }
}

impl LockedPhase {
    /// Fails if a directory that is installed as a checkout is no longer as it was locked. The cache might hide that.
    pub(crate) fn check_directories(&self, fetcher: &Fetcher) -> Result {
        for package in self.transactions.iter().flat_map(|transaction| &transaction.packages) {
            if fetcher.is_changed_directory(&package.artifact)? {
                let path = percent_decode_str(&package.artifact.url).decode_utf8_lossy();
                return Err(stale(format!("the directory `{path}` has changed since it was locked")));
            }
        }
        Ok(())
    }

    /// What the phase does in an ecosystem, in install order. It may be nothing.
    pub fn transaction(&self, ecosystem: &str) -> Transaction {
        let mut transaction = self
            .transactions
            .iter()
            .find(|transaction| transaction.ecosystem == ecosystem)
            .cloned()
            .unwrap_or_default();
        transaction.ecosystem = ecosystem.into();
        transaction.prepared_in = None;
        transaction.packages = install_order(&transaction.packages);
        transaction.temporary = install_order(&transaction.temporary);
        transaction
    }
}

/// Changes the version of each name as a transaction does, as far as a survey would show that.
pub fn apply(transaction: &Transaction, state: &mut BTreeMap<String, String>) {
    state.retain(|name, _| !transaction.removes.contains(name));
    let surveyed = transaction.packages.iter().filter(|package| !package.artifact.is_checkout);
    state.extend(surveyed.map(|package| (package.name.clone(), package.version.clone())));
}

/// What to do about an `unlocked` phase whose plugin has since learnt to resolve.
pub(crate) const LOCK_AGAIN: &str =
    "The lockfile is from an older release. Run `underlay lock` to pin that section.";

/// `pip`, or `pip (cell NAME)`.
pub fn environment_name(ecosystem: &str, cell: Option<&str>) -> String {
    cell.map_or_else(|| ecosystem.into(), |cell| format!("{ecosystem} (cell {cell})"))
}

/// The error for a lockfile that no longer matches its package file.
pub fn stale(cause: String) -> Error {
    Error::bad_input("The lockfile is stale").because(cause).hint("Run `underlay lock`.")
}

fn platform_name(architecture: &str) -> String {
    format!("linux-{architecture}")
}

/// The SHA-256 of what a step installs. A key that a later release adds to a section must have no
/// default, or every lockfile would turn stale.
fn digest(step: &BuildStep) -> Result<String> {
    Ok(hex::encode(Sha256::digest(serde_json::to_string(&step.without_comments().phases)?)))
}
