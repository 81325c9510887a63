//! `underlay export` prints the lockfile in another tool's format.

use std::path::PathBuf;

use super::options::Options;
use super::output;
use super::resolution::Resolution;
use crate::Result;
use crate::operations::export::{self, Order};
use crate::os::changes::write_file;

#[derive(clap::Args)]
pub struct Args {
    /// The format: pylock, requirements, conda-explicit, or one that a plugin adds
    #[arg(long, value_name = "FORMAT")]
    to: String,

    /// Take this cell's packages [default: those of the main environment]
    #[arg(long, value_name = "NAME")]
    cell: Option<String>,

    #[command(flatten)]
    resolution: Resolution,

    /// Write to this file instead of standard output
    #[arg(long, value_name = "FILE")]
    out_file: Option<PathBuf>,
}

pub fn run(args: &Args, options: &Options) -> Result {
    let order = Order { format: &args.to, cell: args.cell.as_deref(), file: args.out_file.as_deref() };
    let text = args.resolution.with(options, |request| export::export(request, &order))?;
    match &args.out_file {
        Some(path) => write_file(path, text.as_bytes()),
        None => output::print(&text),
    }
}
