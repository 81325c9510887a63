//! `underlay update` repairs or raises pins, and what the lockfile holds.

use std::collections::BTreeSet;

use serde_json::json;

use super::options::Options;
use super::output;
use super::resolution::Resolution;
use crate::Result;
use crate::basics::words;
use crate::documents::lockfile::changes::Change;
use crate::documents::package_file::Document;
use crate::operations::locking::joint::Joint;
use crate::operations::pins::{self, Pin, Update, Updated};
use crate::resolution::resolver::Upgrade;

#[derive(clap::Args)]
pub struct Args {
    /// Raise these pins or locked packages too
    #[arg(value_name = "NAME")]
    names: Vec<String>,

    #[command(flatten)]
    resolution: Resolution,

    /// Raise every pin and every locked package
    #[arg(long, conflicts_with = "names")]
    all: bool,

    /// Print the diff, and write nothing
    #[arg(long)]
    dry_run: bool,
}

pub fn run(args: &Args, options: &Options) -> Result {
    args.resolution.with(options, |request| {
        request.upgrade = Upgrade { everything: args.all, packages: args.names.clone() };
        request.open_as_locked(None, |joint| update(args, options, joint, request.document))
    })
}

fn update(args: &Args, options: &Options, joint: Joint, document: &Document) -> Result {
    let Updated { proposal, updates, held_back, lock_changes } = pins::update(joint, document)?;
    let diff = output::diff(document, &proposal.document);
    if !args.dry_run {
        proposal.write_for(joint, document)?;
    }
    let mut report = if args.dry_run && !updates.is_empty() {
        diff.trim_end().into()
    } else {
        summary(&updates, &held_back)
    };
    if !lock_changes.is_empty() {
        report += &moved_in_the_lockfile(&lock_changes.iter().map(|(_, change)| change).collect());
    }
    let lock_changes = Vec::from_iter(
        lock_changes
            .iter()
            .map(|(platform, change)| output::on_platform(change, platform, joint.lockings.len())),
    );
    output::conclude(
        options.format,
        &report,
        &json!({"updates": updates, "held_back": held_back, "diff": diff, "lock_changes": lock_changes}),
    )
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
        lines.push(table_row(cells));
    }
    for Pin { name, newest, newest_resolvable, .. } in held_back {
        let [newest, chosen] =
            [newest, newest_resolvable].map(|version| version.as_deref().unwrap_or_default());
        lines.push(format!(
            "\n`{name}` is held back at {chosen}: {newest} does not resolve with the other packages, \
             the constraints and hashes, or this interpreter."
        ));
    }
    lines.join("\n")
}

fn moved_in_the_lockfile(changes: &BTreeSet<&Change>) -> String {
    let mut text = format!("\n\nChange {} of the lockfile\n\n", words::counted(changes.len(), "file"));
    text += "| Package | Ecosystem | From | To |\n|---|---|---|---|";
    for Change { identity, from, to } in changes {
        let [from, to] =
            [from, to].map(|version| version.as_ref().map(|text| format!("`{text}`")).unwrap_or_default());
        text += &format!("\n{}", table_row([&identity.label(), &identity.environment(), &from, &to]));
    }
    text
}

fn table_row<const N: usize>(cells: [&String; N]) -> String {
    format!("| {} |", cells.map(|cell| cell.replace('|', r"\|")).join(" | "))
}
