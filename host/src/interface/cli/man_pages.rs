//! `underlay man-pages` writes the manual pages.

use std::path::PathBuf;

use clap::CommandFactory;

use super::Cli;
use crate::Result;

#[derive(clap::Args)]
pub struct Args {
    /// Where to write them
    directory: PathBuf,
}

pub fn run(args: &Args) -> Result {
    fs_err::create_dir_all(&args.directory)?;
    Ok(clap_mangen::generate_to(Cli::command(), &args.directory)?)
}
