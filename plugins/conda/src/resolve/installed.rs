//! The packages of an environment, as its `conda-meta` has them.

use std::collections::BTreeMap;
use std::path::Path;

use serde::Deserialize;
use underlay_plugin_api::{Context, Host, InstalledPackage, Result};

use super::record::Record;
use crate::channels::label_of;
use crate::locked::UNPACKING;

pub struct Installed {
    json: Vec<u8>,
}

/// What `conda-meta` adds to a record.
#[derive(Deserialize)]
pub struct Origin {
    pub url: Option<String>,
    #[serde(default)]
    pub files: Vec<String>,
}

impl Installed {
    /// By name. One whose locked install was cut short is left out, so that the next lock has it again.
    pub fn all(host: &Host, prefix: &Path) -> Result<BTreeMap<String, Self>> {
        let mut all = BTreeMap::new();
        for path in host.on_target().list(prefix.join("conda-meta"))? {
            if path.extension().is_some_and(|extension| extension == "json") {
                let package = Self { json: host.on_target().bytes(&path)? };
                let record = package.record().context(|| format!("Cannot read `{}`", path.display()))?;
                if !record.extracted_package_dir.is_some_and(|folder| folder.contains(UNPACKING)) {
                    all.insert(record.name.0.into_owned(), package);
                }
            }
        }
        Ok(all)
    }

    pub fn record(&self) -> Result<Record<'_>> {
        Ok(serde_json::from_slice(&self.json)?)
    }

    pub fn origin(&self) -> Result<Origin> {
        Ok(serde_json::from_slice(&self.json)?)
    }

    /// Its row of `list-all-installed-packages`.
    pub fn listed(&self) -> Result<InstalledPackage> {
        let (record, url) = (self.record()?, self.origin()?.url.unwrap_or_default());
        let channel = url.rsplitn(3, '/').last().unwrap_or_default();
        Ok(InstalledPackage::new(record.name.0, record.version.0).with("channel", label_of(channel)))
    }

    pub fn fingerprint(&self) -> String {
        underlay_plugin_api::resolve::fingerprint(&self.json)
    }
}
