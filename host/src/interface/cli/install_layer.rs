//! `underlay install-layer` is what the Containerfile of `underlay build` runs. It is no command for people.

use super::options::Options;
use crate::Result;
use crate::operations::build::inside;
use crate::systems::engine::KEY_VARIABLE;

#[derive(clap::Args)]
pub struct Args {
    #[arg(long)]
    build_step: String,

    #[arg(long, env = KEY_VARIABLE)]
    key: String,
}

pub fn run(args: &Args, options: &Options) -> Result {
    inside::install_layer(options.settings(), &args.build_step, &args.key)
}
