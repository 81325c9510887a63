//! Names a checkout, and gets its files.

use std::path::PathBuf;

use underlay_plugin_api::Checkout;

use crate::basics::urls;
use crate::hosting::invocation::Invocation;
use crate::os::{files, git};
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
