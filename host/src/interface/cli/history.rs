//! `underlay history` lists the installed steps.

use serde_json::json;

use super::options::{Format, Options};
use super::output;
use crate::Result;
use crate::documents::history::Record;
use crate::documents::package_file::Phase;

pub fn run(options: &Options) -> Result {
    let session = options.session()?;
    let records = session.history.read(&session.plugins)?;
    match options.format {
        Format::Json => output::print_json(
            &json!({"build_steps": Vec::from_iter(records.iter().map(|record| &record.step))}),
        ),
        Format::Text => output::print_table(["BUILD STEP", "PHASES", "FILE"], records.iter().map(row)),
    }
}

fn row(Record { step, path, .. }: &Record) -> [String; 3] {
    let describe =
        |phase: &Phase| format!("{} ({})", phase.name, phase.section().map_or("variables", |(key, _)| key));
    [
        step.name.clone(),
        step.phases.iter().map(describe).collect::<Vec<_>>().join(", "),
        path.display().to_string(),
    ]
}
