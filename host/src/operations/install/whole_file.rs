//! Installs every step of a file that is not installed yet.

use std::path::Path;

use super::{reproducible, source, step};
use crate::basics::words;
use crate::documents::history::Record;
use crate::documents::lockfile::LockedStep;
use crate::documents::package_file::{BuildStep, Document};
use crate::hosting::session::Session;
use crate::{Error, Result};

/// Returns the names of the steps that it has installed.
pub(crate) fn install_pending(
    session: &Session,
    package_file: &Path,
    lock_file: Option<&Path>,
) -> Result<Vec<String>> {
    session.machine.target_system.require_machine("Installing")?;
    session.plugins.ensure_none_rejected()?;
    let document = Document::open(package_file, &session.plugins)?;
    let mut pending =
        pending_steps(&document, &session.history.read_beside(&document.model, &session.plugins)?)?;
    if pending.is_empty() {
        return Ok(Vec::new());
    }

    let lockfile = source::lockfile_for(session, &document, &pending, lock_file)?;
    if let Some(lockfile) = &lockfile {
        pending.iter().try_for_each(|step| lockfile.fresh_step(step).map(drop))?;
        pending.sort_by_key(|step| lockfile.steps.iter().position(|locked| locked.name == step.name));
    }
    for (index, step) in pending.iter().enumerate() {
        step::announce_step(session, package_file, &step.name);
        let rehearsed = if session.machine.target().is_dry_run { &pending[..index] } else { &[] };
        let install = || step::install(session, &document, step, lockfile.as_ref(), rehearsed);
        if lock_file.is_some() { reproducible::around(session, install)? } else { install()? }
    }
    Ok(pending.iter().map(|step| step.name.clone()).collect())
}

/// A step that is installed in another form is an error, since passing over it would lose the change.
fn pending_steps<'a>(document: &'a Document, records: &[Record]) -> Result<Vec<&'a BuildStep>> {
    let (mut pending, mut installed) = (Vec::new(), Vec::new());
    for step in &document.model.build_steps {
        match records.iter().find(|record| record.step.name == step.name) {
            None => pending.push(step),
            Some(record) if LockedStep::of(&record.step)? == LockedStep::of(step)? => {
                installed.push(&step.name)
            }
            Some(record) => {
                return Err(Error::bad_input(format!(
                    "The step `{}` is installed in another form than the file has",
                    step.name
                ))
                .hint(format!(
                    "Put the change in a new step. Or remove `{}`, and the step is installed again.",
                    record.path.display()
                )));
            }
        }
    }
    match installed.len() {
        0 if pending.is_empty() => tracing::info!("`{}` lists nothing to install.", document.path.display()),
        0 => {}
        _ => tracing::info!("Installed already: {}.", words::quoted_list(installed)),
    }
    Ok(pending)
}
