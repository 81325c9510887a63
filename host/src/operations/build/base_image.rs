//! The base as the engine gets it: a layout made from our cache, so that it pulls nothing and needs no login.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use underlay_plugin_api::Time;

use crate::documents::lockfile::LockedBase;
use crate::operations::locking::Locking;
use crate::systems::image::packing;
use crate::systems::machine::Machine;
use crate::transfer::cache::sha256_of;
use crate::transfer::image::local::{LocalImage, LocalLayout, Parts, USUAL_TAG};
use crate::transfer::image::reference::{ImagePlace, Place};
use crate::transfer::image::{Digest, Source};
use crate::{Context, Error, Result};

const NAME_LABEL: &str = "org.opencontainers.image.base.name";
const DIGEST_LABEL: &str = "org.opencontainers.image.base.digest";

pub struct BaseImage {
    locked: LockedBase,
    /// `REGISTRY/REPOSITORY[:TAG]`, if a registry has it.
    name: Option<String>,
    configuration: Value,
    /// The lowest first.
    layers: Vec<(Digest, PathBuf)>,
    /// For a `rootfs:` base.
    directory: Option<PathBuf>,
}

impl BaseImage {
    /// Its path starts from `project`.
    pub fn open(locking: &Locking, project: &Path) -> Result<Self> {
        let locked = locking.base.clone().ok_or_else(|| Error::new("The lockfile has no base"))?;
        let platform = locking.platform();
        let target = &locking.session.machine.target_system;
        let configuration = json!({
            "architecture": platform.processor(),
            "os": "linux",
            "config": {"Env": [format!("PATH={}", target.variable("PATH").unwrap_or_default())]},
        });
        let mut base = Self { locked, name: None, configuration, layers: Vec::new(), directory: None };
        match (base.locked.parsed_reference()?.place, &base.locked.digest) {
            (Place::RootDirectory(path), _) => base.directory = Some(project.join(path)),
            (Place::Image(_), None) => return Err(Error::new("The lockfile has no digest for the base")),
            (Place::Image(place), Some(digest)) => {
                let source = Source::of(&place, project, &locking.session.machine.fetcher)?;
                let image = source.image(digest, &platform)?;
                let files = source.layers(&image.layers)?;
                base.layers = image.layers.into_iter().map(|layer| layer.digest).zip(files).collect();
                base.configuration = image.configuration;
                if let ImagePlace::Registry(name) = place {
                    base.name = Some(name.without_digest());
                }
            }
        }
        base.drop_triggers();
        Ok(base)
    }

    pub fn pack_if_it_is_a_directory(&mut self, machine: &Machine, time: Time) -> Result {
        let Some(directory) = &self.directory else { return Ok(()) };
        let file = machine.real_temp_directory(None)?.join("layer.tar");
        packing::pack(directory, time, fs_err::File::create(&file)?)
            .context(|| format!("Cannot make a layer of the base `{}`", self.locked.reference))?;
        let digest = Digest::of_sha256(sha256_of(&file)?);
        self.configuration["rootfs"] = json!({"type": "layers", "diff_ids": [digest]});
        self.layers = vec![(digest, file)];
        Ok(())
    }

    /// They would run in our context, and do what no lockfile covers.
    fn drop_triggers(&mut self) {
        let settings = self.configuration.get_mut("config").and_then(Value::as_object_mut);
        let has_some = |triggers: &Value| triggers.as_array().is_some_and(|list| !list.is_empty());
        if let Some(settings) = settings.filter(|settings| settings.get("OnBuild").is_some_and(has_some)) {
            settings.shift_remove("OnBuild");
            tracing::warn!("The base's `ONBUILD` instructions are not run, and the image does not have them");
        }
    }

    pub fn created(&self) -> Option<Time> {
        self.configuration["created"].as_str()?.parse().ok()
    }

    /// Its `USER`, unless it has none.
    pub fn user(&self) -> Option<&str> {
        self.configuration["config"]["User"].as_str().filter(|user| !user.is_empty())
    }

    pub fn sets_variable(&self, name: &str) -> bool {
        let lines = self.configuration["config"]["Env"].as_array().into_iter().flatten();
        lines.filter_map(|line| line.as_str()?.split_once('=')).any(|(own, _)| own == name)
    }

    /// How any builder can pull exactly this image.
    pub fn pinned_name(&self) -> Option<String> {
        Some(format!("{}@{}", self.name.as_ref()?, self.locked.digest.as_ref()?))
    }

    pub fn labels(&self) -> Vec<(String, String)> {
        let name = self.name.clone().unwrap_or_else(|| self.locked.reference.clone());
        let digest = self.locked.digest.iter().map(|digest| (DIGEST_LABEL.into(), digest.to_string()));
        [(NAME_LABEL.into(), name)].into_iter().chain(digest).collect()
    }

    /// The same for equal bases. An engine names its copy after the layout's folder.
    pub fn fingerprint(&self) -> String {
        format!("{:.16}", super::layer::sha256_of_text(&self.configuration.to_string()))
    }

    pub fn layer_count(&self) -> usize {
        self.layers.len()
    }

    pub fn write(&self, layout: &LocalLayout) -> Result<LocalImage> {
        let layers = self.layers.iter().map(|(digest, file)| layout.add_layer(file, digest));
        let parts =
            Parts { configuration: self.with_whole_history(), layers: layers.collect::<Result<_>>()? };
        let image = layout.add_image(&parts, &BTreeMap::new())?;
        layout.tag(&image.top, USUAL_TAG).map(|()| image)
    }

    /// A history is optional, but buildah fails without an entry for each layer, and BuildKit's goes askew.
    fn with_whole_history(&self) -> Value {
        let mut configuration = self.configuration.clone();
        let mut history = configuration["history"].as_array().cloned().unwrap_or_default();
        let described = history.iter().filter(|entry| entry["empty_layer"] != true).count();
        if described < self.layers.len() {
            let created = self.created().unwrap_or(Time::from_seconds(0));
            history.extend((described..self.layers.len()).map(|_| json!({"created": created})));
            configuration["history"] = history.into();
        }
        configuration
    }
}
