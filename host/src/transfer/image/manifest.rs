//! The JSON documents of an image. Docker's and OCI's have the same keys, as far as they are read here.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Digest;
use crate::basics::platform::Platform;
use crate::basics::{limits, words};
use crate::{Error, Result};

pub const OCI_INDEX: &str = "application/vnd.oci.image.index.v1+json";
pub const OCI_MANIFEST: &str = "application/vnd.oci.image.manifest.v1+json";
pub const OCI_CONFIGURATION: &str = "application/vnd.oci.image.config.v1+json";
/// The annotation that holds the tag of an entry of a layout.
pub const TAG: &str = "org.opencontainers.image.ref.name";

pub const MANIFEST_TYPES: [&str; 4] = [
    OCI_INDEX,
    OCI_MANIFEST,
    "application/vnd.docker.distribution.manifest.list.v2+json",
    "application/vnd.docker.distribution.manifest.v2+json",
];
const CONFIG_TYPES: [&str; 2] = [OCI_CONFIGURATION, "application/vnd.docker.container.image.v1+json"];

/// An index, which has `manifests`, or one image's manifest.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Manifest {
    schema_version: u32,
    pub manifests: Option<Vec<Descriptor>>,
    pub config: Option<Descriptor>,
    pub layers: Option<Vec<Descriptor>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Descriptor {
    #[serde(default)]
    pub media_type: String,
    pub digest: Digest,
    pub size: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub platform: Option<ImagePlatform>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) annotations: Option<BTreeMap<String, String>>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ImagePlatform {
    os: String,
    architecture: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variant: Option<String>,
}

#[derive(Deserialize)]
pub struct Configuration {
    #[serde(flatten)]
    pub platform: ImagePlatform,
    config: Option<ContainerSettings>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct ContainerSettings {
    env: Option<Vec<String>>,
}

pub fn read_json<T: DeserializeOwned>(file: &Path) -> Result<T> {
    if fs_err::metadata(file)?.len() > limits::MANIFEST_BYTES {
        return Err(Error::bad_input(format!(
            "it is larger than the limit of {}",
            words::size(limits::MANIFEST_BYTES)
        )));
    }
    serde_json::from_slice(&fs_err::read(file)?).map_err(|error| Error::bad_input(error.to_string()))
}

impl Manifest {
    pub fn read(file: &Path) -> Result<Self> {
        let manifest: Self = read_json(file)?;
        if manifest.schema_version != 2 {
            return Err(Error::bad_input(format!(
                "it has schema {}, and only 2 can be read",
                manifest.schema_version
            ))
            .hint("Push the image again with a current tool."));
        }
        // Two tools could take such a document for different images.
        if manifest.manifests.is_some() && (manifest.config.is_some() || manifest.layers.is_some()) {
            return Err(Error::bad_input("it is both an index and an image"));
        }
        Ok(manifest)
    }
}

impl Descriptor {
    pub fn new(media_type: &str, digest: Digest, size: u64) -> Self {
        Self { media_type: media_type.into(), digest, size, platform: None, annotations: None }
    }

    pub fn is_manifest(&self) -> bool {
        self.media_type.is_empty() || MANIFEST_TYPES.contains(&self.media_type.as_str())
    }

    pub fn is_image_configuration(&self) -> bool {
        CONFIG_TYPES.contains(&self.media_type.as_str())
    }

    /// Whether it is a tar archive, plain or compressed. Its first bytes say which, since the type is often wrong.
    pub fn is_readable_layer(&self) -> bool {
        [".tar", ".tar+gzip", ".tar.gzip", ".tar+zstd", ".tar.zstd"]
            .iter()
            .any(|end| self.media_type.ends_with(end))
    }

    /// What an entry of a layout is called: its tag, or its whole name.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let keys = [TAG, "io.containerd.image.name"];
        keys.into_iter().filter_map(|key| Some(self.annotations.as_ref()?.get(key)?.as_str()))
    }
}

impl ImagePlatform {
    pub fn is(&self, platform: &Platform) -> bool {
        self.os == "linux" && Platform::of_processor(&self.architecture) == *platform
    }

    /// Builders file their attestations under this.
    pub fn is_unknown(&self) -> bool {
        self.os == "unknown"
    }
}

impl fmt::Display for ImagePlatform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.os, self.architecture)?;
        self.variant
            .iter()
            .filter(|variant| !variant.is_empty())
            .try_for_each(|variant| write!(f, "/{variant}"))
    }
}

impl Configuration {
    pub fn variables(&self) -> Vec<(String, String)> {
        let lines = self.config.iter().flat_map(|settings| &settings.env).flatten();
        lines
            .filter_map(|line| line.split_once('='))
            .map(|(name, value)| (name.into(), value.into()))
            .collect()
    }
}
