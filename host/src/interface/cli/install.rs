//! `underlay install` installs one build step, or all that are not installed yet.

use std::path::PathBuf;

use serde_json::json;

use super::options::{Format, Options, PackageFileArg};
use super::output::{self, DryRunLog};
use crate::Result;
use crate::documents::lockfile;
use crate::hosting::session::Settings;
use crate::operations::install;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    package_file: PackageFileArg,

    /// The build step to install [default: each one that is not installed yet]
    #[arg(long, value_name = "NAME")]
    build_step: Option<String>,

    /// Install exactly what the lockfile holds
    #[arg(long)]
    locked: bool,

    /// The lockfile [default: the package file's name with `.lock`]
    #[arg(long, value_name = "FILE", requires = "locked")]
    lock_file: Option<PathBuf>,

    /// Use the cache alone, which `underlay fetch` fills
    #[arg(long, requires = "locked")]
    offline: bool,

    /// Print each command, download and write, and change nothing
    #[arg(long)]
    dry_run: bool,
}

pub fn run(args: &Args, options: &Options) -> Result {
    let log = DryRunLog::new(options.format);
    let settings = Settings { is_offline: args.offline, ..options.settings() };
    let session = options.open(&settings, args.dry_run.then(|| log.observer()))?;
    let path = &args.package_file.path;
    let lock_file =
        args.locked.then(|| args.lock_file.clone().unwrap_or_else(|| lockfile::default_path(path)));
    let mut result = match &args.build_step {
        Some(name) => {
            install::install_step(&session, path, name, lock_file.as_deref())?;
            json!({"build_step": name})
        }
        None => json!({"build_steps": install::install_pending(&session, path, lock_file.as_deref())?}),
    };
    install::print_summary(&session);
    let actions = log.finish()?;
    if args.dry_run {
        result["actions"] = json!(actions);
    }
    match options.format {
        Format::Json => output::print_json(&result),
        Format::Text => Ok(()),
    }
}
