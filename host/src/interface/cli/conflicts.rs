//! `underlay conflicts` lists the demands that cannot be met together.

use serde_json::json;
use underlay_plugin_api::ErrorKind;

use super::options::Options;
use super::output;
use super::resolution::Resolution;
use crate::basics::words;
use crate::{Error, Result};

pub fn run(resolution: &Resolution, options: &Options) -> Result {
    let conflicts = resolution
        .with(options, |locking, document| locking.resolve_with(document, None))?
        .err()
        .unwrap_or_default();
    let described = conflicts.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n");
    let report = if conflicts.is_empty() { "No conflicts." } else { described.trim_end() };
    output::conclude(options.format, report, &json!({"conflicts": conflicts}))?;
    if conflicts.is_empty() {
        Ok(())
    } else {
        Err(Error::new(format!("Found {}", words::counted(conflicts.len(), "conflict")))
            .of_kind(ErrorKind::Conflict))
    }
}
