//! The target's keyrings, as they will be once the planned repositories are installed.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use underlay_plugin_api::resolve::Artifact;
use underlay_plugin_api::{Context, Host, Result};

use crate::config::{self, Config};
use crate::section::Repo;
use crate::trust::{self, KeyringFile, Keyrings, Policy, SignedBy};

pub struct KeyFiles<'a> {
    host: &'a Host<'a>,
    config: &'a Config,
    policy: &'a Policy,
    /// Whether apt checks signatures as a user of its own, and not as root.
    is_sandboxed: bool,
    known: HashMap<PathBuf, KeyringFile>,
    open_paths: HashSet<PathBuf>,
}

impl<'a> KeyFiles<'a> {
    pub fn new(host: &'a Host, config: &'a Config, policy: &'a Policy) -> Result<Self> {
        let user = config.get("APT::Sandbox::User").unwrap_or("_apt");
        let users = host.on_target().read("/etc/passwd")?.unwrap_or_default();
        let is_sandboxed = user != "root" && users.lines().any(|line| line.split(':').next() == Some(user));
        Ok(Self { host, config, policy, is_sandboxed, known: HashMap::new(), open_paths: HashSet::new() })
    }

    pub fn plan(&mut self, name: &str, key: &Artifact) -> Result {
        let fetch = || trust::binary_key(&self.host.on_machine().bytes(self.host.artifact(key)?)?);
        let bytes = fetch().context(|| format!("Cannot get the key of `{name}`"))?;
        self.known.insert(Repo::keyring(name), Ok(bytes));
        Ok(())
    }

    pub fn of(&mut self, signed_by: &str) -> Result<Keyrings> {
        let SignedBy { mut paths, fingerprints, inline_key } = SignedBy::parse(signed_by)?;
        let are_general = paths.is_empty() && inline_key.is_none();
        if are_general {
            let target = self.host.on_target();
            paths =
                config::parts(target, &self.config.path("TrustedParts", "trusted.gpg.d"), &["gpg", "asc"])?;
            let legacy = self.config.path("Trusted", "trusted.gpg");
            if (!self.policy.is_sequoia || self.config.get("Dir::Etc::Trusted").is_some())
                && target.exists(&legacy)?
            {
                paths.push(legacy);
            }
        }
        let files = paths.into_iter().map(|path| (path.clone(), self.file(&path))).collect();
        Ok(Keyrings { files, inline_key, are_general, fingerprints })
    }

    fn file(&mut self, path: &Path) -> KeyringFile {
        if !self.known.contains_key(path) {
            let file = self.read(path);
            self.known.insert(path.into(), file);
        }
        self.known[path].clone()
    }

    fn read(&mut self, path: &Path) -> KeyringFile {
        let bytes = self.host.on_target().bytes(path).map_err(|_| "cannot be read")?;
        if self.is_sandboxed && self.is_closed(path) {
            return Err("is for root alone, and apt reads it as another user");
        }
        Ok(bytes)
    }

    /// Whether it or a folder above it is for root alone.
    fn is_closed(&mut self, path: &Path) -> bool {
        // The mode of a root directory that was unpacked says nothing about the image.
        let Some(parent) = path.parent().filter(|_| !self.open_paths.contains(path)) else { return false };
        let info = self.host.on_target().info(path).ok().flatten();
        if info.is_some_and(|info| info.is_for_root_alone) || self.is_closed(parent) {
            return true;
        }
        self.open_paths.insert(path.into());
        false
    }
}
