//! Repairs and raises pins and locked files.

use super::locked_files::Gone;
use super::proposal::Proposal;
use super::repinning::Repinning;
use super::survey::{Pin, Update};
use super::tools::{self, ToolPin};
use crate::basics::platform::Platform;
use crate::basics::words;
use crate::documents::edit::Editor;
use crate::documents::lockfile::changes::{self, Change};
use crate::documents::lockfile::{Part, files};
use crate::documents::package_file::{BuildStep, Document, Reading};
use crate::operations::locking::joint::Joint;
use crate::resolution::resolver::Upgrade;
use crate::{Context, Error, Result};

pub struct Updated {
    pub proposal: Proposal,
    pub updates: Vec<Update>,
    /// The pins that would have gone further, if the others allowed it.
    pub held_back: Vec<Pin>,
    /// How the lockfile moves, if there is one.
    pub lock_changes: Vec<(Platform, Change)>,
}

/// Repairs the pins that do not resolve and the locked files that have gone, and raises what the lockings' `upgrade` covers.
pub fn update(joint: Joint, original: &Document) -> Result<Updated> {
    let first = joint.first();
    first.session.machine.fetcher.cache.refresh();
    let tools = tools::survey(first, original)?;
    for name in &first.upgrade.packages {
        check_name(joint, original, &tools, name)?;
    }
    first.warn_of_installed_steps(original, None)?;
    let gone = joint.each(|locking| Gone::find(locking, original))?;
    let mut reopened = first.upgrade.clone();
    for (locking, gone) in joint.lockings.iter().zip(&gone) {
        reopened
            .packages
            .extend(locking.previous.iter().flat_map(|old| gone.among(old)).map(|file| file.name));
    }

    // The tools come first, since nothing resolves while one of them cannot be downloaded.
    let mut editor = Editor::new(original);
    let mut updates = Vec::new();
    for tool in tools {
        let is_raised = first.upgrade.covers(&tool.pin.name);
        updates.extend(tool.update(first, &mut editor, is_raised)?);
    }
    let document = editor.finish(&first.session.plugins, Reading::PackageFile)?;
    let mut repinning = Repinning { document, updates, held_back: Vec::new() };
    joint.each(|locking| repinning.suit(locking, &first.upgrade, &reopened))?;
    // The last platform may have moved a pin to where the others cannot follow.
    let others = Joint { lockings: &joint.lockings[..joint.lockings.len() - 1], ..joint };
    others.each(|locking| repinning.suit(locking, &Upgrade::default(), &reopened))?;
    let Repinning { document, updates, held_back } = repinning;

    let parts =
        joint.lock(&reopened, &document).context(|| "The new pins do not resolve, so nothing is changed")?;
    let mut lock_changes = Vec::new();
    for ((locking, mut gone), Part { lockfile, .. }) in joint.lockings.iter().zip(gone).zip(&parts) {
        gone.forget_those_of_snapshots(locking, &document, lockfile);
        gone.require_replaced(locking, lockfile)?;
        let changes = locking.previous.iter().flat_map(|old| changes::between(old, lockfile));
        lock_changes.extend(changes.map(|change| (locking.platform(), change)));
    }
    Ok(Updated { proposal: Proposal { document, parts: Some(parts) }, updates, held_back, lock_changes })
}

/// Fails unless a step that is not installed lists the name, or it is a tool's or a locked package's.
fn check_name(joint: Joint, document: &Document, tools: &[ToolPin], name: &str) -> Result {
    let locking = joint.first();
    let steps = &document.model.build_steps;
    let lists_it = |step: &&BuildStep| names_in(step).any(|listed| words::is_same_name(listed, name));
    if let Some(step) = steps.iter().filter(lists_it).min_by_key(|step| locking.is_installed(&step.name)) {
        return locking.require_planned(&step.name);
    }
    let lockfiles = joint.lockings.iter().flat_map(|locking| &locking.previous);
    let mut unlisted = Vec::from_iter(lockfiles.flat_map(files::all_of).map(|file| file.identity.name));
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
