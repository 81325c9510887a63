//! The host's services for indexes, artifacts and builds. All of them go through its cache.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::protocol::{CacheCall, ServiceCall};
use crate::resolve::{Artifact, LockedPackage, Packed, Transaction};
use crate::{Host, Result};

/// A page of an index.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Page {
    /// The file that holds it. It is only to be read.
    pub path: PathBuf,
    /// Its address after mirrors and redirects, which its relative links start from.
    pub url: String,
    /// Its SHA-256.
    pub sha256: String,
}

impl Page {
    /// A page with these parts.
    pub fn new(path: PathBuf, url: &str, sha256: &str) -> Self {
        Self { path, url: url.into(), sha256: sha256.into() }
    }
}

impl Host<'_> {
    fn cache<T: DeserializeOwned>(&self, call: CacheCall) -> Result<T> {
        self.call(ServiceCall::Cache(call))
    }

    /// Gets a page of an index, or `None` if the server has no such page. `accept` is that header.
    pub fn page(&self, url: &str, accept: &str) -> Result<Option<Page>> {
        self.cache(CacheCall::Page { url: url.into(), accept: accept.into() })
    }

    /// Undoes gzip, bzip2, xz or zstd into a temporary file. Any other file is returned as it is.
    pub fn decompress(&self, path: &Path) -> Result<PathBuf> {
        self.cache(CacheCall::Decompress { path: path.into() })
    }

    /// Fills in an artifact's SHA-256 or commit, by fetching it if need be.
    pub fn pin(&self, artifact: &Artifact) -> Result<Artifact> {
        self.cache(CacheCall::Pin { artifact: artifact.clone() })
    }

    /// Gets a pinned artifact and checks it. The file has the artifact's name, and is only to be read.
    pub fn artifact(&self, artifact: &Artifact) -> Result<PathBuf> {
        let mut paths: Vec<_> = self.cache(CacheCall::Artifacts { artifacts: vec![artifact.clone()] })?;
        Ok(paths.pop().unwrap_or_default())
    }

    /// Gets the artifacts of several packages at once.
    pub fn artifacts<'p>(
        &self,
        packages: impl IntoIterator<Item = &'p LockedPackage>,
    ) -> Result<Vec<PathBuf>> {
        let artifacts = packages.into_iter().map(|package| package.artifact.clone()).collect();
        self.cache(CacheCall::Artifacts { artifacts })
    }

    /// Reads the first text file of a tar or zip archive that `pattern` matches. A `*` stands for
    /// any part of one name.
    pub fn read_member(&self, archive: &Artifact, pattern: &str) -> Result<Option<String>> {
        self.cache(CacheCall::ReadMember { archive: archive.clone(), pattern: pattern.into() })
    }

    /// The same for an archive that is known to be a zip file, of which only the parts that are
    /// needed are fetched. Since API 1.1.
    pub fn read_zip_member(&self, archive: &Artifact, pattern: &str) -> Result<Option<String>> {
        self.cache(CacheCall::ReadZipMember { archive: archive.clone(), pattern: pattern.into() })
    }

    /// Reads every text file of an archive that one of `patterns` matches, by its path. Since API 1.2.
    pub fn read_members(&self, archive: &Packed, patterns: &[String]) -> Result<BTreeMap<String, String>> {
        self.cache(CacheCall::ReadMembers { archive: archive.clone(), patterns: patterns.into() })
    }

    /// The same for a tar archive inside a zip file, of which only that part is fetched. Since API 1.4.
    pub fn read_zip_members(
        &self,
        archive: &Packed,
        patterns: &[String],
    ) -> Result<BTreeMap<String, String>> {
        self.cache(CacheCall::ReadZipMembers { archive: archive.clone(), patterns: patterns.into() })
    }

    /// A temporary directory for files that are to be [stored](Self::store). It exists in a dry run too.
    pub(crate) fn staging_directory(&self) -> Result<PathBuf> {
        self.cache(CacheCall::StagingDirectory)
    }

    /// A directory of the cache that has the files of all these archives. It is only to be read. Since API 1.2.
    pub fn unpacked(&self, archives: &[Packed]) -> Result<PathBuf> {
        self.cache(CacheCall::Unpacked { archives: archives.into() })
    }

    /// Looks up a remembered value. It is `None` if it is missing, damaged, too old or of another type.
    pub fn recall<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        let value: Option<serde_json::Value> = self.cache(CacheCall::Recall { key: key.into() })?;
        Ok(value.and_then(|value| serde_json::from_value(value).ok()))
    }

    /// Keeps a value. Start the key with the plugin's name and a version of the value's format.
    ///
    /// One with a `lifetime` is also forgotten when the user asks for fresh indexes, and is kept for
    /// ever when the host is offline.
    pub fn remember(&self, key: &str, value: impl Serialize, lifetime: Option<Duration>) -> Result {
        let entries = vec![(key.into(), serde_json::to_value(value)?)];
        self.cache(CacheCall::Remember { entries, seconds: lifetime.map(|lifetime| lifetime.as_secs()) })
    }

    pub(crate) fn remember_all<'t>(&self, entries: impl Iterator<Item = (String, &'t String)>) -> Result {
        let entries = entries.map(|(key, text)| (key, text.as_str().into())).collect();
        self.cache(CacheCall::Remember { entries, seconds: None })
    }

    /// Recalls a value that never changes, or makes and remembers it.
    pub fn memoize<T: Serialize + DeserializeOwned>(
        &self,
        key: &str,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        if let Some(value) = self.recall(key)? {
            return Ok(value);
        }
        let value = make()?;
        self.remember(key, &value, None).map(|()| value)
    }

    /// The file that was stored under `key`, if it is still whole. It is only to be read.
    pub fn stored(&self, key: &str) -> Result<Option<PathBuf>> {
        self.cache(CacheCall::Stored { key: key.into() })
    }

    /// Keeps a copy of a file that took long to make, in place of any that had this key.
    pub fn store(&self, key: &str, file: &Path) -> Result {
        self.cache(CacheCall::Store { key: key.into(), file: file.into() })
    }

    /// A lasting directory for another program's index files. Other processes wait until this one
    /// exits. Nothing checks its contents, so the plugin must.
    pub fn cache_directory(&self, name: &str) -> Result<PathBuf> {
        self.cache(CacheCall::Directory { name: name.into() })
    }

    /// What the lockfile has the current phase do in an ecosystem. `None` in a plain install.
    pub fn transaction(&self, ecosystem: &str) -> Result<Option<Transaction>> {
        self.call(ServiceCall::Transaction { ecosystem: ecosystem.into() })
    }
}
