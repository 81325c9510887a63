//! Installs every step of a file that is not installed yet.

use std::path::Path;

use super::step::{Installation, announce_step};
use super::{reproducible, source, summary};
use crate::basics::words;
use crate::documents::history::Record;
use crate::documents::history::renewal::{self, Receipt};
use crate::documents::lockfile::{LockedStep, Lockfile};
use crate::documents::package_file::{BuildStep, Document, short_form};
use crate::hosting::session::Session;
use crate::{Error, Result};

/// Returns the names of the steps that it has installed.
pub(crate) fn install_pending(
    session: &Session,
    package_file: &Path,
    lock_file: Option<&Path>,
) -> Result<Vec<String>> {
    let mut installation = Installation::begin(session, package_file, None)?;
    let document = installation.document.clone();
    let stored = lock_file.map(|path| source::open(&document, path)).transpose()?;
    let mut pending = pending_steps(session, &document, stored.as_ref())?;
    let lockfile = match stored {
        None if !pending.is_empty() => source::resolve_if_needed(session, &document, &pending)?,
        stored => stored,
    };
    if let Some(lockfile) = &lockfile {
        pending.iter().try_for_each(|step| lockfile.fresh_step(step).map(drop))?;
        pending.sort_by_key(|step| lockfile.steps.iter().position(|locked| locked.name == step.name));
    } else {
        installation.solve_ahead(&pending)?;
    }
    for step in &pending {
        announce_step(session, package_file, &step.name);
        let mut install = || installation.install(step, lockfile.as_ref());
        if lock_file.is_some() { reproducible::around(session, install)? } else { install()? }
    }
    Ok(pending.iter().map(|step| step.name.clone()).collect())
}

/// It logs the others. A step that is installed in another form is an error, since passing over it would lose the change.
fn pending_steps<'a>(
    session: &Session,
    document: &'a Document,
    lockfile: Option<&Lockfile>,
) -> Result<Vec<&'a BuildStep>> {
    let steps = &document.model.build_steps;
    let records = session.history.read(&session.plugins)?;
    let standing = renewal::standing(&records, &document.model);
    let (mut pending, mut installed) = (Vec::new(), Vec::new());
    for step in steps {
        let is_installed = match standing.iter().find(|record| record.step.name == step.name) {
            None => false,
            Some(record) if record.gives_way_to(step) => {
                let locked = lockfile.filter(|lockfile| lockfile.step(&step.name).is_some());
                let locked = locked.map(|lockfile| lockfile.fresh_step(step)).transpose()?;
                pending.is_empty() && Receipt::of(step, &session.history, &session.machine).covers(locked)?
            }
            Some(record) if LockedStep::of(&record.step)? == LockedStep::of(step)? => true,
            Some(record) => return Err(in_another_form(record, document)),
        };
        if is_installed { installed.push(&step.name) } else { pending.push(step) }
    }

    for Record { step: old, .. } in records.iter().filter(|_| document.is_in_short_form()) {
        if short_form::has_made(old) && steps.iter().all(|step| step.name != old.name) {
            summary::warn_of_unlisted(old, None);
        }
    }
    if !installed.is_empty() {
        tracing::info!("Installed already: {}.", words::quoted_list(installed));
    } else if pending.is_empty() {
        tracing::info!("`{}` lists nothing to install.", document.path.display());
    }
    Ok(pending)
}

fn in_another_form(record: &Record, document: &Document) -> Error {
    let first_way = if document.is_in_short_form() {
        "Use `build_steps`, with names that history lacks"
    } else {
        "Put the change in a new step"
    };
    Error::bad_input(format!(
        "The step `{}` is installed in another form than the file has",
        record.step.name
    ))
    .hint(format!("{first_way}. Or remove `{}`, and the step is installed again.", record.path.display()))
}
