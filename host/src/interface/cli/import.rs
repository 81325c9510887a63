//! `underlay import` makes a package file from other tools' files.

use super::options::Options;
use crate::{Error, Result};

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_args: &Args, _options: &Options) -> Result {
    Err(Error::new("`import` is not written yet"))
}
