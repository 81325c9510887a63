//! Whether a locked file is still where it came from. The cache, fallback mirrors and snapshots do not count.

use underlay_plugin_api::resolve::Artifact;

use super::Fetcher;
use crate::Result;

/// Whether a file's contents are compared, which takes a download.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hashed {
    /// For a file that may be replaced under its address.
    Again,
    /// For a file of an index, which has its hash.
    No,
}

impl Fetcher {
    pub(crate) fn is_present(&self, artifact: &Artifact, hashed: Hashed) -> Result<bool> {
        if let Some(commit) = &artifact.revision {
            return self.has_commit(&artifact.url, commit);
        }
        if !self.is_at_own_address(artifact)? {
            return Ok(false);
        }
        Ok(hashed == Hashed::No || artifact.sha256 == Some(self.hash_anew(artifact)?))
    }

    fn is_at_own_address(&self, artifact: &Artifact) -> Result<bool> {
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
