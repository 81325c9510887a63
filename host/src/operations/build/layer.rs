//! A build step as the image sees it. It holds nothing of later steps, no comment and no credential.

use std::collections::BTreeSet;
use std::path::PathBuf;

use sha2::{Digest, Sha256};
use underlay_plugin_api::Time;
use underlay_plugin_api::resolve::Artifact;

use super::installer::Installer;
use super::public_form;
use crate::basics::yaml;
use crate::documents::lockfile::{LOCK_AGAIN, LockedEnvironment, LockedStep, Lockfile, Part, Parts};
use crate::documents::package_file::{BuildStep, PackageFile};
use crate::hosting::session::Session;
use crate::operations::locking::Locking;
use crate::transfer::cache::sha256_of;
use crate::{Error, Result};

pub struct Layer {
    pub step: BuildStep,
    pub inputs: Inputs,
    pub key: String,
    pub artifacts: Vec<Artifact>,
}

/// What a layer is made from, besides the layers below it. The lockfile stands for the downloads.
pub struct Inputs {
    pub time: Time,
    pub package_file: String,
    pub lockfile: String,
    pub plugins: Vec<PathBuf>,
}

impl Inputs {
    /// It has underlay's version and not its bytes, or everyone who compiled it would get another image.
    pub fn key(&self) -> Result<String> {
        let Self { time, package_file, lockfile, plugins } = self;
        let plugins = plugins.iter().map(|file| sha256_of(file)).collect::<Result<BTreeSet<_>>>()?;
        let all = (env!("CARGO_PKG_VERSION"), time, package_file, lockfile, plugins);
        Ok(sha256_of_text(&serde_json::to_string(&all)?))
    }
}

pub fn sha256_of_text(text: &str) -> String {
    hex::encode(Sha256::digest(text))
}

pub fn of_steps(
    locking: &Locking,
    lockfile: &Lockfile,
    steps: &[&BuildStep],
    installer: &Installer,
    time: Time,
) -> Result<Vec<Layer>> {
    let session = locking.session;
    let is_base_pinned = locking.base.as_ref().is_some_and(|base| base.digest.is_some());
    let mut so_far = Lockfile { environments: Vec::new(), steps: Vec::new(), ..lockfile.clone() };
    let mut ecosystems = BTreeSet::new();
    let mut layers = Vec::new();
    for written in steps {
        let locked = lockfile.fresh_step(written)?;
        require_all_locked(session, written, locked)?;
        let step = public_form::of(written, &session.machine.fetcher.addresses);
        public_form::warn_of_changed_variables(written, &step);
        so_far
            .steps
            .push(LockedStep { digest: LockedStep::of(&step)?.digest, ..without_repositories(locked) });
        so_far.environments = environments_so_far(lockfile, &so_far, is_base_pinned);

        ecosystems.extend(written.phases.iter().flat_map(|phase| phase.sections.keys()));
        ecosystems.extend(locked.transactions().map(|transaction| &transaction.ecosystem));
        let has_checkouts = locked.artifacts().iter().any(|artifact| artifact.is_checkout);
        let mut parts = Parts::default();
        parts.put(Part { base: None, lockfile: so_far.clone() });
        let inputs = Inputs {
            time,
            package_file: yaml::to_string(&PackageFile::of_step(step.clone()))?,
            lockfile: parts.text()?,
            plugins: vendors_plugins(session, &ecosystems, has_checkouts, installer)?,
        };
        let artifacts = locked.artifacts().into_iter().cloned().collect();
        layers.push(Layer { step, key: inputs.key()?, inputs, artifacts });
    }
    Ok(layers)
}

fn require_all_locked(session: &Session, step: &BuildStep, locked: &LockedStep) -> Result {
    let Some((phase, _)) = step.phases.iter().zip(&locked.phases).find(|(_, locked)| locked.is_unlocked)
    else {
        return Ok(());
    };
    let key = phase.section().map_or("", |(key, _)| key);
    let hint = match session.plugins.adapter_of(key) {
        Some(_) => LOCK_AGAIN,
        None => {
            "Build the other steps, and run `underlay install` for this one in a Dockerfile that starts `FROM` them."
        }
    };
    Err(Error::bad_input(format!(
        "The phase `{}` of `{}` cannot be built into an image",
        phase.name, step.name
    ))
    .because(format!("no lockfile covers its `{key}` section, and a build has no network"))
    .hint(hint))
}

/// They only serve downloads, and have the time at which they were last read.
fn without_repositories(locked: &LockedStep) -> LockedStep {
    let mut step = locked.clone();
    for transaction in step.phases.iter_mut().flat_map(|phase| &mut phase.transactions) {
        transaction.repositories.clear();
    }
    step
}

/// An environment's base lists the packages that any step uses, so a later step would show in it.
fn environments_so_far(whole: &Lockfile, so_far: &Lockfile, is_base_pinned: bool) -> Vec<LockedEnvironment> {
    let mut environments = Vec::new();
    for environment in &whole.environments {
        let own =
            Vec::from_iter(so_far.transactions().map(|(.., own)| own).filter(|own| environment.owns(own)));
        // A base with a digest cannot have changed, so the check of a whole base can wait for its first use.
        if own.is_empty() && (is_base_pinned || !environment.is_whole_base) {
            continue;
        }
        let mut environment = LockedEnvironment { target: Default::default(), ..environment.clone() };
        if !environment.is_whole_base {
            environment
                .base
                .retain(|name, _| own.iter().any(|transaction| transaction.keeps.contains_key(name)));
        }
        environments.push(environment);
    }
    environments
}

/// Only those that can have a part in the install, since each is in the key.
fn vendors_plugins(
    session: &Session,
    ecosystems: &BTreeSet<&String>,
    has_checkouts: bool,
    installer: &Installer,
) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for plugin in session.plugins.iter() {
        let has_a_section = ecosystems.iter().any(|key| plugin.section_key() == Some(key));
        let may_build = has_checkouts && !plugin.manifest.layer_capabilities.is_empty();
        if has_a_section || may_build || !plugin.manifest.provided_capabilities.is_empty() {
            files.extend(installer.file_of(plugin, &session.machine.target_system)?);
        }
    }
    Ok(files)
}
