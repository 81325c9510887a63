//! Repairs and raises pins and locked files.

use super::grammar::Grammar;
use super::locked_files::Gone;
use super::proposal::Proposal;
use super::survey::{self, Goal, Pin, PinSurvey, Update};
use super::tools::{self, ToolPin};
use crate::basics::words;
use crate::documents::edit::Editor;
use crate::documents::lockfile::changes::{self, Change};
use crate::documents::lockfile::files;
use crate::documents::package_file::{BuildStep, Document, Reading};
use crate::operations::locking::Locking;
use crate::resolution::conflict::Conflict;
use crate::{Context, Error, Result};

pub struct Updated {
    pub proposal: Proposal,
    pub updates: Vec<Update>,
    /// The pins that would have gone further, if the others allowed it.
    pub held_back: Vec<Pin>,
    /// How the lockfile moves, if there is one.
    pub lock_changes: Vec<Change>,
}

/// Repairs the pins that do not resolve and the locked files that have gone, and raises what `locking.upgrade` covers.
pub fn update(locking: &Locking, original: &Document) -> Result<Updated> {
    let session = locking.session;
    session.machine.fetcher.cache.refresh();
    let tools = tools::survey(locking, original)?;
    for name in &locking.upgrade.packages {
        check_name(locking, original, &tools, name)?;
    }
    locking.warn_of_installed_steps(original, None)?;
    let mut gone = Gone::find(locking, original)?;
    let mut reopened = locking.upgrade.clone();
    reopened.packages.extend(locking.previous.iter().flat_map(|old| gone.among(old)).map(|file| file.name));

    // The tools come first, since nothing resolves while one of them cannot be downloaded.
    let mut editor = Editor::new(original);
    let mut updates = Vec::new();
    for tool in tools {
        let is_raised = locking.upgrade.covers(&tool.pin.name);
        updates.extend(tool.update(locking, &mut editor, is_raised)?);
    }
    let with_tools = editor.finish(&session.plugins, Reading::PackageFile)?;
    let survey = PinSurvey::new(Goal::Change(&locking.upgrade));
    locking.resolve_upgrading(&reopened, &with_tools, Some(&survey))?.map_err(Conflict::into_error)?;
    let (document, held_back) = repin(locking, &with_tools, survey.into_pins(), &mut updates)?;

    let lockfile = locking
        .resolve_upgrading(&reopened, &document, None)
        .and_then(|outcome| outcome.map_err(Conflict::into_error));
    let lockfile = lockfile.context(|| "The new pins do not resolve, so nothing is changed")?;
    gone.forget_those_of_snapshots(locking, &document, &lockfile);
    gone.require_replaced(locking, &lockfile)?;
    let lock_changes = locking.previous.iter().flat_map(|old| changes::between(old, &lockfile)).collect();
    Ok(Updated {
        proposal: Proposal { document, lockfile: Some(lockfile) },
        updates,
        held_back,
        lock_changes,
    })
}

/// The file with each pin's replacement, and the pins that are held back.
fn repin(
    locking: &Locking,
    document: &Document,
    pins: Vec<Pin>,
    updates: &mut Vec<Update>,
) -> Result<(Document, Vec<Pin>)> {
    let session = locking.session;
    let mut editor = Editor::new(document);
    let mut held_back: Vec<Pin> = Vec::new();
    for pin in pins {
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
    Ok((editor.finish(&session.plugins, Reading::PackageFile)?, held_back))
}

/// Fails unless a step that is not installed lists the name, or it is a tool's or a locked package's.
fn check_name(locking: &Locking, document: &Document, tools: &[ToolPin], name: &str) -> Result {
    let steps = &document.model.build_steps;
    let lists_it = |step: &&BuildStep| names_in(step).any(|listed| words::is_same_name(listed, name));
    if let Some(step) = steps.iter().filter(lists_it).min_by_key(|step| locking.is_installed(&step.name)) {
        return locking.require_planned(&step.name);
    }
    let mut unlisted =
        Vec::from_iter(locking.previous.iter().flat_map(files::all_of).map(|file| file.identity.name));
    unlisted.extend(tools.iter().map(|tool| tool.pin.name.clone()));
    let sections = steps.iter().flat_map(|step| &step.phases).flat_map(|phase| phase.sections.values());
    let needs = sections.flat_map(|section| &section.report.needs);
    unlisted.extend(needs.filter_map(|need| need.pinned_at.as_ref()?.steps().last().cloned()));
    if unlisted.iter().any(|other| words::is_same_name(other, name)) {
        return Ok(());
    }
    let hint = match words::closest(
        name,
        steps.iter().flat_map(names_in).chain(unlisted.iter().map(String::as_str)),
    ) {
        Some(likely) => format!("Did you mean `{likely}`?"),
        None => "A package that others need can be named once there is a lockfile that has it.".into(),
    };
    Err(Error::not_found(format!("`{}` does not list `{name}`", document.path.display())).hint(hint))
}

fn names_in(step: &BuildStep) -> impl Iterator<Item = &str> {
    let sections = step.phases.iter().flat_map(|phase| phase.sections.values());
    sections.flat_map(|section| &section.report.entries).map(|entry| entry.name.as_str())
}
