//! The files of a lockfile, each under its SHA-256.

use std::path::PathBuf;

use underlay_plugin_api::resolve::Artifact;
use underlay_plugin_api::{ErrorKind, in_parallel};

use super::{Fetcher, directory, prefetch};
use crate::basics::urls;
use crate::transfer::http;
use crate::{Error, Result};

impl Fetcher {
    /// The artifact with its SHA-256, or with its whole commit ID.
    pub fn pin(&self, artifact: &Artifact) -> Result<Artifact> {
        let mut pinned = artifact.clone();
        if let Some(revision) = &artifact.revision {
            pinned.revision = Some(self.commit_of(&artifact.url, revision)?);
        } else if artifact.sha256.is_none() {
            let key = self.hash_key(artifact);
            pinned.sha256 = Some(self.in_turn(&key, || match self.cache.recall(&key) {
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

    fn hash_key(&self, artifact: &Artifact) -> String {
        format!("sha256:{}", self.addresses.public(&artifact.url))
    }

    /// A checked copy in the cache.
    pub fn artifact(&self, artifact: &Artifact) -> Result<PathBuf> {
        let artifact = &self.pin(artifact)?;
        if let Some(commit) = &artifact.revision {
            return self.git_archive(&artifact.url, commit);
        }
        let sha256 = artifact.sha256.as_deref().unwrap_or_default();
        self.in_turn(sha256, || match self.cache.file(sha256, &file_name(&artifact.url))? {
            Some(path) => Ok(path),
            None => self.download(artifact).map(|(path, _)| path),
        })
    }

    pub fn artifacts(&self, artifacts: &[Artifact]) -> Result<Vec<PathBuf>> {
        in_parallel(artifacts, prefetch::CONNECTIONS, |artifact| self.artifact(artifact))
    }

    /// Tries every place that may have the file. Returns it in the cache, with its SHA-256.
    fn download(&self, artifact: &Artifact) -> Result<(PathBuf, String)> {
        let (blobs, name) = (self.cache.blobs()?, file_name(&artifact.url));
        let mut failures = Vec::new();
        let link = self.current_link(artifact).unwrap_or_else(|error| {
            failures.push(error);
            None
        });
        let own_url = link.as_ref().unwrap_or(&artifact.url);
        for url in [own_url].into_iter().chain(&artifact.alternates).flat_map(|url| self.addresses.all(url)) {
            tracing::debug!("Downloading {url}");
            let mut staged = blobs.stage()?;
            let received = match urls::local_path(&url).filter(|path| path.is_dir()) {
                Some(path) => {
                    directory::pack_source(&path, &self.left_out, &mut staged, artifact.sha256.as_deref())
                        .and_then(|sha256| http::expect_sha256(&url, sha256, artifact.sha256.as_deref()))
                }
                None => self.http.download_into(&url, &mut staged.file, artifact.sha256.as_deref()),
            };
            match received {
                Ok(sha256) => return Ok((blobs.commit(staged, &sha256, &name)?, sha256)),
                Err(error) => failures.push(error),
            }
        }
        Err(combined(&name, failures))
    }
}

/// One error for every place that was tried. While one of them could not answer, the file may still exist.
fn combined(name: &str, failures: Vec<Error>) -> Error {
    let mut error = failures.iter().fold(Error::new(format!("Cannot get `{name}`")), Error::because);
    let kinds = || failures.iter().map(|failure| failure.kind);
    error.kind = kinds()
        .find(|kind| kind.is_outage())
        .or(kinds().find(|kind| *kind != ErrorKind::NotFound))
        .unwrap_or(ErrorKind::NotFound);
    error.hint = failures.into_iter().find_map(|failure| failure.hint);
    error.hint(
        "If the archive has dropped it, name a snapshot with `--fallback-mirror FROM=TO`, or lock again.",
    )
}

fn file_name(url: &str) -> String {
    if urls::local_path(url).is_some_and(|path| path.is_dir()) {
        directory::ARCHIVE_NAME.into()
    } else {
        urls::file_name(url)
    }
}
