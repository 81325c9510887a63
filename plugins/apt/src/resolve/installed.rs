//! The dpkg state, read from its file: a solve needs every relation, and has no time for a process.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use underlay_plugin_api::resolve::{Stanza, fingerprint};
use underlay_plugin_api::{Context, Error, Result};

use super::record::{Record, atoms};

const STATUS: &str = "/var/lib/dpkg/status";

pub struct Installed {
    pub native: String,
    /// By key.
    pub records: BTreeMap<String, Record>,
    pub held: BTreeSet<String>,
    pub fingerprint: String,
}

/// For each name, the keys of the installed packages that have it in some field.
pub type Mentions = HashMap<String, BTreeSet<String>>;

impl Installed {
    pub fn read() -> Result<Self> {
        let bytes = std::fs::read(STATUS)
            .context(|| format!("Cannot read `{STATUS}`"))
            .map_err(|error| error.hint("apt packages need Debian, Ubuntu or a relative."))?;
        let text = String::from_utf8_lossy(&bytes);
        let mut present = Vec::new();
        for stanza in Stanza::all(&text) {
            let (Some(name), Some(status)) = (stanza.get("Package"), stanza.get("Status")) else { continue };
            if status.ends_with(" installed") || status.contains(" triggers-") {
                present.push((Record::parse(name, stanza), status.starts_with("hold")));
            }
        }
        let dpkg = Stanza::all(&text).find(|stanza| stanza.get("Package") == Some("dpkg"));
        let native = dpkg
            .and_then(|dpkg| dpkg.get("Architecture"))
            .ok_or_else(|| Error::new(format!("`{STATUS}` does not list dpkg")))?;
        Ok(Self {
            held: present
                .iter()
                .filter(|(_, is_held)| *is_held)
                .map(|(record, _)| record.key(native))
                .collect(),
            records: present.into_iter().map(|(record, _)| (record.key(native), record)).collect(),
            native: native.into(),
            fingerprint: fingerprint(&bytes),
        })
    }

    pub fn versions(&self) -> BTreeMap<String, String> {
        self.records.iter().map(|(key, record)| (key.clone(), record.version.clone())).collect()
    }

    pub fn mentions(&self, field: impl Fn(&Record) -> &str) -> Mentions {
        let mut mentions = Mentions::new();
        for (key, record) in &self.records {
            for atom in atoms(field(record)) {
                mentions.entry(atom.name.into()).or_default().insert(key.clone());
            }
        }
        mentions
    }
}
