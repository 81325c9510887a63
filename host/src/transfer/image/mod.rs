//! Gets a container image into the cache, from a registry or an OCI layout. Each blob is checked against its digest.
//!
//! | Term | Meaning |
//! |---|---|
//! | blob | A file of an image, which is named by its *digest* |
//! | manifest | The list of one image's configuration and layers, or an *index* of manifests by platform |
//! | layer | A tar archive of changes to the files of the layers before it |

mod digest;
mod layout;
pub mod local;
mod manifest;
pub mod reference;
mod registry;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

pub use digest::Digest;
use indicatif::HumanBytes;
pub use layout::missing_path;
pub use manifest::Descriptor;
pub use registry::push::push;
use serde::Deserialize;
use serde_json::Value;
use underlay_plugin_api::in_parallel;

use self::layout::Layout;
use self::manifest::{Configuration, Manifest};
use self::reference::ImagePlace;
use self::registry::Registry;
use crate::basics::platform::Platform;
use crate::basics::{limits, words};
use crate::transfer::fetch::Fetcher;
use crate::{Context, Error, Result};

const LAYERS_AT_ONCE: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum BlobKind {
    Manifest,
    Configuration,
    Layer { bytes: u64 },
}

impl BlobKind {
    /// What the cache calls it.
    fn file_name(self) -> &'static str {
        match self {
            Self::Manifest => "manifest.json",
            Self::Configuration => "config.json",
            Self::Layer { .. } => "layer",
        }
    }

    fn most_bytes(self) -> u64 {
        match self {
            Self::Manifest | Self::Configuration => limits::MANIFEST_BYTES,
            Self::Layer { bytes } => bytes.min(limits::DOWNLOAD_BYTES),
        }
    }
}

/// Where the images of one reference come from.
pub struct Source {
    pub fetcher: Fetcher,
    origin: Origin,
}

enum Origin {
    Registry(Registry),
    Layout(Layout),
}

/// One platform's image.
pub struct Image {
    /// That of its own manifest, and not of an index.
    pub digest: Digest,
    /// The lowest first.
    pub layers: Vec<Descriptor>,
    pub variables: Vec<(String, String)>,
    /// All of it, as it is written.
    pub configuration: Value,
}

impl Source {
    /// Nothing is read yet. Paths start from `directory`.
    pub fn of(place: &ImagePlace, directory: &Path, fetcher: &Fetcher) -> Result<Self> {
        let origin = match place {
            ImagePlace::Registry(name) => Origin::Registry(Registry::new(name.clone())),
            ImagePlace::Layout { path, tag, is_archive } => Origin::Layout(Layout::new(
                std::path::absolute(directory.join(path))?,
                tag.clone(),
                *is_archive,
            )),
        };
        Ok(Self { fetcher: fetcher.sibling()?, origin })
    }

    /// The digest that the reference states, or else the one that its tag has now.
    pub fn resolve(&self) -> Result<Digest> {
        match &self.origin {
            Origin::Registry(registry) if let Some(digest) = &registry.name.digest => Ok(digest.clone()),
            _ => self.digest_of_tag()?.ok_or_else(|| Error::new("It has neither a tag nor a digest")),
        }
    }

    /// `None` if the reference has no tag.
    pub fn digest_of_tag(&self) -> Result<Option<Digest>> {
        match &self.origin {
            Origin::Registry(registry) => registry.digest_of_tag(&self.fetcher),
            Origin::Layout(layout) => layout.digest_of_tag(&self.fetcher).map(Some),
        }
    }

    /// Whether a manifest is still where it came from, whatever the cache has.
    pub fn has(&self, digest: &Digest) -> Result<bool> {
        Ok(self.fetch(digest, BlobKind::Manifest)?.is_some())
    }

    /// A platform's image, in the manifest or the index that has this digest.
    pub fn image(&self, digest: &Digest, platform: &Platform) -> Result<Image> {
        let mut other_platforms = BTreeSet::new();
        let mut pending = vec![digest.clone()];
        for _ in 0..limits::MANIFESTS {
            let Some(digest) = pending.pop() else { break };
            let manifest = self.manifest(&digest)?;
            if let Some(mut entries) = manifest.manifests {
                entries.retain(Descriptor::is_manifest);
                // The lowest variant runs on the most machines.
                entries.sort_by_key(|entry| entry.platform.as_ref().and_then(|own| own.variant.clone()));
                for entry in entries.into_iter().rev() {
                    match entry.platform {
                        Some(own) if own.is_unknown() => {}
                        Some(own) if !own.is(platform) => drop(other_platforms.insert(own.to_string())),
                        _ => pending.push(entry.digest),
                    }
                }
                continue;
            }
            let (configuration, as_written) = self.configuration(manifest.config.as_ref())?;
            if configuration.platform.is(platform) {
                let layers = manifest.layers.unwrap_or_default();
                return Ok(Image {
                    digest,
                    layers,
                    variables: configuration.variables(),
                    configuration: as_written,
                });
            }
            other_platforms.insert(configuration.platform.to_string());
        }
        let mut error = Error::not_found(format!("It has no image for {platform}"));
        if !other_platforms.is_empty() {
            error = error.because(format!("it is for {}", words::quoted_list(other_platforms)));
        }
        Err(error.hint("Choose another base, or other platforms with `platforms` or `--platform`."))
    }

    fn manifest(&self, digest: &Digest) -> Result<Manifest> {
        let manifest = self.blob(digest, BlobKind::Manifest).and_then(|file| Manifest::read(&file));
        manifest.context(|| format!("Cannot read its manifest {digest}"))
    }

    fn configuration(&self, descriptor: Option<&Descriptor>) -> Result<(Configuration, Value)> {
        let Some(Descriptor { digest, .. }) = descriptor.filter(|own| own.is_image_configuration()) else {
            let kind = descriptor.map_or("nothing", |own| &own.media_type);
            return Err(Error::bad_input(format!("It is no container image: its configuration is `{kind}`")));
        };
        let read = || -> Result<_> {
            let as_written: Value = manifest::read_json(&self.blob(digest, BlobKind::Configuration)?)?;
            let parsed = Configuration::deserialize(&as_written);
            Ok((parsed.map_err(|error| Error::bad_input(error.to_string()))?, as_written))
        };
        read().context(|| format!("Cannot read its configuration {digest}"))
    }

    /// The files of the layers in the cache, in the same order.
    pub fn layers(&self, layers: &[Descriptor]) -> Result<Vec<PathBuf>> {
        in_parallel(layers, LAYERS_AT_ONCE, |layer| {
            self.layer(layer).context(|| format!("Cannot get its layer {}", layer.digest))
        })
    }

    fn layer(&self, layer: &Descriptor) -> Result<PathBuf> {
        if !layer.is_readable_layer() {
            return Err(Error::bad_input(format!(
                "its type is `{}`, which cannot be read",
                layer.media_type
            )));
        }
        let kind = BlobKind::Layer { bytes: layer.size };
        let file = match self.fetcher.cache.file(layer.digest.sha256(), kind.file_name())? {
            Some(file) => file,
            None => {
                tracing::info!(
                    "Fetching the layer {:.12} ({})",
                    layer.digest.sha256(),
                    HumanBytes(layer.size)
                );
                self.fetch_required(&layer.digest, kind)?
            }
        };
        match fs_err::metadata(&file)?.len() {
            size if size == layer.size => Ok(file),
            size => {
                Err(Error::bad_input(format!("it has {size} bytes, and its manifest says {}", layer.size)))
            }
        }
    }

    fn blob(&self, digest: &Digest, kind: BlobKind) -> Result<PathBuf> {
        match self.fetcher.cache.file(digest.sha256(), kind.file_name())? {
            Some(file) => Ok(file),
            None => self.fetch_required(digest, kind),
        }
    }

    fn fetch_required(&self, digest: &Digest, kind: BlobKind) -> Result<PathBuf> {
        self.fetch(digest, kind)?.ok_or_else(|| Error::not_found("it is not there"))
    }

    fn fetch(&self, digest: &Digest, kind: BlobKind) -> Result<Option<PathBuf>> {
        match &self.origin {
            Origin::Registry(registry) => registry.blob(&self.fetcher, digest, kind),
            Origin::Layout(layout) => layout.blob(&self.fetcher, digest, kind.file_name()),
        }
    }
}
