//! `underlay outdated` compares each pin, each locked file and the base with the versions that exist.

use indexmap::IndexSet;
use serde_json::json;

use super::options::{Format, Options};
use super::output;
use super::resolution::Resolution;
use crate::basics::words;
use crate::operations::pins::{self, FileReport, PendingUpgrade, Pin, PinReport, Status};
use crate::resolution::conflict::Conflict;
use crate::{Error, Result};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    resolution: Resolution,

    /// Fail if a pin or a locked file can no longer be installed
    #[arg(long)]
    check: bool,
}

pub fn run(args: &Args, options: &Options) -> Result {
    let PinReport { pins, tools, conflicts, locked, security_upgrades } =
        args.resolution.with(options, |locking, document| {
            locking.follow_locked_steps(document, None);
            pins::outdated(locking, document)
        })?;
    match options.format {
        Format::Json => output::print_json(&json!({
            "pins": pins,
            "tools": tools,
            "conflicts": conflicts,
            "locked": locked,
            "security_upgrades": security_upgrades,
        }))?,
        Format::Text => {
            let header = ["ECOSYSTEM", "NAME", "PINNED", "RESOLVES", "NEWEST", "STATUS", "PLACE"];
            output::print_table(header, pins.iter().chain(&tools).cloned().map(row))?;
            print_locked_files(&locked)?;
            print_security_upgrades(&security_upgrades)?;
        }
    }
    if !conflicts.is_empty() {
        let summary =
            "No change of pins ends these conflicts, and pins that depend on them may be missing above";
        if args.check {
            return Err(Conflict::into_error(conflicts).context(summary));
        }
        tracing::warn!(
            "{summary}.\n{}",
            conflicts.iter().map(ToString::to_string).collect::<String>().trim_end()
        );
    }
    let broken: Vec<_> =
        pins.iter().chain(&tools).filter(|pin| pin.status.is_broken()).map(|pin| &pin.name).collect();
    if args.check && !broken.is_empty() {
        return Err(Error::new(format!("{} cannot be installed as pinned", words::quoted_list(broken)))
            .hint("`underlay update` repairs that."));
    }
    let gone = locked.iter().filter(|file| file.status == Status::Gone);
    let gone = IndexSet::<&String>::from_iter(gone.map(|file| &file.identity.name));
    if args.check && !gone.is_empty() {
        let names = words::short_quoted_list(gone);
        return Err(Error::not_found(format!("The locked file has gone for {names}"))
            .hint("`underlay update` repairs that."));
    }
    Ok(())
}

fn print_locked_files(files: &[FileReport]) -> Result {
    let row = |FileReport { identity, locked, newest_resolvable, status, .. }: &FileReport| {
        let newest = newest_resolvable.clone().unwrap_or_default();
        [identity.environment(), identity.label(), locked.clone(), newest, status.label()]
    };
    let rows = Vec::from_iter(files.iter().filter(|file| file.status != Status::Current).map(row));
    if rows.is_empty() {
        return Ok(());
    }
    output::print(&format!(
        "\nIn the lockfile, {} of {}:\n",
        rows.len(),
        words::counted(files.len(), "file")
    ))?;
    output::print_table(["ECOSYSTEM", "NAME", "LOCKED", "RESOLVES", "STATUS"], rows)
}

fn print_security_upgrades(pending: &[PendingUpgrade]) -> Result {
    if pending.is_empty() {
        return Ok(());
    }
    let row = |PendingUpgrade { ecosystem, upgrade }: &PendingUpgrade| {
        [ecosystem, &upgrade.name, &upgrade.installed, &upgrade.available].map(String::clone)
    };
    output::print("\nSecurity upgrades that are pending for the base:\n")?;
    output::print_table(["ECOSYSTEM", "NAME", "INSTALLED", "AVAILABLE"], pending.iter().map(row))
}

fn row(pin: Pin) -> [String; 7] {
    let ecosystem = crate::documents::lockfile::environment_name(&pin.ecosystem, pin.cell.as_deref());
    let (resolves, newest) = (pin.newest_resolvable.unwrap_or_default(), pin.newest.unwrap_or_default());
    [ecosystem, pin.name, pin.pinned, resolves, newest, pin.status.label(), pin.place]
}
