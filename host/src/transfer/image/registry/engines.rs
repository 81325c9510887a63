//! Docker's and podman's settings on this machine.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::Deserialize;

use crate::basics::text;
use crate::os::files;
use crate::{Context, Result};

/// What containers-registries.conf(5) describes.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct PodmanSettings {
    registry: Vec<Rule>,
    pub credential_helpers: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Rule {
    prefix: Option<String>,
    pub location: String,
    pub blocked: bool,
    pub mirror_by_digest_only: bool,
    pub mirror: Vec<RuleMirror>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct RuleMirror {
    pub location: String,
    pub pull_from_mirror: String,
}

impl PodmanSettings {
    /// Those of all its files. What a later one says counts over an earlier one.
    pub fn read() -> Result<Self> {
        let mut paths = Vec::new();
        for folder in folders_of("containers") {
            paths.push(folder.join("registries.conf"));
            paths.extend(with_ending(&folder.join("registries.conf.d"), "conf"));
        }
        paths.extend(std::env::var_os("CONTAINERS_REGISTRIES_CONF").map(Into::into));

        let mut all = Self::default();
        for path in paths.iter().filter(|path| path.is_file()) {
            let read = || -> Result<Self> { Ok(toml::from_str(&text::read(path)?.unwrap_or_default())?) };
            let own = read().context(|| format!("Cannot read `{}`", path.display()))?;
            all.registry.extend(own.registry);
            if !own.credential_helpers.is_empty() {
                all.credential_helpers = own.credential_helpers;
            }
        }
        Ok(all)
    }

    /// The rule with the longest prefix of `SERVER/REPOSITORY`, and the start of that name which it stands for.
    pub fn rule_for(self, whole_name: &str) -> Option<(&str, Rule)> {
        let with_prefix = |rule: Rule| (rule.prefix.clone().unwrap_or_else(|| rule.location.clone()), rule);
        let rules = IndexMap::<_, _>::from_iter(self.registry.into_iter().map(with_prefix));
        let start_for = |prefix: &str| match prefix.strip_prefix('*') {
            Some(domain) => whole_name.split('/').next().filter(|server| server.ends_with(domain)),
            None => {
                let rest = whole_name.strip_prefix(prefix.trim_end_matches('/'))?;
                whole_name.strip_suffix(rest).filter(|_| rest.is_empty() || rest.starts_with('/'))
            }
        };
        let matching =
            rules.into_iter().filter_map(|(prefix, rule)| Some((prefix.len(), start_for(&prefix)?, rule)));
        matching.max_by_key(|(length, ..)| *length).map(|(_, start, rule)| (start, rule))
    }
}

/// An engine's folders of settings: the system's, and then the user's.
pub fn folders_of(engine: &'static str) -> impl Iterator<Item = PathBuf> {
    let of_user = files::xdg_directory("XDG_CONFIG_HOME", ".config");
    [Some("/etc".into()), of_user].into_iter().flatten().map(move |folder: PathBuf| folder.join(engine))
}

/// The daemon's file is often for root alone, and is then passed over.
pub fn docker_mirrors() -> Vec<String> {
    let listed_in = |folder: PathBuf| -> Option<Vec<String>> {
        let settings: serde_json::Value =
            serde_json::from_str(&text::read(&folder.join("daemon.json")).ok()??).ok()?;
        serde_json::from_value(settings.get("registry-mirrors")?.clone()).ok()
    };
    folders_of("docker").filter_map(listed_in).flatten().collect()
}

pub fn with_ending(folder: &Path, ending: &'static str) -> impl Iterator<Item = PathBuf> + use<> {
    files::list(folder).into_iter().filter(move |file| file.extension().is_some_and(|own| own == ending))
}
