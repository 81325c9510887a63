//! `underlay fetch` downloads a lockfile's files into the cache.

use indicatif::HumanBytes;
use serde_json::json;

use super::options::Options;
use super::output;
use super::resolution::Resolution;
use crate::basics::words;
use crate::documents::lockfile::Lockfile;
use crate::operations::install;
use crate::resolution::timeline::Timeline;
use crate::{Error, Result};

pub fn run(resolution: &Resolution, options: &Options) -> Result {
    resolution.with(options, |locking, document| {
        let directory = locking.session.machine.fetcher.cache.lasting_directory().ok_or_else(|| {
            Error::new("There is no cache directory that can be written").hint("Name one with `--cache-dir`.")
        })?;
        let lockfile = Lockfile::open(&locking.path)?;
        let steps = Timeline::requested(&document.model, &locking.step_names)?;
        let files = install::fetch(locking.session, document, &locking.history, &lockfile, &steps)?;
        let bytes = files.iter().map(|(_, bytes)| bytes).sum();
        let summary = format!(
            "`{}` has all {} ({}).",
            directory.display(),
            words::counted(files.len(), "file"),
            HumanBytes(bytes)
        );
        let artifacts = Vec::from_iter(files.iter().map(|(artifact, _)| artifact));
        output::conclude(
            options.format,
            &summary,
            &json!({"cache_dir": directory, "bytes": bytes, "artifacts": artifacts}),
        )
    })
}
