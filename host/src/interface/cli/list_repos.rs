//! `underlay list-repos` lists the installed checkouts.

use serde_json::{Value, json};

use super::options::{Format, Options};
use super::output;
use crate::Result;
use crate::hosting::invocation::checkout;
use crate::systems::checkouts::record::Record;

pub fn run(options: &Options) -> Result {
    let records = checkout::installed(&options.session()?)?;
    match options.format {
        Format::Json => output::print_json(&json!({"repos": Vec::from_iter(records.iter().map(as_json))})),
        Format::Text => {
            output::print_table(["NAME", "PLUGINS", "FILES", "STATE", "SOURCE"], records.iter().map(row))
        }
    }
}

fn state(record: &Record) -> &'static str {
    if !record.is_complete {
        "interrupted"
    } else if record.strays.is_empty() && record.untracked_plugins.is_empty() {
        "installed"
    } else {
        "partly tracked"
    }
}

fn as_json(record: &Record) -> Value {
    json!({
        "name": record.name,
        "source": record.source,
        "rev": record.rev,
        "destination": record.destination,
        "plugins": record.plugins,
        "state": state(record),
        "files": Vec::from_iter(record.files.keys()),
        "untracked_files": record.strays,
    })
}

fn row(record: &Record) -> [String; 5] {
    let mut source = record.source.clone();
    source.extend(record.rev.as_ref().map(|rev| format!(" at {rev}")));
    source.extend(record.destination.as_ref().map(|path| format!(", in {}", path.display())));
    [
        record.name.clone(),
        record.plugins.join(", "),
        record.files.len().to_string(),
        state(record).into(),
        source,
    ]
}
