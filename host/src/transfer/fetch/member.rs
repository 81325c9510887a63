//! The files inside an archive that may still be on its server.

use std::collections::BTreeMap;
use std::path::PathBuf;

use underlay_plugin_api::resolve::{Artifact, Packed};

use super::Fetcher;
use super::remote_file::RemoteFile;
use crate::Result;
use crate::basics::urls;
use crate::os::{archive, unpack};

impl Fetcher {
    pub fn read_member(&self, artifact: &Artifact, pattern: &str) -> Result<Option<String>> {
        archive::read_text(&self.artifact(artifact)?, pattern)
    }

    pub(crate) fn read_members(
        &self,
        packed: &Packed,
        patterns: &[String],
    ) -> Result<BTreeMap<String, String>> {
        unpack::read_texts(&self.artifact(&packed.artifact)?, packed.inner.as_deref(), patterns)
    }

    /// A directory of the cache with the files of all these archives.
    pub(crate) fn unpacked(&self, archives: &[Packed]) -> Result<PathBuf> {
        let artifacts =
            archives.iter().map(|packed| self.pin(&packed.artifact)).collect::<Result<Vec<_>>>()?;
        let key = format!(
            "{:?}",
            Vec::from_iter(artifacts.iter().map(|artifact| (&artifact.sha256, &artifact.revision)))
        );
        self.in_turn(&key, || {
            self.cache.tree(&key, |tree| {
                let first =
                    artifacts.first().map(|artifact| urls::file_name(&artifact.url)).unwrap_or_default();
                tracing::info!("Unpacking `{first}` and what it needs into the cache");
                for (packed, path) in archives.iter().zip(self.artifacts(&artifacts)?) {
                    unpack::unpack(&path, packed.inner.as_deref(), tree)?;
                }
                Ok(())
            })
        })
    }

    /// One file of a zip file, whose directory tells which part of it has to be fetched.
    pub(crate) fn read_zip_member(&self, artifact: &Artifact, pattern: &str) -> Result<Option<String>> {
        let url = self.addresses.first(&artifact.url);
        if let Some(path) = urls::local_path(&url).filter(|path| artifact.sha256.is_none() && path.is_file())
        {
            return archive::read_text(&path, pattern);
        }
        match self.read_in_parts(artifact, |file| archive::read_zip_text(file, pattern))? {
            Some(text) => Ok(text),
            None => self.read_member(artifact, pattern),
        }
    }

    /// The same for the files of a tar archive inside a zip file.
    pub(crate) fn read_zip_members(
        &self,
        packed: &Packed,
        patterns: &[String],
    ) -> Result<BTreeMap<String, String>> {
        let read = |file: RemoteFile| unpack::read_zip_texts(file, packed.inner.as_deref(), patterns);
        match self.read_in_parts(&packed.artifact, read)? {
            Some(texts) => Ok(texts),
            None => self.read_members(packed, patterns),
        }
    }

    /// `None` if the whole file is at hand, or has to be fetched after all.
    fn read_in_parts<T>(
        &self,
        artifact: &Artifact,
        read: impl FnOnce(RemoteFile) -> Result<T>,
    ) -> Result<Option<T>> {
        let url = self.addresses.first(&artifact.url);
        let is_cached = match &artifact.sha256 {
            Some(sha256) => self.cache.file(sha256, &urls::file_name(&artifact.url))?.is_some(),
            None => false,
        };
        if is_cached || urls::local_path(&url).is_some() {
            return Ok(None);
        }
        let outcome = RemoteFile::open(&self.http, &url, self.scratch.directory(None)?).and_then(read);
        if let Err(error) = &outcome {
            tracing::debug!("Cannot read {url} in parts, so all of it is fetched: {error}");
        }
        Ok(outcome.ok())
    }
}
