//! `underlay cache` shows, checks and empties the cache.

use indicatif::HumanBytes;
use serde_json::json;

use super::options::{Format, Options};
use super::output;
use crate::basics::words;
use crate::transfer::cache::{Listed, Tier, Upkeep};
use crate::{Error, Result};

#[derive(clap::Subcommand)]
pub enum CacheAction {
    /// Count the entries and their bytes, and the hits and misses of each tier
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

pub fn run(action: &CacheAction, options: &Options) -> Result {
    let missing =
        || Error::new("There is no home directory to hold a cache").hint("Name one with `--cache-dir`.");
    let cache = Upkeep(options.settings().cache_directory().ok_or_else(missing)?);
    match action {
        CacheAction::Stats => stats(&cache, options.format),
        CacheAction::Show { filter } => {
            let mut entries = cache.list();
            entries.retain(|entry| filter.as_ref().is_none_or(|text| entry.key.contains(text)));
            let row =
                |entry: &Listed| [entry.kind.into(), HumanBytes(entry.bytes).to_string(), entry.key.clone()];
            match options.format {
                Format::Json => output::print_json(&json!({"entries": entries})),
                Format::Text => output::print_table(["KIND", "SIZE", "KEY"], entries.iter().map(row)),
            }
        }
        CacheAction::Verify => {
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
        CacheAction::Clear => {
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
    let mut report = json!({"directory": cache.0});
    let mut size_rows = Vec::new();
    for (kind, label) in [("file", "files"), ("value", "values"), ("index", "indexes")] {
        let sizes =
            Vec::from_iter(entries.iter().filter(|entry| entry.kind == kind).map(|entry| entry.bytes));
        let bytes: u64 = sizes.iter().sum();
        report[label] = json!({"count": sizes.len(), "bytes": bytes});
        size_rows.push([label.into(), sizes.len().to_string(), HumanBytes(bytes).to_string()]);
    }

    let lookups = cache.lookups();
    let mut tier_rows = Vec::new();
    for tier in Tier::ALL {
        let tally = lookups.of(tier);
        report["tiers"][tier.name()] = json!(tally);
        tier_rows.push([tier.name().into(), tally.hits.to_string(), tally.misses.to_string()]);
    }

    if format == Format::Json {
        return output::print_json(&report);
    }
    output::print(&format!("{}\n", cache.0.display()))?;
    output::print_table(["KIND", "COUNT", "SIZE"], size_rows)?;
    output::print("\n")?;
    output::print_table(["TIER", "HITS", "MISSES"], tier_rows)
}
