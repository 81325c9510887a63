//! `underlay init` starts a package file.

use super::options::Options;
use crate::{Error, Result};

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: &Args, _options: &Options) -> Result {
    Err(Error::new("`init` is not written yet"))
}
