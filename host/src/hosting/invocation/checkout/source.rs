//! Gets a checkout's files, and makes the copies that are built in.

use std::path::{Path, PathBuf};

use underlay_plugin_api::{Checkout, FileChange};

use crate::basics::urls;
use crate::hosting::invocation::Invocation;
use crate::os::{files, git};
use crate::systems::machine::Machine;
use crate::{Error, Result};

fn is_url(looking: &Invocation, source: &str) -> bool {
    let has_scheme_or_server = source.split_once(':').is_some_and(|(before, _)| !before.contains('/'));
    has_scheme_or_server && !looking.base_directory.join(source).is_dir()
}

/// The source as its record has it: the same text from any working directory, with no credentials.
pub fn public_form(looking: &Invocation, source: &str) -> String {
    if is_url(looking, source) {
        return looking
            .session
            .machine
            .fetcher
            .addresses
            .without_credentials(source.trim_start_matches("git+"));
    }
    files::without_links(&looking.base_directory.join(source)).to_string_lossy().into()
}

/// Without what git takes for optional at the end of an address.
pub fn stem(source: &str) -> &str {
    source.trim_end_matches('/').trim_end_matches(".git").trim_end_matches('/')
}

/// The last part of a source in its public form.
pub fn name_of(source: &str) -> String {
    let last = stem(source).rsplit('/').next().unwrap_or_default();
    match source.starts_with('/') {
        true if files::is_plain_name(last) => last.into(),
        true => "checkout".into(),
        false => urls::file_name(last.rsplit(':').next().unwrap_or_default()),
    }
}

/// The checkout's directory, which is a fresh clone for a URL or a revision.
pub fn obtain(looking: &Invocation, checkout: &Checkout) -> Result<PathBuf> {
    let Checkout { source, rev, directory, .. } = checkout;
    let machine = &looking.session.machine;
    let local = looking.base_directory.join(source);
    let url = match directory {
        Some(directory) => return Ok(fs_err::canonicalize(directory)?),
        None if is_url(looking, source) => machine.mirrored(source.trim_start_matches("git+")),
        None if !local.is_dir() => {
            return Err(Error::not_found(format!("`{source}` is neither a directory nor a git URL")));
        }
        None if rev.is_none() => return Ok(fs_err::canonicalize(local)?),
        None => fs_err::canonicalize(local)?.to_string_lossy().into(),
    };
    // A dry run clones too: there is nothing to detect otherwise.
    let clone = machine.real_temp_directory(None)?.join(name_of(&public_form(looking, source)));
    git::clone(&url, rev.as_deref(), &clone).map(|()| clone)
}

/// Copies the checkout into the empty directory `top`, under `name`, and returns the copy's path.
///
/// A project that is part of a larger one may read `../common`, so links stand for what lies around it.
pub fn copy(machine: &Machine, checkout: &Path, name: &str, top: &Path) -> Result<PathBuf> {
    let has_surroundings = !machine.is_own(checkout) && !machine.target().is_dry_run;
    let Some(outermost) = surroundings(checkout).filter(|_| has_surroundings) else {
        let copy = top.join(name);
        return machine.change(&copy, &FileChange::CopyTree { from: checkout.into() }).map(|()| copy);
    };
    let copy = top.join(checkout.strip_prefix(outermost)?);
    machine.change(&copy, &FileChange::CopyTree { from: checkout.into() })?;
    for above in checkout.ancestors().skip(1).take_while(|above| above.starts_with(outermost)) {
        for neighbour in files::list(above).iter().filter(|neighbour| !checkout.starts_with(neighbour)) {
            fs_err::os::unix::fs::symlink(neighbour, top.join(neighbour.strip_prefix(outermost)?))?;
        }
    }
    Ok(copy)
}

/// The top of the git repository that the checkout is a part of, or else the directory above it.
fn surroundings(checkout: &Path) -> Option<&Path> {
    let repository = checkout.ancestors().find(|above| above.join(".git").exists());
    repository.filter(|top| *top != checkout).or(checkout.parent())
}
