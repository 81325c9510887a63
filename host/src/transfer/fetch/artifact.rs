//! The files of a lockfile, each under its SHA-256.

use std::path::PathBuf;

use indexmap::IndexSet;
use underlay_plugin_api::resolve::Artifact;
use underlay_plugin_api::{ErrorKind, in_parallel};

use super::{Fetcher, checkout, directory, prefetch};
use crate::basics::urls;
use crate::os::progress::Task;
use crate::os::staged::Staged;
use crate::transfer::http;
use crate::{Error, Result};

impl Fetcher {
    /// The artifact with its SHA-256, or with its whole commit ID.
    pub fn pin(&self, artifact: &Artifact) -> Result<Artifact> {
        let mut pinned = artifact.clone();
        if let Some(revision) = &artifact.revision {
            let commit = self.commit_of(&artifact.url, revision)?;
            if artifact.is_checkout && artifact.sha256.is_none() {
                pinned.sha256 = Some(checkout::hash_of_files(&self.git_archive(&artifact.url, &commit)?)?);
            }
            pinned.revision = Some(commit);
        } else if artifact.sha256.is_none() {
            let key = self.hash_key(artifact);
            // Offline, nothing that is remembered expires. And `./` is another place for each package file.
            let must_look =
                artifact.is_checkout || self.http.is_offline() && self.place_of(artifact).is_some();
            pinned.sha256 =
                Some(self.in_turn(&key, || match self.cache.recall(&key).filter(|_| !must_look) {
                    Some(sha256) => Ok(sha256),
                    None => self.hash_anew(artifact),
                })?);
        }
        Ok(pinned)
    }

    /// The SHA-256 of what the address has now. It stands for the rest of this process.
    pub(crate) fn hash_anew(&self, artifact: &Artifact) -> Result<String> {
        let mut unpinned = artifact.clone();
        unpinned.sha256 = None;
        let (_, sha256) = self.download(&unpinned)?;
        self.cache.remember(&self.hash_key(artifact), &sha256, Some(std::time::Duration::ZERO))?;
        Ok(sha256)
    }

    /// Where an artifact that is a file or a directory of this machine lies, if it is still there.
    pub(crate) fn place_of(&self, artifact: &Artifact) -> Option<PathBuf> {
        let path = urls::local_path(&self.addresses.mirrored(&artifact.url))?;
        (artifact.revision.is_none() && path.exists()).then_some(path)
    }

    fn hash_key(&self, artifact: &Artifact) -> String {
        let agent = artifact.user_agent.as_ref().map(|agent| format!(" {agent}"));
        format!("sha256:{}{}", self.addresses.public(&artifact.url), agent.unwrap_or_default())
    }

    /// A checked copy in the cache.
    pub fn artifact(&self, artifact: &Artifact) -> Result<PathBuf> {
        let artifact = &self.pin(artifact)?;
        if let Some(commit) = &artifact.revision {
            let archive = self.git_archive(&artifact.url, commit)?;
            if artifact.is_checkout {
                checkout::require_locked_files(artifact, &archive)?;
            }
            return Ok(archive);
        }
        let sha256 = artifact.sha256.as_deref().unwrap_or_default();
        self.in_turn(sha256, || match self.cache.file(sha256, &file_name(artifact))? {
            Some(path) => Ok(path),
            None => self.download(artifact).map(|(path, _)| path),
        })
    }

    pub fn artifacts(&self, artifacts: &[Artifact]) -> Result<Vec<PathBuf>> {
        let task = Task::counting("Fetching", artifacts.len());
        in_parallel(artifacts, prefetch::CONNECTIONS, |artifact| {
            self.artifact(artifact).inspect(|_| task.advance())
        })
    }

    /// Tries every place that may have the file. Returns it in the cache, with its SHA-256.
    pub(super) fn download(&self, artifact: &Artifact) -> Result<(PathBuf, String)> {
        let (name, sha256) = (file_name(artifact), artifact.sha256.as_deref());
        let mut failures = Vec::new();
        let link = self.current_link(artifact).unwrap_or_else(|error| {
            failures.push(error);
            None
        });
        for url in self.own_addresses(artifact, link).iter().flat_map(|url| self.addresses.all(url)) {
            tracing::debug!("Downloading {url}");
            let receive = |staged: &mut Staged| match urls::local_path(&url).filter(|path| path.is_dir()) {
                Some(path) if artifact.is_checkout => self
                    .pack_checkout(&path, artifact, &staged.file)
                    .and_then(|actual| http::expect_sha256(&url, actual, sha256)),
                Some(path) => directory::pack_source(&path, &self.left_out, staged, sha256)
                    .and_then(|actual| http::expect_sha256(&url, actual, sha256)),
                None => self.http.download_as(artifact.user_agent.as_deref(), &url, &mut staged.file, sha256),
            };
            match self.keep(&name, receive)? {
                Ok(kept) => return Ok(kept),
                Err(error) => failures.push(error),
            }
        }

        // A server that cannot be reached may well have the file, and only a locked hash can vouch for a snapshot's.
        let is_unreachable =
            |failure: &Error| failure.kind.is_outage() && failure.kind != ErrorKind::Authentication;
        if sha256.is_some() && !failures.iter().all(is_unreachable) {
            for url in
                self.repositories.at_snapshots(&artifact.url).iter().map(|url| self.addresses.first(url))
            {
                tracing::info!("`{name}` has left its repository, so it is sought at {url}");
                let receive = |staged: &mut Staged| {
                    self.repositories.download_from_snapshot(&self.http, &url, &mut staged.file, sha256)
                };
                match self.keep(&name, receive)? {
                    Ok(kept) => return Ok(kept),
                    Err(error) => failures.push(error),
                }
            }
        }
        Err(combined(&name, failures))
    }

    /// Where the artifact's own repository may have it. `link` is what its page links to today.
    pub(super) fn own_addresses(&self, artifact: &Artifact, link: Option<String>) -> Vec<String> {
        let mut addresses = vec![link.unwrap_or_else(|| artifact.url.clone())];
        addresses.extend(self.repositories.at_mirrors(&artifact.url));
        addresses.extend_from_slice(&artifact.alternates);
        addresses
    }

    /// Puts what `receive` writes in the cache. The outer error is the cache's, and the inner one the transfer's.
    fn keep(
        &self,
        name: &str,
        receive: impl FnOnce(&mut Staged) -> Result<String>,
    ) -> Result<Result<(PathBuf, String)>> {
        let blobs = self.cache.blobs()?;
        let mut staged = blobs.stage()?;
        match receive(&mut staged) {
            Ok(sha256) => Ok(Ok((blobs.commit(staged, &sha256, name)?, sha256))),
            Err(error) => Ok(Err(error)),
        }
    }
}

/// One error for every place that was tried. While one of them could not answer, the file may still exist.
fn combined(name: &str, failures: Vec<Error>) -> Error {
    let causes = IndexSet::<String>::from_iter(failures.iter().map(ToString::to_string));
    let mut error = causes.into_iter().fold(Error::new(format!("Cannot get `{name}`")), Error::because);
    let kinds = || failures.iter().map(|failure| failure.kind);
    error.kind = kinds()
        .find(|kind| kind.is_outage())
        .or(kinds().find(|kind| *kind != ErrorKind::NotFound))
        .unwrap_or(ErrorKind::NotFound);
    error.hint = failures.into_iter().find_map(|failure| failure.hint);
    error.hint(
        "If the archive has dropped it, run `underlay update`, or name another copy with `--fallback-mirror FROM=TO`.",
    )
}

fn file_name(Artifact { url, is_checkout, .. }: &Artifact) -> String {
    if *is_checkout || urls::local_path(url).is_some_and(|path| path.is_dir()) {
        directory::ARCHIVE_NAME.into()
    } else {
        urls::file_name(url)
    }
}
