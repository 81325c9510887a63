//! Sends an image to a registry byte for byte, so that it has the same digest there.

use std::path::Path;

use reqwest::Method;
use underlay_plugin_api::in_parallel;
use url::Url;

use super::endpoint::Endpoint;
use super::mirrors;
use crate::basics::limits;
use crate::transfer::fetch::Fetcher;
use crate::transfer::http::{Answer, Body, Question};
use crate::transfer::image::local::{LocalImage, USUAL_TAG};
use crate::transfer::image::reference::Name;
use crate::transfer::image::{Descriptor, LAYERS_AT_ONCE};
use crate::{Context, Error, Result};

struct Push<'a> {
    fetcher: &'a Fetcher,
    endpoint: Endpoint,
    image: &'a LocalImage,
}

/// The tag is set last, so a push that is cut short changes nothing that anyone pulls.
pub fn push(fetcher: &Fetcher, image: &LocalImage, name: &Name) -> Result {
    tracing::info!("Pushing {}", name.without_digest());
    let push = Push { fetcher, endpoint: mirrors::own_endpoint(fetcher, name)?, image };
    let send_all = || {
        let (manifests, others): (Vec<_>, Vec<_>) =
            image.blobs()?.into_iter().partition(Descriptor::is_manifest);
        in_parallel(&others, LAYERS_AT_ONCE, |blob| push.blob(blob))?;
        for manifest in manifests.iter().filter(|manifest| manifest.digest != image.top.digest) {
            push.manifest(manifest, &manifest.digest.to_string())?;
        }
        push.manifest(&image.top, name.tag.as_deref().unwrap_or(USUAL_TAG))
    };
    send_all().context(|| format!("Cannot push `{}`", name.without_digest()))
}

impl Push<'_> {
    fn blob(&self, blob: &Descriptor) -> Result {
        if self
            .send(Method::HEAD, &self.address(&format!("blobs/{}", blob.digest)), None)?
            .status
            .is_success()
        {
            return Ok(());
        }
        let path = "blobs/uploads/";
        let begun = self.accepted(path, self.send(Method::POST, &self.address(path), None)?)?;
        let place = begun.header("location").ok_or_else(|| Error::new("It names no place for an upload"))?;
        let mut place = Url::parse(&begun.url)?.join(place)?;
        place.query_pairs_mut().append_pair("digest", &blob.digest.to_string());
        let upload = ("application/octet-stream", &*self.image.layout.path_of(&blob.digest));
        self.accepted(path, self.send(Method::PUT, place.as_str(), Some(upload))?).map(drop)
    }

    fn manifest(&self, manifest: &Descriptor, tag_or_digest: &str) -> Result {
        let path = format!("manifests/{tag_or_digest}");
        let upload = (manifest.media_type.as_str(), &*self.image.layout.path_of(&manifest.digest));
        self.accepted(&path, self.send(Method::PUT, &self.address(&path), Some(upload))?).map(drop)
    }

    fn address(&self, path: &str) -> String {
        format!("{}/{path}", self.endpoint.url)
    }

    /// An upload is a media type and a file.
    fn send(&self, method: Method, url: &str, upload: Option<(&str, &Path)>) -> Result<Answer> {
        let mut headers =
            Vec::from_iter(upload.map(|(media_type, _)| ("content-type".into(), media_type.into())));
        if method == Method::POST {
            // Some servers refuse a POST that does not state its length.
            headers.push(("content-length".into(), "0".into()));
        }
        let body = upload.map(|(_, file)| Body::File(file));
        let question = Question { method, url, headers: &headers, body, most_bytes: limits::MANIFEST_BYTES };
        self.endpoint.send(&self.fetcher.http, &question, &mut self.fetcher.cache.blobs()?.stage()?.file)
    }

    fn accepted(&self, path: &str, answer: Answer) -> Result<Answer> {
        if answer.status.is_success() { Ok(answer) } else { Err(self.endpoint.refusal(path, &answer)) }
    }
}
