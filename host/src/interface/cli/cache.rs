use indicatif::HumanBytes;
use serde_json::json;

use super::options::{Format, Options};
use super::output;
use crate::basics::words;
use crate::transfer::cache::{Listed, Upkeep};
use crate::{Error, Result};

#[derive(clap::Subcommand)]
pub enum Action {
    /// Count the entries and their bytes
    Stats,
    /// List the entries
    Show {
        /// Only those whose key contains this
        filter: Option<String>,
    },
    /// Check every entry, and remove the damaged ones
    Verify,
    /// Remove every entry
    Clear,
}

pub fn run(action: &Action, options: &Options) -> Result {
    let missing =
        || Error::new("There is no home directory to hold a cache").hint("Name one with `--cache-dir`.");
    let cache = Upkeep(options.settings().cache_directory().ok_or_else(missing)?);
    match action {
        Action::Stats => stats(&cache, options.format),
        Action::Show { filter } => {
            let mut entries = cache.list();
            entries.retain(|entry| filter.as_ref().is_none_or(|text| entry.key.contains(text)));
            let row =
                |entry: &Listed| [entry.kind.into(), HumanBytes(entry.bytes).to_string(), entry.key.clone()];
            match options.format {
                Format::Json => output::print_json(&json!({"entries": entries})),
                Format::Text => output::print_table(["KIND", "SIZE", "KEY"], entries.iter().map(row)),
            }
        }
        Action::Verify => {
            let (whole, damaged) = cache.verify();
            let summary = format!("Whole: {whole}. Damaged: {}.", damaged.len());
            output::conclude(options.format, &summary, &json!({"whole": whole, "damaged": damaged}))?;
            if damaged.is_empty() {
                return Ok(());
            }
            Err(Error::new(format!("The cache had {}", words::counted(damaged.len(), "damaged item")))
                .because(damaged.join("\n"))
                .hint("They are removed, and will be made again when they are needed."))
        }
        Action::Clear => {
            cache.clear()?;
            output::conclude(
                options.format,
                &format!("Cleared `{}`.", cache.0.display()),
                &json!({"cleared": cache.0}),
            )
        }
    }
}

fn stats(cache: &Upkeep, format: Format) -> Result {
    let entries = cache.list();
    let totals = [("file", "files"), ("value", "values"), ("index", "indexes")].map(|(kind, label)| {
        let own = || entries.iter().filter(|entry| entry.kind == kind);
        (label, own().count(), own().map(|entry| entry.bytes).sum::<u64>())
    });
    if format == Format::Json {
        let mut report = json!({"directory": cache.0});
        totals
            .iter()
            .for_each(|(label, count, bytes)| report[label] = json!({"count": count, "bytes": bytes}));
        return output::print_json(&report);
    }
    output::print(&format!("{}\n", cache.0.display()))?;
    let rows =
        totals.map(|(label, count, bytes)| [label.into(), count.to_string(), HumanBytes(bytes).to_string()]);
    output::print_table(["KIND", "COUNT", "SIZE"], rows)
}
