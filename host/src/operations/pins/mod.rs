//! Finds stale pins, and changes the package file only once the result is known to resolve.

mod entries;
mod gone;
mod grammar;
mod relax;
mod survey;

pub use entries::{Addition, Removal, Selector};
pub use gone::explain_failure;
use serde::Serialize;
pub use survey::{Pin, Status};

use self::grammar::Grammar;
use self::survey::{Goal, PinSurvey};
use crate::basics::{limits, text, urls, words};
use crate::documents::edit::Editor;
use crate::documents::lockfile::{Lockfile, changes};
use crate::documents::package_file::{BuildStep, Document, Reading};
use crate::operations::locking::Locking;
use crate::os::changes::write_file;
use crate::resolution::conflict::Conflict;
use crate::{Context, Error, Result};

/// An edited package file that has not been written, and what it resolves to.
pub struct Proposal {
    pub document: Document,
    lockfile: Option<Lockfile>,
}

impl Proposal {
    /// Writes the package file if it has changed, and then the lockfile if there is one.
    pub fn write(&self, locking: &Locking, original: &Document) -> Result {
        let Document { path, source, .. } = &self.document;
        if source.text != original.source.text {
            let present = text::read_up_to(path, limits::TEXT_FILE_BYTES)?;
            if present.is_none_or(|present| present.text != original.source.text) {
                return Err(Error::new(format!("`{}` has changed meanwhile", path.display()))
                    .hint("Run the command again."));
            }
            write_file(path, &source.encode(&source.text)?)?;
        }
        let (Some(old), Some(new)) = (&locking.previous, &self.lockfile) else { return Ok(()) };
        let new = self.with_own_directories_hashed_anew(locking, new)?;
        new.write(&locking.path)?;
        changes::report(Some(old), &new);
        Ok(())
    }

    /// The package file may lie in a source directory that it installs, whose hash its edit has just changed.
    fn with_own_directories_hashed_anew(&self, locking: &Locking, lockfile: &Lockfile) -> Result<Lockfile> {
        let file = fs_err::canonicalize(&self.document.path)?;
        let mut holding_it = lockfile.artifacts();
        holding_it.retain(|artifact| {
            let directory = urls::local_path(&artifact.url).and_then(|path| path.canonicalize().ok());
            artifact.revision.is_none() && directory.is_some_and(|directory| file.starts_with(directory))
        });
        if holding_it.is_empty() {
            return Ok(lockfile.clone());
        }
        for artifact in holding_it {
            locking.session.machine.fetcher.hash_anew(artifact)?;
        }
        locking.lock(&self.document)
    }
}

pub struct PinReport {
    /// Every pin of the steps that are not installed.
    pub pins: Vec<Pin>,
    /// The conflicts that no change of pins would end.
    pub conflicts: Vec<Conflict>,
}

pub fn outdated(locking: &Locking, document: &Document) -> Result<PinReport> {
    locking.warn_of_installed_steps(document, None)?;
    locking.session.machine.fetcher.cache.refresh();
    let survey = PinSurvey::new(Goal::Report);
    let conflicts = locking.resolve_with(document, Some(&survey))?.err().unwrap_or_default();
    Ok(PinReport { pins: survey.into_pins(), conflicts })
}

/// One pin that `update` moves.
#[derive(Serialize)]
pub struct Update {
    #[serde(flatten)]
    pub pin: Pin,
    pub new_pin: String,
}

pub struct Updated {
    pub proposal: Proposal,
    pub updates: Vec<Update>,
    /// The pins that would have gone further, if the others allowed it.
    pub held_back: Vec<Pin>,
}

/// Repairs the pins that do not resolve, and raises those that `locking.upgrade` covers.
pub fn update(locking: &Locking, document: &Document) -> Result<Updated> {
    let session = locking.session;
    for name in &locking.upgrade.packages {
        check_name(locking, document, name)?;
    }
    locking.warn_of_installed_steps(document, None)?;
    session.machine.fetcher.cache.refresh();
    let survey = PinSurvey::new(Goal::Change(&locking.upgrade));
    locking.resolve_with(document, Some(&survey))?.map_err(Conflict::into_error)?;

    let mut editor = Editor::new(document);
    let mut updates = Vec::new();
    let mut held_back: Vec<Pin> = Vec::new();
    for pin in survey.into_pins() {
        let Some(replacement) = &pin.replacement else { continue };
        let is_same_package = |other: &Pin| {
            other.ecosystem == pin.ecosystem && other.cell == pin.cell && other.name == pin.name
        };
        if pin.newest.as_ref().is_some_and(|newest| *newest != replacement.version)
            && !held_back.iter().any(is_same_package)
        {
            held_back.push(pin.clone());
        }

        let entry = Grammar::of(session, &pin.ecosystem)?.repin(pin.entry.clone(), replacement)?;
        let mut has_changed = false;
        for (key, value) in entry.as_object().into_iter().flatten() {
            if let Some(text) = value.as_str().filter(|_| pin.entry[key] != *value) {
                editor.set(&pin.entry_place.at(key), text)?;
                has_changed = true;
            }
        }
        if has_changed {
            updates.push(Update { new_pin: survey::pin_text(&entry), pin });
        }
    }
    let edited = editor.finish(&session.plugins, Reading::PackageFile)?;
    let lockfile = locking.lock(&edited).context(|| "The new pins do not resolve, so nothing is changed")?;
    Ok(Updated { proposal: Proposal { document: edited, lockfile: Some(lockfile) }, updates, held_back })
}

/// Fails unless a step that is not installed lists the name.
fn check_name(locking: &Locking, document: &Document, name: &str) -> Result {
    let steps = &document.model.build_steps;
    let lists_it = |step: &&BuildStep| names_in(step).any(|listed| words::is_same_name(listed, name));
    if let Some(step) = steps.iter().filter(lists_it).min_by_key(|step| locking.is_installed(&step.name)) {
        return locking.require_planned(&step.name);
    }
    let hint = match words::closest(name, steps.iter().flat_map(names_in)) {
        Some(likely) => format!("Did you mean `{likely}`?"),
        None => "For a package that others need, use `underlay lock --upgrade-package`.".into(),
    };
    Err(Error::not_found(format!("`{}` does not list `{name}`", document.path.display())).hint(hint))
}

fn names_in(step: &BuildStep) -> impl Iterator<Item = &str> {
    let sections = step.phases.iter().flat_map(|phase| phase.sections.values());
    sections.flat_map(|section| &section.report.entries).map(|entry| entry.name.as_str())
}
