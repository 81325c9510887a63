//! Which lockfile an install follows: the user's, one that is made in memory, or none.

use std::path::Path;

use crate::Result;
use crate::documents::lockfile::Lockfile;
use crate::documents::lockfile::exclude_newer::ExcludeNewer;
use crate::documents::package_file::{BuildStep, Document};
use crate::hosting::session::Session;
use crate::operations::locking::Locking;

pub fn open(document: &Document, lock_file: &Path) -> Result<Lockfile> {
    let lockfile = Lockfile::open(lock_file)?;
    ExcludeNewer { of_file: document.exclude_newer(), of_flag: None }.check(&lockfile).map(|()| lockfile)
}

/// The package managers know nothing of `exclude_newer`, and cannot add an interpreter. So a plain install of
/// such a file is locked first.
pub fn resolve_if_needed(
    session: &Session,
    document: &Document,
    steps: &[&BuildStep],
) -> Result<Option<Lockfile>> {
    let is_automatic = document.is_in_short_form() || steps.iter().any(|step| step.must_be_resolved());
    if document.exclude_newer().is_none() && !is_automatic {
        return Ok(None);
    }

    let names = Vec::from_iter(steps.iter().map(|step| step.name.clone()));
    let outside_dry_run = session.machine.target().is_dry_run.then(|| session.for_resolving()).transpose()?;
    let mut locking =
        Locking::new(outside_dry_run.as_ref().unwrap_or(session), &document.path, None, &names)?;
    locking.history.retain(|record| !steps.iter().any(|step| record.gives_way_to(step)));
    let stored = locking.previous.take().filter(|_| is_automatic);
    if !is_automatic {
        tracing::info!("The file has `exclude_newer`, so the step is resolved first");
    } else if stored.is_some() {
        let path = locking.path.display();
        tracing::info!("The versions of `{path}` are preferred. With `--locked`, they are required.");
    }
    locking.lock_like(stored.as_ref(), document).map(Some)
}
