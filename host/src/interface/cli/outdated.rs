//! `underlay outdated` compares each pin with the versions that exist.

use serde_json::json;

use super::options::{Format, Options};
use super::output;
use super::resolution::Resolution;
use crate::basics::words;
use crate::operations::pins::{self, Pin, PinReport};
use crate::resolution::conflict::Conflict;
use crate::{Error, Result};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    resolution: Resolution,

    /// Fail if a pin can no longer be installed
    #[arg(long)]
    check: bool,
}

pub fn run(args: &Args, options: &Options) -> Result {
    let PinReport { pins, conflicts } = args.resolution.with(options, |locking, document| {
        locking.follow_locked_steps(document, None);
        pins::outdated(locking, document)
    })?;
    match options.format {
        Format::Json => output::print_json(&json!({"pins": pins, "conflicts": conflicts}))?,
        Format::Text => {
            let header = ["ECOSYSTEM", "NAME", "PINNED", "RESOLVES", "NEWEST", "STATUS", "PLACE"];
            output::print_table(header, pins.iter().cloned().map(row))?;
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
    let broken: Vec<_> = pins.iter().filter(|pin| pin.status.is_broken()).map(|pin| &pin.name).collect();
    if args.check && !broken.is_empty() {
        return Err(Error::new(format!("{} cannot be installed as pinned", words::quoted_list(broken)))
            .hint("`underlay update` repairs that."));
    }
    Ok(())
}

fn row(pin: Pin) -> [String; 7] {
    let ecosystem = crate::documents::lockfile::environment_name(&pin.ecosystem, pin.cell.as_deref());
    let (resolves, newest) = (pin.newest_resolvable.unwrap_or_default(), pin.newest.unwrap_or_default());
    [ecosystem, pin.name, pin.pinned, resolves, newest, pin.status.label(), pin.place]
}
