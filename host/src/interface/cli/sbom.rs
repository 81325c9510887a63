//! `underlay sbom` prints a bill of materials.

use super::options::Options;
use super::output::{self, Destination};
use super::resolution::Resolution;
use crate::Result;
use crate::documents::lockfile::sbom;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    resolution: Resolution,

    #[command(flatten)]
    destination: Destination,
}

pub fn run(args: &Args, options: &Options) -> Result {
    let bill =
        args.resolution.with(options, |locking, document| locking.fresh(document).map(sbom::cyclonedx))?;
    args.destination.write(&output::json(&bill)?)
}
