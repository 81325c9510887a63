//! Pulls from a registry and pushes to one, as the OCI distribution specification has it.
//!
//! It runs on our own HTTP client. That of the `oci-client` crate panics on a machine with no
//! certificates, such as a slim image, and cannot be given our proxies, retries and limits.

mod credentials;
mod endpoint;
mod engines;
mod login;
mod mirrors;
pub mod push;

use std::path::PathBuf;
use std::sync::OnceLock;

use reqwest::Method;
use underlay_plugin_api::ErrorKind;

use self::endpoint::{Endpoint, Role};
use super::reference::Name;
use super::{BlobKind, Digest};
use crate::transfer::fetch::Fetcher;
use crate::transfer::http::Answer;
use crate::{Error, Result};

const STATED_DIGEST: &str = "docker-content-digest";

pub struct Registry {
    pub name: Name,
    /// In the order to ask them. The machine's settings are read only if the cache lacks something.
    endpoints: OnceLock<Result<Vec<Endpoint>>>,
}

impl Registry {
    pub fn new(name: Name) -> Self {
        Self { name, endpoints: OnceLock::new() }
    }

    /// Offline, it is the digest that the tag had when it was last asked about.
    pub fn digest_of_tag(&self, fetcher: &Fetcher) -> Result<Option<Digest>> {
        let Name { registry, repository, tag: Some(tag), .. } = &self.name else { return Ok(None) };
        let key = format!("image-tag:{registry}/{repository}:{tag}");
        if fetcher.http.is_offline()
            && let Some(digest) = fetcher.cache.recall(&key)
        {
            return Ok(Some(digest));
        }
        let path = format!("manifests/{tag}");
        let found =
            self.at_first_endpoint(fetcher, |endpoint| {
                if endpoint.role == Role::CacheOfDigests {
                    return Ok(None);
                }
                match cached_manifest(fetcher, endpoint, &path)? {
                    Some(digest) => Ok(Some(digest)),
                    None => Ok(download(fetcher, endpoint, &path, BlobKind::Manifest, None)?
                        .map(|(_, digest)| digest)),
                }
            })?;
        let digest = found.ok_or_else(|| {
            Error::not_found(format!("{registry} has no `{repository}` with the tag `{tag}`"))
                .hint("Check the spelling of the name and the tag.")
        })?;
        fetcher.cache.remember(&key, &digest, None)?;
        Ok(Some(digest))
    }

    /// Puts a blob in the cache. `None` if the registry lacks it.
    pub fn blob(&self, fetcher: &Fetcher, digest: &Digest, kind: BlobKind) -> Result<Option<PathBuf>> {
        let path = format!("{}/{digest}", if kind == BlobKind::Manifest { "manifests" } else { "blobs" });
        let found = self
            .at_first_endpoint(fetcher, |endpoint| download(fetcher, endpoint, &path, kind, Some(digest)))?;
        Ok(found.map(|(file, _)| file))
    }

    /// The first answer that is not `None`. That nobody has it is only certain if all that count could say so.
    fn at_first_endpoint<T>(
        &self,
        fetcher: &Fetcher,
        ask: impl Fn(&Endpoint) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let endpoints = self.endpoints.get_or_init(|| mirrors::endpoints(fetcher, &self.name));
        let mut first_failure = None;
        for endpoint in
            endpoints.as_ref().map_err(Error::clone)?.iter().filter(|endpoint| !endpoint.is_given_up())
        {
            match ask(endpoint) {
                Ok(Some(found)) => return Ok(Some(found)),
                Ok(None) => {}
                Err(error) if endpoint.role != Role::Authority && !fetcher.http.is_offline() => {
                    tracing::warn!("The mirror {} is not used: {error}", endpoint.server());
                    endpoint.give_up();
                }
                Err(error) if error.kind == ErrorKind::Interrupted => return Err(error),
                Err(error) => first_failure = first_failure.or(Some(error)),
            }
        }
        first_failure.map_or(Ok(None), Err)
    }
}

/// The digest of a tag, if the cache has that manifest. A `HEAD` does not count towards a rate limit.
fn cached_manifest(fetcher: &Fetcher, endpoint: &Endpoint, path: &str) -> Result<Option<Digest>> {
    let answer = endpoint.ask(
        &fetcher.http,
        Method::HEAD,
        path,
        BlobKind::Manifest.most_bytes(),
        &mut fetcher.cache.blobs()?.stage()?.file,
    )?;
    let Some(digest) = stated_digest(&answer).filter(|_| answer.status.is_success()) else { return Ok(None) };
    Ok(fetcher.cache.file(digest.sha256(), BlobKind::Manifest.file_name())?.map(|_| digest))
}

fn download(
    fetcher: &Fetcher,
    endpoint: &Endpoint,
    path: &str,
    kind: BlobKind,
    expected: Option<&Digest>,
) -> Result<Option<(PathBuf, Digest)>> {
    let blobs = fetcher.cache.blobs()?;
    let mut staged = blobs.stage()?;
    let answer = endpoint.ask(&fetcher.http, Method::GET, path, kind.most_bytes(), &mut staged.file)?;
    let Some(received) = answer.sha256.clone().map(Digest::of_sha256) else {
        return if answer.status.as_u16() == 404 { Ok(None) } else { Err(endpoint.refusal(path, &answer)) };
    };
    if let Some(expected) = expected.cloned().or_else(|| stated_digest(&answer)) {
        expected.check(&received)?;
    }
    Ok(Some((blobs.commit(staged, received.sha256(), kind.file_name())?, received)))
}

fn stated_digest(answer: &Answer) -> Option<Digest> {
    answer.header(STATED_DIGEST)?.parse().ok()
}
