//! One text file out of an archive that may still be on its server.

use underlay_plugin_api::resolve::Artifact;

use super::Fetcher;
use super::remote_file::RemoteFile;
use crate::Result;
use crate::basics::urls;
use crate::os::archive;

impl Fetcher {
    pub fn read_member(&self, artifact: &Artifact, pattern: &str) -> Result<Option<String>> {
        archive::read_text(&self.artifact(artifact)?, pattern)
    }

    /// The same for a zip file, whose directory tells which part of it has to be fetched.
    pub(crate) fn read_zip_member(&self, artifact: &Artifact, pattern: &str) -> Result<Option<String>> {
        let url = self.addresses.first(&artifact.url);
        let is_cached = match &artifact.sha256 {
            Some(sha256) => self.cache.file(sha256, &urls::file_name(&artifact.url))?.is_some(),
            None => false,
        };
        if !is_cached && urls::local_path(&url).is_none() {
            let remote = RemoteFile::open(&self.http, &url, self.scratch.directory(None)?);
            match remote.and_then(|file| archive::read_zip_text(file, pattern)) {
                Ok(text) => return Ok(text),
                Err(error) => tracing::debug!("Cannot read {url} in parts, so all of it is fetched: {error}"),
            }
        }
        self.read_member(artifact, pattern)
    }
}
