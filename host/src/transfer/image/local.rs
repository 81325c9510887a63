//! OCI layouts that we write, or that an engine has just written for us.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::{Value, json};
use sha2::{Digest as _, Sha256};

use super::manifest::{self, Manifest, OCI_CONFIGURATION, OCI_INDEX, OCI_MANIFEST, TAG};
use super::{Descriptor, Digest};
use crate::basics::platform::Platform;
use crate::os::changes::write_file;
use crate::os::{files, staged};
use crate::transfer::fetch::OUTPUT_MARK;
use crate::{Context, Error, Result};

pub const USUAL_TAG: &str = "latest";
const INDEX: &str = "index.json";
const MARK: &str = "oci-layout";
const BLOBS: &str = "blobs/sha256";

#[derive(Clone)]
pub struct LocalLayout {
    pub directory: PathBuf,
}

/// An image in a layout, for one platform or for several.
#[derive(Clone)]
pub struct LocalImage {
    pub layout: LocalLayout,
    /// Its manifest, or its index.
    pub top: Descriptor,
}

/// One platform's image.
pub struct Parts {
    pub configuration: Value,
    /// The lowest first.
    pub layers: Vec<Descriptor>,
}

impl LocalLayout {
    pub fn at(directory: impl Into<PathBuf>) -> Self {
        Self { directory: directory.into() }
    }

    pub fn path_of(&self, digest: &Digest) -> PathBuf {
        self.directory.join(BLOBS).join(digest.sha256())
    }

    /// Fails unless an image can be added without the loss of anything.
    pub fn check_is_usable(&self) -> Result {
        let shown = self.directory.display();
        let is_empty = || self.directory.read_dir().is_ok_and(|mut entries| entries.next().is_none());
        if self.directory.exists() && !self.directory.join(MARK).is_file() && !is_empty() {
            return Err(Error::bad_input(format!("`{shown}` exists, and is no OCI layout"))
                .hint("Name a new or empty directory, or a layout to add the image to."));
        }
        if !files::can_write_in(&self.directory) {
            return Err(Error::new(format!("Cannot write to `{shown}`")));
        }
        self.entries().map(drop)
    }

    /// The image that was added last.
    pub fn last_image(&self) -> Result<LocalImage> {
        let last = self.entries()?.pop().ok_or_else(|| Error::new("The engine has written no image"))?;
        Ok(LocalImage { layout: self.clone(), top: serde_json::from_value(last)? })
    }

    /// As they are written, since another tool may have keys that we do not know.
    fn entries(&self) -> Result<Vec<Value>> {
        let file = self.directory.join(INDEX);
        if !file.exists() {
            return Ok(Vec::new());
        }
        let index: Value =
            manifest::read_json(&file).context(|| format!("Cannot read `{}`", file.display()))?;
        Ok(index["manifests"].as_array().cloned().unwrap_or_default())
    }

    /// Takes a layer from a file that never changes. Its first bytes say how it is compressed.
    pub fn add_layer(&self, file: &Path, digest: &Digest) -> Result<Descriptor> {
        let mut start = Vec::new();
        fs_err::File::open(file)?.take(2).read_to_end(&mut start)?;
        let compression = match start[..] {
            [0x1f, 0x8b] => "+gzip",
            [0x28, 0xb5] => "+zstd",
            _ => "",
        };
        if !self.path_of(digest).exists() {
            files::link_or_copy(file, &self.path_of(digest))?;
        }
        let media_type = format!("application/vnd.oci.image.layer.v1.tar{compression}");
        Ok(Descriptor::new(&media_type, digest.clone(), fs_err::metadata(file)?.len()))
    }

    /// Adds the configuration and the manifest of an image whose layers are here.
    pub fn add_image(&self, parts: &Parts, annotations: &BTreeMap<String, String>) -> Result<LocalImage> {
        let configuration = self.add_json(OCI_CONFIGURATION, &parts.configuration)?;
        let mut manifest = json!({"schemaVersion": 2, "mediaType": OCI_MANIFEST, "config": configuration, "layers": parts.layers});
        if !annotations.is_empty() {
            manifest["annotations"] = json!(annotations);
        }
        let mut top = self.add_json(OCI_MANIFEST, &manifest)?;
        top.platform = serde_json::from_value(parts.configuration.clone()).ok();
        Ok(LocalImage { layout: self.clone(), top })
    }

    /// Makes one image of those of several platforms.
    pub fn join(&self, mut images: Vec<LocalImage>) -> Result<LocalImage> {
        if images.len() == 1 {
            return Ok(images.remove(0));
        }
        let manifests = Vec::from_iter(images.iter().map(|image| &image.top));
        let index = json!({"schemaVersion": 2, "mediaType": OCI_INDEX, "manifests": manifests});
        Ok(LocalImage { layout: self.clone(), top: self.add_json(OCI_INDEX, &index)? })
    }

    fn add_json(&self, media_type: &str, document: &impl Serialize) -> Result<Descriptor> {
        let bytes = serde_json::to_vec(document)?;
        let digest = Digest::of_sha256(hex::encode(Sha256::digest(&bytes)));
        write_file(&self.path_of(&digest), &bytes)?;
        Ok(Descriptor::new(media_type, digest, bytes.len() as u64))
    }

    /// Lists an image in the layout's index, in place of any other with that tag.
    pub fn tag(&self, image: &Descriptor, tag: &str) -> Result {
        let mut entries = self.entries()?;
        entries.retain(|entry| entry["annotations"][TAG] != tag);
        let annotations = Some([(TAG.into(), tag.into())].into());
        entries.push(json!(Descriptor { annotations, ..image.clone() }));
        write_file(&self.directory.join(MARK), br#"{"imageLayoutVersion":"1.0.0"}"#)?;
        let index = json!({"schemaVersion": 2, "mediaType": OCI_INDEX, "manifests": entries});
        write_file(&self.directory.join(INDEX), index.to_string().as_bytes())
    }
}

impl LocalImage {
    /// All that it is made of, each once and before whatever lists it.
    pub fn blobs(&self) -> Result<Vec<Descriptor>> {
        let mut blobs: Vec<Descriptor> = Vec::new();
        let mut pending = vec![self.top.clone()];
        while let Some(blob) = pending.pop() {
            if blob.is_manifest() {
                let Manifest { manifests, config, layers, .. } = self.manifest(&blob)?;
                pending.extend(manifests.into_iter().chain(layers).flatten().chain(config));
            }
            blobs.retain(|earlier| earlier.digest != blob.digest);
            blobs.insert(0, blob);
        }
        Ok(blobs)
    }

    pub fn parts(&self, platform: &Platform) -> Result<Parts> {
        let mut manifest = self.manifest(&self.top)?;
        if let Some(entries) = &manifest.manifests {
            let is_it = |entry: &&Descriptor| entry.platform.as_ref().is_some_and(|own| own.is(platform));
            let entry = entries.iter().find(is_it);
            manifest =
                self.manifest(entry.ok_or_else(|| Error::new(format!("The image lacks {platform}")))?)?;
        }
        let configuration = manifest.config.ok_or_else(|| Error::new("The image has no configuration"))?;
        Ok(Parts {
            configuration: manifest::read_json(&self.layout.path_of(&configuration.digest))?,
            layers: manifest.layers.unwrap_or_default(),
        })
    }

    fn manifest(&self, descriptor: &Descriptor) -> Result<Manifest> {
        Manifest::read(&self.layout.path_of(&descriptor.digest))
    }

    /// Adds it to a layout of the user's. Until all its blobs are whole, that stays as it was, or absent.
    pub fn save(&self, destination: &LocalLayout, tag: &str) -> Result {
        let directory = std::path::absolute(&destination.directory)?;
        let is_new = !directory.exists();
        let staging = staged::directory_in(if is_new { files::parent(&directory) } else { &directory })?;
        let staged = LocalLayout::at(staging.path().join("layout"));
        let blobs = self.blobs()?;
        for Descriptor { digest, .. } in &blobs {
            files::link_or_copy(&self.layout.path_of(digest), &staged.path_of(digest))?;
        }
        if is_new {
            staged.tag(&self.top, tag)?;
            fs_err::write(staged.directory.join(OUTPUT_MARK), "")?;
            return Ok(fs_err::rename(&staged.directory, &directory)?);
        }
        fs_err::create_dir_all(directory.join(BLOBS))?;
        for Descriptor { digest, .. } in &blobs {
            fs_err::rename(staged.path_of(digest), destination.path_of(digest))?;
        }
        destination.tag(&self.top, tag)
    }
}
