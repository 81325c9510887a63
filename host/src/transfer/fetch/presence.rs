//! Whether a locked file is still where it came from. The cache, fallback mirrors and snapshots do not count.

use underlay_plugin_api::ErrorKind;
use underlay_plugin_api::resolve::Artifact;

use super::Fetcher;
use crate::Result;

/// Whether a file's contents are compared, which takes a download.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hashed {
    /// For a file that may be replaced under its address.
    Again,
    /// For a file of an index, which gets a new name when it changes.
    No,
}

impl Fetcher {
    pub(crate) fn is_present(&self, artifact: &Artifact, hashed: Hashed) -> Result<bool> {
        if let Some(commit) = &artifact.revision {
            return self.has_commit(&artifact.url, commit);
        }
        if hashed == Hashed::Again {
            return match self.hash_anew(artifact) {
                Ok(sha256) => Ok(artifact.sha256.as_ref().is_none_or(|locked| *locked == sha256)),
                Err(error) if error.kind == ErrorKind::NotFound => Ok(false),
                Err(error) => Err(error),
            };
        }
        let mut outage = None;
        for url in self.own_addresses(artifact, self.current_link(artifact)?) {
            match self.http.has(&self.addresses.first(&url)) {
                Ok(true) => return Ok(true),
                Ok(false) => {}
                Err(error) => outage = Some(error),
            }
        }
        outage.map_or(Ok(false), Err)
    }
}
