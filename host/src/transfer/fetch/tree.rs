//! Sources that are a directory or a git revision, packed so that they are files like any other.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::Fetcher;
use crate::os::staged::Staged;
use crate::os::{files, git};
use crate::transfer::cache::sha256_of;
use crate::{Error, Result};

pub const ARCHIVE_NAME: &str = "source.tar";
/// These differ between two copies of the same source.
const LEFT_OUT: &[&str] = &[".git", "__pycache__", "*.egg-info", "packages.lock"];

impl Fetcher {
    pub(super) fn commit_of(&self, url: &str, revision: &str) -> Result<String> {
        if matches!(revision.len(), 40 | 64) && revision.bytes().all(|byte| byte.is_ascii_hexdigit()) {
            return Ok(revision.into());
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

    /// The archive keeps `.git`, from which many projects take their version.
    fn clone_into_cache(&self, url: &str, revision: &str) -> Result<(PathBuf, String)> {
        self.http.require_network(url)?;
        let directory = self.scratch.directory(None)?;
        let (checkout, archive) = (directory.join("checkout"), directory.join(ARCHIVE_NAME));
        git::clone(&self.addresses.first(url), Some(revision), &checkout)?;
        let commit = git::head(&checkout)?;
        git::forget_origin(&checkout)?;
        pack(&checkout, fs_err::File::create(&archive)?.file(), &[])?;
        let stored = self.cache.store(&format!("git:{commit}"), &archive)?;
        files::remove(&directory).map(|()| (stored, commit))
    }
}

/// Packs a directory so that equal contents give equal bytes, and returns their SHA-256.
pub fn pack_local(directory: &Path, into: &Staged) -> Result<String> {
    pack(directory, &into.file, LEFT_OUT)?;
    sha256_of(into.path())
}

fn pack(directory: &Path, into: &File, left_out: &[&str]) -> Result {
    let mut archive = tar::Builder::new(BufWriter::new(into));
    archive.mode(tar::HeaderMode::Deterministic);
    archive.follow_symlinks(false);
    archive.sparse(false);
    let mut pending = files::list(directory);
    while let Some(path) = pending.pop() {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        if left_out.iter().any(|pattern| wildmatch::WildMatch::new(pattern).matches(&name)) {
            continue;
        }
        archive
            .append_path_with_name(&path, Path::new("source").join(path.strip_prefix(directory)?))
            .map_err(|cause| Error::new(format!("Cannot pack `{}`", path.display())).because(cause))?;
        if !path.is_symlink() {
            pending.extend(files::list(&path));
        }
    }
    Ok(archive.into_inner()?.flush()?)
}
