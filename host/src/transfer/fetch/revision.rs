//! Revisions of git repositories, packed so that they are files like any other.

use std::path::{Path, PathBuf};
use std::time::Duration;

use underlay_plugin_api::resolve::Artifact;

use super::Fetcher;
use super::directory::{ARCHIVE_NAME, pack};
use crate::Result;
use crate::os::{files, git};

impl Fetcher {
    /// Whether getting the artifact may take git.
    pub(crate) fn may_clone(&self, artifact: &Artifact) -> bool {
        let is_cached = |revision: &String| {
            self.cache.stored(&format!("git:{revision}")).is_ok_and(|path| path.is_some())
        };
        artifact.revision.as_ref().is_some_and(|revision| !is_cached(revision))
    }

    pub(super) fn commit_of(&self, url: &str, revision: &str) -> Result<String> {
        if matches!(revision.len(), 40 | 64) && revision.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Ok(revision.to_ascii_lowercase());
        }
        let key = format!("commit:{}@{revision}", self.addresses.public(url));
        self.in_turn(&key, || match self.cache.recall(&key) {
            Some(commit) => Ok(commit),
            None => {
                let (_, commit) = self.clone_into_cache(url, revision)?;
                self.cache.remember(&key, &commit, Some(Duration::ZERO)).map(|()| commit)
            }
        })
    }

    pub(super) fn git_archive(&self, url: &str, commit: &str) -> Result<PathBuf> {
        self.in_turn(commit, || match self.cache.stored(&format!("git:{commit}"))? {
            Some(path) => Ok(path),
            None => self.clone_into_cache(url, commit).map(|(path, _)| path),
        })
    }

    /// Takes an archive that another cache has made of a commit.
    pub(crate) fn adopt_git_archive(&self, commit: &str, archive: &Path) -> Result {
        self.cache.store(&format!("git:{commit}"), archive).map(drop)
    }

    /// git fails alike for a commit that is gone and a server that is down, so its `HEAD` tells them apart.
    pub(super) fn has_commit(&self, url: &str, commit: &str) -> Result<bool> {
        if self.clone_into_cache(url, commit).is_ok() {
            return Ok(true);
        }
        self.clone_into_cache(url, "HEAD").map(|_| false)
    }

    /// The archive keeps `.git`, from which many projects take their version.
    fn clone_into_cache(&self, url: &str, revision: &str) -> Result<(PathBuf, String)> {
        self.http.require_network(url)?;
        let directory = self.scratch.directory(None)?;
        let (checkout, archive) = (directory.join("checkout"), directory.join(ARCHIVE_NAME));
        git::clone(&self.addresses.first(url), Some(revision), &checkout)?;
        let commit = git::head(&checkout)?;
        git::forget_origin(&checkout)?;
        pack(&checkout, fs_err::File::create(&archive)?.file(), &|_| false)?;
        let stored = self.cache.store(&format!("git:{commit}"), &archive)?;
        files::remove(&directory).map(|()| (stored, commit))
    }
}
