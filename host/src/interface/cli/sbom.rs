//! `underlay sbom` prints a bill of materials.

use super::options::Options;
use super::output::{self, Destination};
use super::resolution::Resolution;
use crate::basics::source_date;
use crate::documents::lockfile::{sbom, spdx};
use crate::{Error, Result};

#[derive(clap::Args)]
pub struct Args {
    /// The standard to write it in
    #[arg(long, value_enum, ignore_case = true, default_value_t = Standard::Cyclonedx)]
    standard: Standard,

    #[command(flatten)]
    resolution: Resolution,

    #[command(flatten)]
    destination: Destination,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Standard {
    /// CycloneDX 1.6, as JSON
    Cyclonedx,
    /// SPDX 2.3, as JSON
    Spdx,
}

pub fn run(args: &Args, options: &Options) -> Result {
    let bill = args.resolution.with(options, |request| {
        if request.choice.platforms.len() > 1 {
            return Err(
                Error::bad_input("A bill of materials is for one platform").hint("Run `sbom` once for each.")
            );
        }
        let part = request.one_fresh()?;
        if request.has_several_platforms() {
            tracing::info!("This is the bill for {}. `--platform` chooses another.", part.platform());
        }
        let (lockfile, base) = (&part.lockfile, part.base.as_ref());
        lockfile.warn_of_unlocked_phases("the bill");
        Ok(match args.standard {
            Standard::Cyclonedx => sbom::with_base(lockfile, base),
            Standard::Spdx => spdx::document(lockfile, base, source_date::from_environment()?),
        })
    })?;
    args.destination.write(&output::json(&bill)?)
}
