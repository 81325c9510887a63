//! Puts a build in the caller's profile, and takes it out again.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use underlay_plugin_api::{Command, Host, Result};

/// All that it holds are store paths, but for where to install from.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Receipt {
    checkout: PathBuf,
    /// The flake, as seen from the checkout.
    reference: String,
    built: BTreeSet<String>,
    /// The checkout's earlier builds, until they are out of the profile.
    superseded: BTreeSet<String>,
    /// Packages of the same name from elsewhere, whose files would collide.
    replaced: BTreeSet<String>,
}

/// One entry of the profile.
struct Element {
    /// Its lines in the list, which name the flake that it came from.
    description: String,
    paths: BTreeSet<String>,
}

impl Receipt {
    /// Notes what has to make way for `built`, and says so.
    pub fn plan(
        host: &Host,
        earlier: Option<Self>,
        checkout: &Path,
        reference: &str,
        built: Vec<String>,
    ) -> Result<Self> {
        let Self { built: last, mut superseded, mut replaced, .. } = earlier.unwrap_or_default();
        superseded.extend(last);
        let is_namesake = |path: &String| built.iter().any(|new| package_name(new) == package_name(path));
        for element in elements(host)?.into_iter().filter(|element| element.paths.iter().any(is_namesake)) {
            let is_ours = |path: &String| built.contains(path) || superseded.contains(path);
            if element.paths.iter().any(is_ours) || element.is_from(checkout) {
                superseded.extend(element.paths);
                continue;
            }
            for path in element.paths {
                host.warn(format!("This replaces `{path}` in the profile. `uninstall-repo` puts it back"));
                replaced.insert(path);
            }
        }
        let built = BTreeSet::from_iter(built);
        Ok(Self {
            checkout: checkout.into(),
            reference: reference.into(),
            superseded: &superseded - &built,
            built,
            replaced,
        })
    }

    pub fn complete(mut self, host: &Host) -> Result<Self> {
        let has_removed = remove(host, &(&self.superseded | &self.replaced))?;
        if elements(host)?.iter().any(|element| !element.paths.is_disjoint(&self.built)) {
            host.info("The profile already has this build");
        } else {
            let install = nix(host)?.args(["profile", "install", "--no-write-lock-file", &self.reference]);
            let outcome = host.run(install.in_directory(&self.checkout));
            if outcome.is_err() && has_removed {
                host.run(nix(host)?.args(["profile", "rollback"]))?;
            }
            outcome?;
        }
        self.superseded.clear();
        Ok(self)
    }

    pub fn uninstall(&self, host: &Host) -> Result {
        let mut ours = &self.built | &self.superseded;
        // `nix profile upgrade` may have built the checkout again.
        ours.extend(
            elements(host)?
                .into_iter()
                .filter(|element| self.is_rebuild(element))
                .flat_map(|element| element.paths),
        );
        if remove(host, &ours)? {
            host.info("The build stays in nix's store, until `nix-collect-garbage -d` is run");
        }
        let present = BTreeSet::from_iter(elements(host)?.into_iter().flat_map(|element| element.paths));
        for path in self.replaced.difference(&present) {
            if host.on_machine().exists(path)? {
                host.run(nix(host)?.args(["profile", "install", path]))?;
            } else {
                host.warn(format!("`{path}` cannot be put back, since the store no longer has it"));
            }
        }
        Ok(())
    }

    fn is_rebuild(&self, element: &Element) -> bool {
        let is_namesake =
            |path: &String| self.built.iter().any(|ours| package_name(ours) == package_name(path));
        element.is_from(&self.checkout) && element.paths.iter().any(is_namesake)
    }
}

impl Element {
    fn is_from(&self, checkout: &Path) -> bool {
        let checkout = checkout.to_string_lossy();
        self.description.split([' ', '\n', '#', '?']).any(|word| word.ends_with(&*checkout))
    }
}

pub fn nix(host: &Host) -> Result<Command> {
    let nix = Command::new("nix").args(["--extra-experimental-features", "nix-command flakes"]);
    Ok(nix.args(host.target()?.is_offline.then_some("--offline")))
}

fn elements(host: &Host) -> Result<Vec<Element>> {
    let list = host.query(nix(host)?.args(["profile", "list"]))?;
    // Before 2.17 each is a line.
    let separator = if list.contains("Store paths:") { "\n\n" } else { "\n" };
    let element = |description: &str| {
        let paths = description.split([' ', '\n', ',']).filter(|word| word.starts_with("/nix/store/"));
        Element { description: description.into(), paths: paths.map(Into::into).collect() }
    };
    Ok(list.split(separator).map(element).collect())
}

/// Takes those of `paths` out of the profile that are in it, and says whether any was.
fn remove(host: &Host, paths: &BTreeSet<String>) -> Result<bool> {
    let present = Vec::from_iter(elements(host)?.into_iter().flat_map(|element| &element.paths & paths));
    if present.is_empty() {
        return Ok(false);
    }
    host.run(nix(host)?.args(["profile", "remove"]).args(present)).map(|()| true)
}

/// A store path is `HASH-NAME-VERSION`, and the version starts at the first part that starts with no letter.
fn package_name(store_path: &str) -> Vec<&str> {
    let mut parts = store_path.split('-').skip(1);
    parts.next().into_iter().chain(parts.take_while(|part| part.starts_with(char::is_alphabetic))).collect()
}
