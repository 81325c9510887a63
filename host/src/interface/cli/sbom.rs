//! `underlay sbom` prints a bill of materials.

use super::options::Options;
use super::output::{self, Destination};
use super::resolution::Resolution;
use crate::documents::lockfile::sbom;
use crate::{Error, Result};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    resolution: Resolution,

    #[command(flatten)]
    destination: Destination,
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
        Ok(sbom::with_base(&part.lockfile, part.base.as_ref()))
    })?;
    args.destination.write(&output::json(&bill)?)
}
