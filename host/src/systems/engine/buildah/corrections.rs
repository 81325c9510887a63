//! Makes up for what buildah overlooks in a base, and for what it changes in an image.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};

use crate::systems::engine::{KEY_VARIABLE, Stage};
use crate::transfer::image::local::{LocalImage, Parts, USUAL_TAG};
use crate::{Error, Result};

/// The settings of Docker's format that OCI's lacks, and that buildah therefore drops.
const DOCKERS_OWN_SETTINGS: [&str; 2] = ["Healthcheck", "Shell"];

/// buildah's cache goes by layers and history alone, and would mix up two bases that differ only in their settings.
pub fn mark_base(stage: &Stage) -> Result {
    let mut parts = stage.base.parts(&stage.platform)?;
    let mark = json!({"created": stage.time, "created_by": format!("FROM {}", stage.base.top.digest), "empty_layer": true});
    parts.configuration["history"] = history_of(&parts).into_iter().chain([mark]).collect();
    let layout = &stage.base.layout;
    layout.tag(&layout.add_image(&parts, &BTreeMap::new())?.top, USUAL_TAG)
}

fn history_of(image: &Parts) -> Vec<Value> {
    image.configuration["history"].as_array().cloned().unwrap_or_default()
}

/// The image with what buildah has changed of its base put back. No registry would have layers that are compressed afresh.
pub fn with_its_base_restored(built: &LocalImage, stage: &Stage) -> Result<LocalImage> {
    let (base, mut parts) = (stage.base.parts(&stage.platform)?, built.parts(&stage.platform)?);
    let contents_of =
        |parts: &Parts| parts.configuration["rootfs"]["diff_ids"].as_array().cloned().unwrap_or_default();
    if !contents_of(&parts).starts_with(&contents_of(&base)) {
        return Err(Error::new("The image that buildah has built does not start with its base's layers"));
    }
    for (layer, original) in parts.layers.iter_mut().zip(&base.layers) {
        if !original.media_type.ends_with(".tar") {
            *layer =
                built.layout.add_layer(&stage.base.layout.path_of(&original.digest), &original.digest)?;
        }
    }
    let inherited = history_of(&base).len();
    let own_history = parts.configuration["history"].as_array_mut().into_iter().flatten().skip(inherited);
    own_history.filter_map(Value::as_object_mut).for_each(drop_notes_for_the_cache);
    for (name, value) in dockers_own_settings(&base) {
        parts.configuration["config"][name] = value;
    }
    built.layout.add_image(&parts, &BTreeMap::from_iter(stage.labels.clone()))
}

/// The comment has this storage's name for the image before. A newer buildah adds a hash of the binary to each `RUN`.
fn drop_notes_for_the_cache(entry: &mut Map<String, Value>) {
    entry.shift_remove("comment");
    if let Some(Value::String(command)) = entry.get_mut("created_by")
        && let Some(end) = command.rfind("]:").filter(|_| command.contains(KEY_VARIABLE))
    {
        command.truncate(end + "]".len());
    }
}

pub fn dockers_own_settings(image: &Parts) -> Vec<(&'static str, Value)> {
    let all = DOCKERS_OWN_SETTINGS.map(|name| (name, image.configuration["config"][name].clone()));
    all.into_iter().filter(|(_, value)| !value.is_null()).collect()
}
