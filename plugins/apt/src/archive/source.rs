//! Gathers the entries of the target's sources and of the file's `repos`, and the keys that each trusts.

use std::collections::BTreeMap;
use std::fmt;

use indexmap::IndexMap;
use underlay_plugin_api::resolve::{Artifact, fingerprint};
use underlay_plugin_api::{Context, Error, Host, Result};

use super::Archives;
use super::key_files::KeyFiles;
use crate::config::{self, Config};
use crate::sources::{self, Entry};
use crate::trust::{Keyrings, Policy};
use crate::version::compare;

/// The entries of one suite must agree on these, or one entry could excuse another.
const SHARED_FLAGS: [&str; 5] =
    ["trusted", "allow-insecure", "allow-weak", "check-valid-until", "check-date"];

pub struct Source {
    pub uri: String,
    pub suite: String,
    pub options: BTreeMap<String, String>,
    /// The first phase that has each component and architecture. A plain folder has one, with two empty names.
    pub parts: IndexMap<(String, String), usize>,
    pub keyrings: Keyrings,
}

impl Source {
    pub fn all(host: &Host, archives: &Archives, policy: &Policy) -> Result<Vec<Self>> {
        let mut files = IndexMap::new();
        for (path, text) in sources::read(host, archives.config)? {
            files.insert(path, (0, text));
        }
        let mut keys = KeyFiles::new(host, archives.config, policy)?;
        for (phase, section) in archives.planned {
            for (name, repo) in &section.repos {
                if repo.is_read_by_apt()
                    && files.get(&repo.list_file()).is_none_or(|(_, text)| text.trim() != repo.entry.trim())
                {
                    files.insert(repo.list_file(), (*phase, repo.entry.trim().to_owned()));
                }
                if let Some(url) = &repo.key_url {
                    keys.plan(name, &Artifact::file(url, repo.sha256.as_deref()))?;
                }
            }
        }

        // The main list comes first, and then the others by name, as apt will read them.
        let main_list = archives.config.path("SourceList", "sources.list");
        files.sort_by_cached_key(|path, _| (*path != main_list, path.clone()));

        let mut all: IndexMap<(String, String), Self> = IndexMap::new();
        for (path, (phase, text)) in &files {
            for entry in sources::parse(path, &text.replace("$(ARCH)", &archives.architectures[0]))? {
                let source = all
                    .entry((entry.uri.clone(), entry.suite.clone()))
                    .or_insert_with(|| Self::without_parts(&entry));
                source
                    .add(&entry, *phase, archives)
                    .context(|| format!("Cannot use `{}`", path.display()))?;
            }
        }
        for source in all.values_mut() {
            let signed_by = source.option("signed-by").unwrap_or_default();
            source.keyrings = keys.of(signed_by).context(|| format!("Cannot read the keys of {source}"))?;
        }
        Ok(all.into_values().filter(|source| !source.parts.is_empty()).collect())
    }

    fn without_parts(entry: &Entry) -> Self {
        Self {
            uri: entry.uri.clone(),
            suite: entry.suite.clone(),
            options: entry.options.clone(),
            parts: IndexMap::new(),
            keyrings: Keyrings::default(),
        }
    }

    fn add(&mut self, entry: &Entry, phase: usize, archives: &Archives) -> Result {
        let flag_of = |options: &BTreeMap<String, String>, name: &str| {
            options.get(name).and_then(|value| config::flag(value))
        };
        let keys_of = |options: &BTreeMap<String, String>| {
            options
                .get("signed-by")
                .map(|text| Vec::from_iter(text.replace(',', " ").split_whitespace().map(String::from)))
        };
        let are_keys_others = match (keys_of(&self.options), keys_of(&entry.options)) {
            (None, _) => false,
            // Before apt 3, a later entry may add the option, but not leave it out.
            (Some(_), None) => compare(archives.apt_version, "3").is_lt(),
            (own, its) => own != its,
        };
        let other_flag = SHARED_FLAGS
            .into_iter()
            .find(|name| flag_of(&self.options, name) != flag_of(&entry.options, name));
        if let Some(name) = other_flag.or(are_keys_others.then_some("signed-by")) {
            return Err(Error::bad_input(format!("Another entry for {self} has another `{name}`"))
                .hint("Give both the same, or remove one."));
        }
        for (name, value) in &entry.options {
            self.options.entry(name.clone()).or_insert_with(|| value.clone());
        }
        if !entry.values("target", &["Packages".into()]).iter().any(|target| target == "Packages") {
            return Ok(());
        }
        let mut parts = Vec::from_iter(self.is_folder().then(Default::default));
        for component in &entry.components {
            let own = entry.values("arch", archives.architectures).into_iter().chain(["all".into()]);
            parts.extend(own.map(|architecture| (component.clone(), architecture)));
        }
        for part in parts {
            self.parts.entry(part).and_modify(|first| *first = phase.min(*first)).or_insert(phase);
        }
        Ok(())
    }

    pub fn is_folder(&self) -> bool {
        self.suite.ends_with('/')
    }

    /// Where its Release file is, from the top of the repository.
    pub fn folder(&self) -> String {
        if self.is_folder() {
            self.suite.trim_start_matches("./").trim_start_matches('/').into()
        } else {
            format!("dists/{}/", self.suite)
        }
    }

    pub fn option(&self, name: &str) -> Option<&str> {
        self.options.get(name).map(String::as_str)
    }

    /// One of its options, or else the general setting.
    pub fn setting<'a>(&'a self, name: &str, config: &'a Config, general: &str) -> Option<&'a str> {
        self.option(name).or(config.get(general))
    }

    /// All about it that bears on its lists.
    pub fn state(&self, host: &Host) -> Result<String> {
        let keys = Vec::from_iter(self.keyrings.files.iter().map(|(_, file)| file.as_ref().map(fingerprint)));
        let mirror_list = self
            .uri
            .strip_prefix("mirror+file:")
            .map(|path| host.on_target().read(path.trim_end_matches('/')));
        Ok(format!(
            "{self} {} {:?} {:?} {keys:?} {mirror_list:?}",
            host.mirrored(&self.uri)?,
            self.options,
            self.parts
        ))
    }
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{} {}`", self.uri.trim_end_matches('/'), self.suite)
    }
}
