//! Every file of a lockfile, with what it is there for.

use std::fmt;

use serde::Serialize;
use underlay_plugin_api::resolve::{Artifact, LockedPackage, Transaction};

use super::{Lockfile, environment_name};
use crate::basics::urls;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Package,
    /// It is lent while a phase builds something.
    Temporary,
    /// A source is built with it.
    BuildTool,
    /// Other packages are installed with it.
    Installer,
    /// It belongs to no ecosystem, as a program or a signing key.
    Download,
}

/// What stays the same from one lockfile to the next.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
pub struct Identity {
    pub ecosystem: Option<String>,
    pub cell: Option<String>,
    pub name: String,
    pub role: Role,
    /// For a build tool: the package that it builds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub builds: Option<String>,
}

pub struct LockedFile<'a> {
    pub identity: Identity,
    /// `None` for a download.
    pub package: Option<&'a LockedPackage>,
    pub artifact: &'a Artifact,
}

impl Identity {
    pub fn environment(&self) -> String {
        environment_name(self.ecosystem.as_deref().unwrap_or("download"), self.cell.as_deref())
    }

    /// The name, with the role where it is not plain.
    pub fn label(&self) -> String {
        match (self.role, &self.builds) {
            (_, Some(source)) => format!("{} (builds {source})", self.name),
            (Role::Temporary, _) => format!("{} (temporary)", self.name),
            (Role::Installer, _) => format!("{} (installer)", self.name),
            _ => self.name.clone(),
        }
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.environment(), self.label())
    }
}

impl<'a> LockedFile<'a> {
    fn of(
        transaction: &Transaction,
        package: &'a LockedPackage,
        role: Role,
        builds: Option<&String>,
    ) -> Self {
        let identity = Identity {
            ecosystem: Some(transaction.ecosystem.clone()),
            cell: transaction.cell.clone(),
            name: package.name.clone(),
            role,
            builds: builds.cloned(),
        };
        Self { identity, package: Some(package), artifact: &package.artifact }
    }

    /// The package's version. A download has none, so its hash stands in.
    pub fn version(&self) -> String {
        self.package.map_or_else(|| self.short_digest(), |package| package.version.clone())
    }

    /// How to name it beside another state of itself: by version, or else by what tells two builds or commits apart.
    pub fn beside(&self, other: &Self) -> String {
        if self.version() == other.version() {
            format!("{} ({})", urls::file_name(&self.artifact.url), self.short_digest())
        } else {
            self.version()
        }
    }

    pub fn differs_from(&self, other: &Self) -> bool {
        self.beside(other) != other.beside(self)
    }

    fn short_digest(&self) -> String {
        format!(
            "{:.12}",
            self.artifact.revision.as_ref().or(self.artifact.sha256.as_ref()).map_or("", String::as_str)
        )
    }
}

/// In the lockfile's order. A file that several phases use comes several times.
pub fn all_of(lockfile: &Lockfile) -> Vec<LockedFile<'_>> {
    let mut files = Vec::new();
    for phase in lockfile.steps.iter().flat_map(|step| &step.phases) {
        for artifact in &phase.downloads {
            let name = urls::file_name(&artifact.url);
            let identity = Identity { ecosystem: None, cell: None, name, role: Role::Download, builds: None };
            files.push(LockedFile { identity, package: None, artifact });
        }
        for transaction in &phase.transactions {
            let lists = [
                (Role::Package, &transaction.packages),
                (Role::Temporary, &transaction.temporary),
                (Role::Installer, &transaction.tools),
            ];
            for (role, packages) in lists {
                files.extend(packages.iter().map(|package| LockedFile::of(transaction, package, role, None)));
            }
            for source in transaction.all_packages() {
                let tools = source.build_environment.iter();
                files.extend(
                    tools.map(|tool| LockedFile::of(transaction, tool, Role::BuildTool, Some(&source.name))),
                );
            }
        }
    }
    files
}

/// The state of `file` among another lockfile's. Two downloads may share a name, so the same address counts first.
pub fn counterpart<'a, 'b>(file: &LockedFile, others: &'a [LockedFile<'b>]) -> Option<&'a LockedFile<'b>> {
    let namesakes = others.iter().filter(|other| other.identity == file.identity);
    namesakes.min_by_key(|other| other.artifact.url != file.artifact.url)
}
