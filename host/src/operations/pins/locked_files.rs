//! Looks whether each file of the lockfile is still in its repository, and whether a newer one resolves.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use serde::Serialize;
use underlay_plugin_api::in_parallel;
use underlay_plugin_api::resolve::Artifact;

use super::survey::Status;
use crate::basics::words;
use crate::documents::lockfile::files::{self, Identity, LockedFile};
use crate::documents::lockfile::{LockedStep, Lockfile};
use crate::documents::package_file::Document;
use crate::documents::scope::Scope;
use crate::hosting::invocation::{Invocation, capabilities};
use crate::hosting::secrets;
use crate::operations::locking::Locking;
use crate::transfer::fetch::{CONNECTIONS, Hashed};
use crate::{Context, Error, Result};

#[derive(Serialize)]
pub struct FileReport {
    #[serde(flatten)]
    pub identity: Identity,
    pub locked: String,
    /// What `lock --upgrade` would take.
    pub newest_resolvable: Option<String>,
    pub status: Status,
    pub url: String,
}

/// The files of the last lockfile that can no longer be had where they came from.
#[derive(Default)]
pub struct Gone(HashSet<Artifact>);

impl Gone {
    pub fn find(locking: &Locking, document: &Document) -> Result<Self> {
        let Some(lockfile) = &locking.previous else { return Ok(Self::default()) };
        let machine = &locking.session.machine;
        if machine.target().is_offline {
            tracing::warn!("With `--offline`, nobody is asked whether the locked files are still there");
            return Ok(Self::default());
        }
        learn_how_to_reach(locking, document, lockfile)?;

        let hashed = |file: &LockedFile| {
            if file.package.is_none_or(|package| package.is_direct) { Hashed::Again } else { Hashed::No }
        };
        let unique = IndexMap::<_, _>::from_iter(
            files::all_of(lockfile).iter().map(|file| (file.artifact, hashed(file))),
        );
        let verdicts = in_parallel(&Vec::from_iter(unique), CONNECTIONS, |&(artifact, hashed)| {
            let is_present = machine.fetcher.is_present(artifact, hashed);
            Ok((!is_present.context(|| format!("Cannot tell whether {} is still there", artifact.url))?)
                .then(|| artifact.clone()))
        })?;
        Ok(Self(verdicts.into_iter().flatten().collect()))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Adds the files of `lockfile` that a new resolution finds under the same address and commit with another hash.
    pub fn add_replaced(&mut self, lockfile: &Lockfile, resolved: &Lockfile) {
        let hashes = HashMap::<_, _>::from_iter(
            resolved.artifacts().into_iter().map(|file| ((&file.url, &file.revision), &file.sha256)),
        );
        let is_replaced = |file: &&Artifact| {
            hashes.get(&(&file.url, &file.revision)).is_some_and(|sha256| **sha256 != file.sha256)
        };
        self.0.extend(lockfile.artifacts().into_iter().filter(is_replaced).cloned());
    }

    /// Under `exclude_newer`, a new resolution takes files from snapshots on purpose. Those are where they should be.
    pub fn forget_those_of_snapshots(&mut self, locking: &Locking, document: &Document, resolved: &Lockfile) {
        if locking.exclude_newer(document).limit().is_none() {
            return;
        }
        let repositories = &locking.session.machine.fetcher.repositories;
        for file in
            resolved.artifacts().into_iter().filter(|file| !repositories.at_snapshots(&file.url).is_empty())
        {
            self.0.remove(file);
        }
    }

    /// Fails if an updated lockfile still has one of these, unless it is in a step that no update can reach.
    pub fn require_replaced(&self, locking: &Locking, updated: &Lockfile) -> Result {
        let planned = updated.steps.iter().filter(|step| !locking.is_installed(&step.name));
        let planned = HashSet::<&Artifact>::from_iter(planned.flat_map(LockedStep::artifacts));
        let mut left = files::all_of(updated);
        left.retain(|file| self.0.contains(file.artifact));
        let (lost, out_of_reach): (Vec<_>, Vec<_>) =
            left.iter().partition(|file| planned.contains(file.artifact));
        let names = |files: Vec<&LockedFile>| {
            words::short_quoted_list(files.iter().map(|file| file.identity.to_string()))
        };
        if !lost.is_empty() {
            return Err(Error::not_found(format!("Nothing replaces {}, so nothing is changed", names(lost)))
                .because("the file has gone, and its repository still lists it")
                .hint("Try again later, or pin another version."));
        }
        if !out_of_reach.is_empty() {
            tracing::warn!(
                "These have gone, and stay locked since their step is installed: {}",
                names(out_of_reach)
            );
        }
        Ok(())
    }

    /// Those of a lockfile's files that are among these.
    pub fn among(&self, lockfile: &Lockfile) -> Vec<Identity> {
        let gone = files::all_of(lockfile).into_iter().filter(|file| self.0.contains(file.artifact));
        gone.map(|file| file.identity).collect()
    }

    /// Each file of `lockfile`, beside what `upgraded` has for it.
    pub fn report(&self, lockfile: &Lockfile, upgraded: Option<&Lockfile>) -> Vec<FileReport> {
        let newest = upgraded.map(files::all_of).unwrap_or_default();
        let mut seen = HashSet::new();
        let mut reports = Vec::new();
        for file in files::all_of(lockfile) {
            if !seen.insert((file.identity.to_string(), file.artifact)) {
                continue;
            }
            let newest = files::counterpart(&file, &newest);
            let newer = newest.filter(|newest| newest.differs_from(&file));
            let status = match newer {
                _ if self.0.contains(file.artifact) => Status::Gone,
                Some(_) => Status::Outdated,
                None => Status::Current,
            };
            let unchanged = newest.filter(|_| status == Status::Current).map(LockedFile::version);
            reports.push(FileReport {
                locked: file.version(),
                newest_resolvable: newer.map(|newer| newer.beside(&file)).or(unchanged),
                status,
                url: file.artifact.url.clone(),
                identity: file.identity,
            });
        }
        reports
    }
}

fn learn_how_to_reach(locking: &Locking, document: &Document, lockfile: &Lockfile) -> Result {
    let installed = || locking.history.iter().map(|record| &record.step);
    let listed = || document.model.build_steps.iter();
    let planned =
        listed().filter(|step| lockfile.step(&step.name).is_some() && !locking.is_installed(&step.name));
    let scope = Scope::after(installed().chain(planned));
    let directory = document.directory()?;
    let looking = Invocation::looking(locking.session, &scope, &directory);
    let phases = installed().chain(listed()).flat_map(|step| &step.phases);
    secrets::learn_for_lockfile(&looking, phases, &Vec::from_iter(&lockfile.steps))?;
    if lockfile.artifacts().iter().any(|artifact| artifact.revision.is_some()) {
        capabilities::find_git(&looking);
    }
    Ok(())
}
