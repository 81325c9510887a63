//! The installed packages with all their relations, as a solve needs them.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use underlay_plugin_api::resolve::fingerprint;
use underlay_plugin_api::{Error, Host, Result};

use super::record::{Record, atoms};
use crate::database::{Database, STATUS};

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
    pub fn read(host: &Host) -> Result<Self> {
        let database = Database::read(host)?;
        let Some(status) = &database.status else {
            return Err(Error::not_found(format!("The target has no dpkg: there is no `{STATUS}`"))
                .hint("apt packages need Debian, Ubuntu or a relative."));
        };
        let packages = database.packages();
        let dpkg = packages.iter().find(|stanza| stanza.get("Package") == Some("dpkg"));
        let native = dpkg
            .and_then(|dpkg| dpkg.get("Architecture"))
            .ok_or_else(|| Error::bad_input(format!("`{STATUS}` does not list dpkg")))?;

        // Some systems have the libraries of two processors, and only dpkg says which is their own.
        let target = host.target()?;
        let wanted = debian_name(&target.architecture);
        if target.is_separate && native != wanted && ["amd64", "arm64"].contains(&wanted) {
            return Err(Error::bad_input(format!("The target's dpkg is for {native}, and not for {wanted}")));
        }

        let mut installed = Self {
            native: native.into(),
            records: BTreeMap::new(),
            held: BTreeSet::new(),
            fingerprint: fingerprint(status) + &fingerprint(database.changes.concat()),
        };
        for &stanza in &packages {
            let (Some(name), Some(state)) = (stanza.get("Package"), stanza.get("Status")) else { continue };
            if state.ends_with(" installed") || state.contains(" triggers-") {
                let record = Record::parse(name, stanza);
                if state.starts_with("hold") {
                    installed.held.insert(record.key(native));
                }
                installed.records.insert(record.key(native), record);
            }
        }
        Ok(installed)
    }

    /// The same distribution on the machine's processor. Only apt stays, whose version decides what is trusted.
    pub fn for_the_machine(mut self) -> Self {
        self.native = debian_name(std::env::consts::ARCH).into();
        self.records.retain(|key, _| key == "apt");
        self.held.clear();
        self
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

/// What Debian calls the processor that `uname -m` calls `architecture`.
fn debian_name(architecture: &str) -> &str {
    match architecture {
        "x86_64" => "amd64",
        "aarch64" => "arm64",
        other => other,
    }
}
