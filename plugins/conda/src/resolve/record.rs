//! What a channel or an environment records about one build of a package.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};
use underlay_plugin_api::{Context, Host, Result, Time};

/// The part of a repodata or conda-meta entry that a solve reads.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Record {
    pub name: String,
    pub version: String,
    pub build: String,
    pub build_number: u64,
    #[serde(deserialize_with = "or_default")]
    pub depends: Vec<String>,
    #[serde(deserialize_with = "or_default", skip_serializing_if = "Vec::is_empty")]
    pub constrains: Vec<String>,
    /// Text or a list. A build that tracks a feature is chosen last.
    #[serde(skip_serializing_if = "serde_json::Value::is_null")]
    track_features: serde_json::Value,
    #[serde(deserialize_with = "or_default")]
    pub timestamp: f64,
    pub sha256: Option<String>,
    #[serde(rename = "fn")]
    pub file: String,
}

fn or_default<'de, D: serde::Deserializer<'de>, T: Deserialize<'de> + Default>(
    deserializer: D,
) -> Result<T, D::Error> {
    Option::deserialize(deserializer).map(Option::unwrap_or_default)
}

impl Record {
    pub fn tracks_features(&self) -> bool {
        let features = &self.track_features;
        features.as_str().is_some_and(|text| !text.trim().is_empty())
            || features.as_array().is_some_and(|list| !list.is_empty())
    }

    /// When it was built. Old records count in seconds, and later ones in milliseconds.
    pub fn built(&self) -> Option<Time> {
        const END_OF_YEAR_9999: f64 = 253_402_300_799.0;
        let seconds =
            if self.timestamp > END_OF_YEAR_9999 { self.timestamp / 1000.0 } else { self.timestamp };
        (seconds > 0.0).then(|| Time::from_seconds(seconds as i64))
    }

    pub fn is_same_build(&self, other: &Self) -> bool {
        (&self.version, &self.build) == (&other.version, &other.build)
    }
}

/// The packages of an environment, by name.
pub fn installed(host: &Host, prefix: &Path) -> Result<BTreeMap<String, Record>> {
    let files = host
        .on_target()
        .list(prefix.join("conda-meta"))?
        .into_iter()
        .filter(|path| path.extension().is_some_and(|extension| extension == "json"));
    let read =
        |path: &Path| -> Result<Record> { Ok(serde_json::from_slice(&host.on_target().bytes(path)?)?) };
    let records = files.map(|path| read(&path).context(|| format!("Cannot read `{}`", path.display())));
    records.map(|record| record.map(|record| (record.name.clone(), record))).collect()
}

/// The name that a dependency starts with.
pub fn name_of(spec: &str) -> &str {
    let bare = spec.rsplit("::").next().unwrap_or(spec).trim_start();
    bare.split([' ', '=', '<', '>', '!', '~', '[']).next().unwrap_or(bare)
}
