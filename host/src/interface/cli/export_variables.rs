//! `underlay export-variables` prints the installed steps' variables for a shell.

use indexmap::IndexMap;
use serde_json::json;

use super::options::{Format, Options};
use super::output::{self, Destination};
use crate::Result;
use crate::basics::variables;
use crate::operations::reports;

pub fn run(destination: &Destination, options: &Options) -> Result {
    let exports = reports::exported_variables(&options.session()?)?;
    let text = match options.format {
        Format::Json => output::json(&json!({"variables": IndexMap::<_, _>::from_iter(exports)}))?,
        Format::Text => exports
            .iter()
            .map(|(name, value)| format!("export {name}={}\n", variables::quote(value)))
            .collect(),
    };
    destination.write(&text)
}
