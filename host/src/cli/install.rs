use serde_json::json;

use super::options::{Format, Options, PackageFileArg};
use super::output::{self, DryRunLog};
use crate::{Result, Session, install};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    package_file: PackageFileArg,

    /// The build step to install
    #[arg(long, value_name = "NAME")]
    build_step: String,

    /// Print each command, download and write, and change nothing
    #[arg(long)]
    dry_run: bool,
}

pub fn run(args: &Args, options: &Options) -> Result {
    let log = DryRunLog::new(options.format);
    let session = Session::open(&options.settings(), args.dry_run.then(|| log.observer()))?;
    install::install_step(&session, &args.package_file.path, &args.build_step)?;
    let actions = log.finish()?;
    match options.format {
        Format::Json if args.dry_run => {
            output::print_json(&json!({"build_step": args.build_step, "actions": actions}))
        }
        Format::Json => output::print_json(&json!({"build_step": args.build_step})),
        Format::Text => Ok(()),
    }
}
