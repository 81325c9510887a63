//! `underlay completions` prints a shell's completion script.

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, output};
use crate::Result;

#[derive(clap::Args)]
pub struct Args {
    shell: Shell,
}

pub fn run(args: &Args) -> Result {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "underlay", &mut script);
    output::print(&String::from_utf8(script)?)
}
