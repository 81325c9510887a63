//! `underlay export` prints the lockfile in another tool's format.

use super::options::Options;
use crate::{Error, Result};

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: &Args, _options: &Options) -> Result {
    Err(Error::new("`export` is not written yet"))
}
