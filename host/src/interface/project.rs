//! The library's front door: one package file, and what a program does with it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Serialize;
use underlay_plugin_api::Time;

use crate::Result;
use crate::basics::platform::Platform;
use crate::documents::lockfile::{self, Part};
use crate::documents::package_file::Document;
use crate::hosting::session::Session;
use crate::operations::install::install_step;
use crate::operations::locking::request::Request;
use crate::operations::locking::stored::Stored;
use crate::resolution::conflict::Conflict;
use crate::transfer::image::reference::Reference;

/// A valid package file, and its lockfile.
pub struct Project<'a> {
    session: &'a Session,
    document: Document,
    lock_file: Option<PathBuf>,
    forbids_builds: bool,
    exclude_newer: Option<Time>,
    base: Option<Reference>,
    platforms: Vec<Platform>,
}

/// A package that a lockfile installs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Package {
    /// The key of its section.
    pub ecosystem: String,
    /// Its cell, unless it goes into the main environment.
    pub cell: Option<String>,
    /// Its name.
    pub name: String,
    /// Its version.
    pub version: String,
    /// The step that installs it.
    pub build_step: String,
    /// The phase that installs it.
    pub phase: String,
    /// The options that it is chosen or built with.
    pub variant: BTreeMap<String, Vec<String>>,
    /// Whether it is a source whose build could not be asked what it needs.
    #[serde(rename = "unverified", skip_serializing_if = "std::ops::Not::not")]
    pub is_unverified: bool,
    /// The platform that it is locked for.
    pub platform: Platform,
}

impl<'a> Project<'a> {
    /// Reads and checks a package file, with no network and no side effects. The error holds all its mistakes.
    pub fn open(session: &'a Session, package_file: impl AsRef<Path>) -> Result<Self> {
        Ok(Self {
            session,
            document: Document::open(package_file.as_ref(), &session.plugins)?,
            lock_file: None,
            forbids_builds: false,
            exclude_newer: None,
            base: None,
            platforms: Vec::new(),
        })
    }

    /// Keeps the lockfile at `path`, and not beside the package file.
    #[must_use]
    pub fn with_lock_file(self, path: impl Into<PathBuf>) -> Self {
        Self { lock_file: Some(path.into()), ..self }
    }

    /// Forbids running any code of a package while resolving, as `--no-build` does.
    #[must_use]
    pub fn without_builds(self) -> Self {
        Self { forbids_builds: true, ..self }
    }

    /// Locks nothing that was published after `time`, as `--exclude-newer` does.
    #[must_use]
    pub fn excluding_newer(self, time: Time) -> Self {
        Self { exclude_newer: Some(time), ..self }
    }

    /// Locks for this base image in place of the file's, as `--base` does.
    pub fn with_base(self, reference: &str) -> Result<Self> {
        Ok(Self { base: Some(reference.parse()?), ..self })
    }

    /// Locks for these platforms in place of the file's, as `--platform` does.
    #[must_use]
    pub fn with_platforms(self, platforms: impl IntoIterator<Item = Platform>) -> Self {
        Self { platforms: platforms.into_iter().collect(), ..self }
    }

    /// The names of the build steps, in order.
    pub fn steps(&self) -> Vec<&str> {
        self.document.model.build_steps.iter().map(|step| step.name.as_str()).collect()
    }

    /// What is probably not meant, each with an excerpt of the file.
    pub fn warnings(&self) -> &[String] {
        &self.document.warnings
    }

    /// Resolves the file, keeps what still fits of the last lockfile, and writes the new one.
    pub fn lock(&self) -> Result<Vec<Package>> {
        self.lock_with(|_| {})
    }

    /// The same, with no regard for the versions in the last lockfile.
    pub fn upgrade(&self) -> Result<Vec<Package>> {
        self.lock_with(|request| request.upgrade.everything = true)
    }

    /// The same as [`lock`](Self::lock), for the image that the base's tag names now.
    pub fn upgrade_base(&self) -> Result<Vec<Package>> {
        self.lock_with(|request| request.choice.upgrades_base = true)
    }

    /// The packages of the lockfile. It fails if that is missing or stale.
    pub fn locked_packages(&self) -> Result<Vec<Package>> {
        Ok(Package::all_of(self.request()?.fresh()?))
    }

    /// The demands that cannot be met together, on any of the platforms. Nothing is written.
    pub fn conflicts(&self) -> Result<Vec<Conflict>> {
        Ok(self.request()?.conflicts()?.into_iter().map(|(conflict, _)| conflict).collect())
    }

    /// Installs a step with each ecosystem's own solver, and records it in history.
    pub fn install(&self, step: &str) -> Result {
        install_step(self.session, &self.document.path, step, None)
    }

    /// Installs exactly what the lockfile holds for a step, and records it in history.
    pub fn install_locked(&self, step: &str) -> Result {
        let lock_file = self.lock_file.clone().unwrap_or_else(|| lockfile::default_path(&self.document.path));
        install_step(self.session, &self.document.path, step, Some(&lock_file))
    }

    fn lock_with(&self, adjust: impl FnOnce(&mut Request)) -> Result<Vec<Package>> {
        let mut request = self.request()?;
        request.choice.follows_lockfile = false;
        adjust(&mut request);
        Ok(Package::all_of(&request.lock_and_write()?))
    }

    fn request(&self) -> Result<Request<'_>> {
        let stored = Stored::read(&self.document.path, self.lock_file.as_deref())?;
        let mut request = Request::new(self.session, &self.document, stored);
        request.forbids_builds = self.forbids_builds;
        request.exclude_newer = self.exclude_newer;
        request.choice.base.clone_from(&self.base);
        request.choice.platforms.clone_from(&self.platforms);
        Ok(request)
    }
}

impl Package {
    pub(crate) fn all_of<'a>(parts: impl IntoIterator<Item = &'a Part>) -> Vec<Self> {
        let mut packages = Vec::new();
        for part in parts {
            for (step, phase, transaction, package) in part.lockfile.packages() {
                packages.push(Self {
                    ecosystem: transaction.ecosystem.clone(),
                    cell: transaction.cell.clone(),
                    name: package.name.clone(),
                    version: package.version.clone(),
                    build_step: step.name.clone(),
                    phase: phase.name.clone(),
                    variant: package.variant.clone(),
                    is_unverified: package.is_unverified,
                    platform: part.platform(),
                });
            }
        }
        packages
    }
}
