//! `underlay outdated` compares each pin, each locked file and the base with the versions that exist.

use indexmap::IndexSet;
use serde::Serialize;
use serde_json::{Value, json};

use super::options::{Format, Options};
use super::output;
use super::resolution::Resolution;
use crate::basics::platform::Platform;
use crate::basics::words;
use crate::operations::locking::Locking;
use crate::operations::pins::{self, BaseReport, FileReport, PendingUpgrade, Pin, PinReport, Status};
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
    let reports = args.resolution.with(options, |request| {
        let report = |locking: &Locking| Ok((locking.platform(), pins::outdated(locking, request.document)?));
        request.open_as_locked(None, |joint| joint.each(report))
    })?;
    match options.format {
        Format::Json => output::print_json(&as_json(&reports))?,
        Format::Text => print(&reports)?,
    }
    reports.into_iter().try_for_each(|(_, report)| judge(args, report))
}

fn as_json(reports: &[(Platform, PinReport)]) -> Value {
    fn rows<T: Serialize>(reports: &[(Platform, PinReport)], list: impl Fn(&PinReport) -> &Vec<T>) -> Value {
        let of_each = reports.iter().map(|(platform, report)| {
            list(report).iter().map(|row| output::on_platform(row, platform, reports.len()))
        });
        of_each.flatten().collect()
    }
    let bases = || reports.iter().filter_map(|(_, report)| report.base.as_ref());
    json!({
        "base": bases().find(|base| base.status != Status::Current).or_else(|| bases().next()),
        "pins": rows(reports, |report| &report.pins),
        "tools": rows(reports, |report| &report.tools),
        "conflicts": rows(reports, |report| &report.conflicts),
        "locked": rows(reports, |report| &report.locked),
        "security_upgrades": rows(reports, |report| &report.security_upgrades),
    })
}

fn print(reports: &[(Platform, PinReport)]) -> Result {
    let mut bases = Vec::from_iter(reports.iter().filter_map(|(_, report)| report.base.as_ref()));
    bases.dedup();
    bases.into_iter().try_for_each(|base| output::print(&format!("{}\n\n", about_the_base(base))))?;
    for (platform, PinReport { pins, tools, locked, security_upgrades, .. }) in reports {
        output::print(&output::platform_heading(platform, reports.len()))?;
        let header = ["ECOSYSTEM", "NAME", "PINNED", "RESOLVES", "NEWEST", "STATUS", "PLACE"];
        output::print_table(header, pins.iter().chain(tools).cloned().map(row))?;
        print_locked_files(locked)?;
        print_security_upgrades(security_upgrades)?;
    }
    Ok(())
}

fn about_the_base(BaseReport { reference, digest, newest, status, advice }: &BaseReport) -> String {
    let mut text = match newest.as_ref().filter(|newest| *newest != digest) {
        Some(newest) => format!("The base `{reference}` has moved from {digest} to {newest}. {advice}"),
        None if *status == Status::Yanked => {
            format!("The base `{reference}` is locked at {digest}, and its tag has gone.")
        }
        None => format!("The base `{reference}` is locked at {digest}, and there is no newer image."),
    };
    if *status == Status::Gone {
        text += " The locked image has gone.";
    }
    text
}

/// Warns of conflicts, and with `--check` fails if something cannot be installed.
fn judge(args: &Args, PinReport { pins, tools, conflicts, locked, base, .. }: PinReport) -> Result {
    if let Some(base) = base.filter(|base| args.check && base.status == Status::Gone) {
        return Err(
            Error::not_found(format!("The locked image of `{}` has gone", base.reference)).hint(base.advice)
        );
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
