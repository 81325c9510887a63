//! `underlay fetch` downloads a lockfile's files into the cache.

use indexmap::IndexMap;
use indicatif::HumanBytes;
use serde_json::json;

use super::options::Options;
use super::output;
use super::resolution::Resolution;
use crate::basics::words;
use crate::operations::install;
use crate::resolution::timeline::Timeline;
use crate::{Error, Result};

pub fn run(resolution: &Resolution, options: &Options) -> Result {
    resolution.with(options, |request| {
        let directory = request.session.machine.fetcher.cache.lasting_directory().ok_or_else(|| {
            Error::new("There is no cache directory that can be written").hint("Name one with `--cache-dir`.")
        })?;
        let steps = Timeline::requested(&request.document.model, &request.step_names)?;
        let mut files = IndexMap::new();
        request.open_stored(|joint| {
            for locking in joint.lockings {
                let Some(lockfile) = &locking.previous else { continue };
                lockfile.warn_of_unlocked_phases("the cache");
                let fetched =
                    install::fetch(locking.session, request.document, &locking.history, lockfile, &steps)?;
                files.extend(fetched.into_iter().map(|(artifact, bytes)| (artifact.clone(), bytes)));
            }
            Ok(())
        })?;
        let bytes = files.values().sum();
        let summary = format!(
            "`{}` has all {} ({}).",
            directory.display(),
            words::counted(files.len(), "file"),
            HumanBytes(bytes)
        );
        let artifacts = Vec::from_iter(files.keys());
        output::conclude(
            options.format,
            &summary,
            &json!({"cache_dir": directory, "bytes": bytes, "artifacts": artifacts}),
        )
    })
}
