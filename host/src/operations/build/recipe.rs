//! All that makes one platform's image.

use std::collections::HashMap;
use std::path::PathBuf;

use underlay_plugin_api::Time;
use underlay_plugin_api::resolve::Artifact;

use super::base_image::BaseImage;
use super::installer::{Installer, Installers};
use super::layer::{self, Layer};
use super::{public_form, variables};
use crate::basics::platform::Platform;
use crate::basics::{source_date, urls};
use crate::documents::history::Naming;
use crate::documents::lockfile::{LockedStep, Lockfile, stale};
use crate::documents::package_file::{BuildStep, Document};
use crate::hosting::session::Session;
use crate::operations::install;
use crate::operations::locking::Locking;
use crate::resolution::timeline::Timeline;
use crate::{Error, Result};

/// The second day of 1980. A zip archive can hold no earlier time, in some time zone.
const EARLIEST_TIME: i64 = 315_619_200;

pub struct Recipe {
    pub platform: Platform,
    pub base: BaseImage,
    /// What the image and its files have in place of the clock's.
    pub time: Time,
    pub installer: Installer,
    /// The user's flags that say where things go in the image.
    pub install_flags: Vec<String>,
    pub layers: Vec<Layer>,
    pub variables: Vec<(String, String)>,
    /// Where the cache has each of the layers' files, once they are fetched.
    pub files: HashMap<Artifact, PathBuf>,
}

impl Recipe {
    pub fn plan(locking: &Locking, document: &Document, installers: &Installers) -> Result<Self> {
        let session = locking.session;
        let lockfile = locking.fresh(document)?;
        public_form::learn_secrets(session, &document.model.build_steps);
        let steps = steps_to_build(locking, document, lockfile)?;
        let mut base = BaseImage::open(locking, &document.directory()?)?;
        let time = match source_date::from_environment()? {
            Some(time) => time,
            None => time_of(&base, steps.first().and_then(|step| lockfile.step(&step.name))),
        };
        base.pack_if_it_is_a_directory(&session.machine, time)?;
        let installer = installers.for_target(session)?;

        let layers = layer::of_steps(locking, lockfile, &steps, &installer, time)?;
        layers.iter().try_for_each(|layer| require_local_files_as_locked(session, layer))?;
        let variables = variables::of_image(locking, &layers, &base)?;
        Ok(Self {
            platform: locking.platform(),
            base,
            time,
            installer,
            install_flags: install_flags(session),
            layers,
            variables,
            files: HashMap::new(),
        })
    }

    pub fn fetch(&mut self, locking: &Locking, document: &Document) -> Result {
        let lockfile = locking.fresh(document)?;
        let steps = steps_to_build(locking, document, lockfile)?;
        tracing::info!("Fetching what the cache lacks for {}", self.platform);
        let fetched = install::fetch_files(locking.session, document, &locking.history, lockfile, &steps)?;
        self.files = fetched.into_iter().map(|(artifact, path)| (artifact.clone(), path)).collect();
        Ok(())
    }
}

/// Those that are asked for and that the base lacks.
fn steps_to_build<'a>(
    locking: &Locking,
    document: &'a Document,
    lockfile: &Lockfile,
) -> Result<Vec<&'a BuildStep>> {
    let mut steps = Timeline::requested(&document.model, &locking.step_names)?;
    steps.iter().try_for_each(|step| require_no_other_of_its_name(locking, step))?;
    steps.retain(|step| !locking.is_installed(&step.name));
    let Some(last) = steps.last() else { return Ok(steps) };
    let is_left_out = |locked: &&LockedStep| {
        locked.transactions().next().is_some() && steps.iter().all(|step| step.name != locked.name)
    };
    match lockfile.steps.iter().take_while(|locked| locked.name != last.name).find(is_left_out) {
        None => Ok(steps),
        Some(earlier) => Err(Error::bad_input(format!(
            "`{}` was locked to come after `{}`, which the image would lack",
            last.name, earlier.name
        ))
        .hint("Build that step too, or lock the steps that you use with `--build-step`.")),
    }
}

/// A step that the base has is left out, which is only right if it is the same step.
fn require_no_other_of_its_name(locking: &Locking, step: &BuildStep) -> Result {
    let Some(record) = locking.history.iter().find(|record| record.step.name == step.name) else {
        return Ok(());
    };
    let addresses = &locking.session.machine.fetcher.addresses;
    let entry_of = |step| LockedStep::of(&public_form::of(step, addresses));
    if entry_of(step)? == entry_of(&record.step)? {
        return Ok(());
    }
    Err(Error::bad_input(format!(
        "The base has another step that is named `{}`, so the image would lack the file's",
        step.name
    ))
    .hint("Give the file's step another name, and run `underlay lock`."))
}

/// The cache still has a directory as it was locked, and whoever has just edited it would get the old code.
fn require_local_files_as_locked(session: &Session, layer: &Layer) -> Result {
    for artifact in
        layer.artifacts.iter().filter(|artifact| artifact.revision.is_none() && !artifact.is_checkout)
    {
        if urls::local_path(&artifact.url).is_some_and(|path| path.exists())
            && artifact.sha256 != Some(session.machine.fetcher.hash_anew(artifact)?)
        {
            return Err(stale(format!("`{}` has changed since it was locked", artifact.url)));
        }
    }
    Ok(())
}

/// Later steps have no say, since a change to one of them must not change the layers before it.
fn time_of(base: &BaseImage, first_step: Option<&LockedStep>) -> Time {
    let transactions = first_step.into_iter().flat_map(LockedStep::transactions);
    let readings =
        transactions.flat_map(|transaction| &transaction.repositories).map(|repository| repository.as_of);
    readings.chain(base.created()).fold(Time::from_seconds(EARLIEST_TIME), Ord::max)
}

fn install_flags(session: &Session) -> Vec<String> {
    let prefix = session.machine.target().prefix.as_ref().map(|path| format!("--prefix={}", path.display()));
    let history = session.unusual_history().map(|path| format!("--history-dir={}", path.display()));
    let naming = (session.history.naming() == Naming::Numbered).then(|| "--history-naming=numbered".into());
    [prefix, history, naming].into_iter().flatten().collect()
}
