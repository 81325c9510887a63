//! Finds stale pins, and changes the package file only once the result is known to resolve.

mod entries;
mod gone;
mod relax;
mod survey;

pub use entries::{Addition, Removal, Selector};
pub use gone::explain_failure;
use serde::Serialize;
use serde_json::Value;
pub use survey::{Pin, Status};
use underlay_plugin_api::protocol::{AdapterCall, PluginCall};
use underlay_plugin_api::resolve::Candidate;

use self::survey::{Goal, Survey};
use crate::basics::{limits, text, words};
use crate::documents::edit::Editor;
use crate::documents::lockfile::{Lockfile, changes};
use crate::documents::package_file::{BuildStep, Document, Reading};
use crate::documents::scope::Scope;
use crate::hosting::invocation::Invocation;
use crate::hosting::session::Session;
use crate::operations::locking::Locking;
use crate::os::changes::write_file;
use crate::resolution::Conflict;
use crate::{Error, Result};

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
        match (&locking.previous, &self.lockfile) {
            (Some(old), Some(new)) => new.write(&locking.path).map(|()| changes::report(Some(old), new)),
            _ => Ok(()),
        }
    }
}

/// Every pin of the steps that are not installed, and the conflicts that no change of pins would end.
pub fn outdated(locking: &Locking, document: &Document) -> Result<(Vec<Pin>, Vec<Conflict>)> {
    locking.warn_of_installed_steps(document, None)?;
    locking.session.machine.fetcher.cache.refresh();
    let survey = Survey::new(Goal::Report);
    let conflicts = locking.resolve(document, Some(&survey))?.err().unwrap_or_default();
    Ok((survey.into_pins(), conflicts))
}

/// One pin that `update` moves.
#[derive(Serialize)]
pub struct Update {
    #[serde(flatten)]
    pub pin: Pin,
    pub new_pin: String,
}

/// Repairs the pins that do not resolve, and raises those that `locking.upgrade` covers. Also returns
/// the pins that it would have raised further, if the others allowed it.
pub fn update(locking: &Locking, document: &Document) -> Result<(Proposal, Vec<Update>, Vec<Pin>)> {
    let session = locking.session;
    locking.upgrade.packages.iter().try_for_each(|name| check_name(locking, document, name))?;
    locking.warn_of_installed_steps(document, None)?;
    session.machine.fetcher.cache.refresh();
    let survey = Survey::new(Goal::Change(&locking.upgrade));
    locking.resolve(document, Some(&survey))?.map_err(Conflict::into_error)?;

    let (mut editor, mut updates, mut held_back) = (Editor::new(document), Vec::new(), Vec::new());
    for pin in survey.into_pins() {
        let Some(replacement) = &pin.replacement else { continue };
        let entry = repin(session, &pin.ecosystem, pin.entry.clone(), replacement)?;
        let changes =
            entry.as_object().into_iter().flatten().filter(|(key, value)| pin.entry[*key] != **value);
        let mut changes = changes.filter_map(|(key, value)| Some((key, value.as_str()?))).peekable();
        let is_noted = held_back
            .iter()
            .any(|it: &Pin| (&it.ecosystem, &it.cell, &it.name) == (&pin.ecosystem, &pin.cell, &pin.name));
        if !is_noted && pin.newest.as_ref().is_some_and(|newest| *newest != replacement.version) {
            held_back.push(pin.clone());
        }
        if changes.peek().is_some() {
            changes.try_for_each(|(key, value)| editor.set(&pin.entry_place.at(key), value))?;
            updates.push(Update { new_pin: survey::pin_text(&entry), pin });
        }
    }
    let edited = editor.finish(&session.plugins, Reading::PackageFile)?;
    let lockfile = locking
        .lock(&edited)
        .map_err(|error| error.context("The new pins do not resolve, so nothing is changed"))?;
    Ok((Proposal { document: edited, lockfile: Some(lockfile) }, updates, held_back))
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
    Err(Error::new(format!("`{}` does not list `{name}`", document.path.display())).hint(hint))
}

fn names_in(step: &BuildStep) -> impl Iterator<Item = &str> {
    let sections = step.phases.iter().flat_map(|phase| phase.sections.values());
    sections.flat_map(|section| &section.report.entries).map(|entry| entry.name.as_str())
}

fn repin(session: &Session, ecosystem: &str, entry: Value, candidate: &Candidate) -> Result<Value> {
    ask_adapter(session, ecosystem, AdapterCall::Repin { entry, candidate: candidate.clone() })
}

fn ask_adapter(session: &Session, ecosystem: &str, call: AdapterCall) -> Result<Value> {
    let plugin = session.plugins.adapter_of(ecosystem).ok_or_else(|| {
        Error::new(format!("No plugin resolves `{ecosystem}` packages")).hint(format!(
            "The ecosystems are {}.",
            words::quoted_list(session.plugins.adapters().map(|(key, _)| key))
        ))
    })?;
    Invocation::looking(session, &Scope::default(), ".".as_ref()).ask(plugin, PluginCall::Adapter(call))
}
