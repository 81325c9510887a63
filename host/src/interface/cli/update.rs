//! `underlay update` repairs or raises pins.

use serde_json::json;

use super::options::Options;
use super::output;
use super::resolution::Resolution;
use crate::Result;
use crate::basics::words;
use crate::operations::pins::{self, Pin, Update, Updated};
use crate::resolution::resolver::Upgrade;

#[derive(clap::Args)]
pub struct Args {
    /// Raise these pins too
    #[arg(value_name = "NAME")]
    names: Vec<String>,

    #[command(flatten)]
    resolution: Resolution,

    /// Raise every pin
    #[arg(long, conflicts_with = "names")]
    all: bool,

    /// Print the diff, and write nothing
    #[arg(long)]
    dry_run: bool,
}

pub fn run(args: &Args, options: &Options) -> Result {
    args.resolution.with(options, |locking, document| {
        locking.follow_locked_steps(document, None);
        locking.upgrade = Upgrade { everything: args.all, packages: args.names.clone() };
        let Updated { proposal, updates, held_back } = pins::update(locking, document)?;
        let diff = output::diff(document, &proposal.document);
        if !args.dry_run {
            proposal.write(locking, document)?;
        }
        let report = if args.dry_run && !updates.is_empty() {
            diff.trim_end().into()
        } else {
            summary(&updates, &held_back)
        };
        output::conclude(
            options.format,
            &report,
            &json!({"updates": updates, "held_back": held_back, "diff": diff}),
        )
    })
}

/// Markdown, for a pull request.
fn summary(updates: &[Update], held_back: &[Pin]) -> String {
    let mut lines = vec!["No pin needs to change.".to_owned()];
    if !updates.is_empty() {
        lines = vec![
            format!("Update {}\n", words::counted(updates.len(), "pin")),
            "| Package | Ecosystem | Step | From | To | Old pin |\n|---|---|---|---|---|---|".into(),
        ];
    }
    for Update { pin: Pin { name, ecosystem, build_step, pinned, status, .. }, new_pin } in updates {
        let cells =
            [name, ecosystem, build_step, &format!("`{pinned}`"), &format!("`{new_pin}`"), &status.label()];
        lines.push(format!("| {} |", cells.map(|cell| cell.replace('|', r"\|")).join(" | ")));
    }
    for Pin { name, newest, newest_resolvable, .. } in held_back {
        let [newest, chosen] =
            [newest, newest_resolvable].map(|version| version.as_deref().unwrap_or_default());
        lines.push(format!("\n`{name}` is held back at {chosen}: {newest} does not resolve with the other packages, the constraints and hashes, or this interpreter."));
    }
    lines.join("\n")
}
