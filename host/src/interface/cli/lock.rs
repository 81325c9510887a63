//! `underlay lock` writes or checks the lockfile.

use std::borrow::Cow;
use std::path::PathBuf;

use serde_json::json;

use super::options::Options;
use super::output;
use super::resolution::Resolution;
use crate::Result;
use crate::basics::words;
use crate::interface::project::Package;
use crate::os::changes::write_file;
use crate::resolution::resolver::Upgrade;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    resolution: Resolution,

    /// Write nothing, and fail if the lockfile is missing or stale
    #[arg(long)]
    check: bool,

    /// Ignore the versions in the lockfile
    #[arg(long)]
    upgrade: bool,

    /// Ignore this package's version in the lockfile (repeatable)
    #[arg(long, value_name = "NAME")]
    upgrade_package: Vec<String>,

    /// Write the time of each stage to this file
    #[arg(long, value_name = "CSV")]
    profile: Option<PathBuf>,
}

pub fn run(args: &Args, options: &Options) -> Result {
    args.resolution.with(options, |locking, document| {
        locking.upgrade = Upgrade { everything: args.upgrade, packages: args.upgrade_package.clone() };
        let lock = || {
            if args.check {
                locking.check(document).map(Cow::Borrowed)
            } else {
                locking.lock_and_write(document).map(Cow::Owned)
            }
        };
        let lockfile = locking.profile.time("total", "", lock);
        if let Some(path) = &args.profile {
            write_file(path, locking.profile.to_csv().as_bytes())?;
        }
        let lockfile = lockfile?;

        let mut to_install = Package::all_of(&lockfile);
        let count = words::counted(to_install.len(), "package");
        to_install.retain(|package| !locking.is_installed(&package.build_step));
        let verb = if args.check { "is up to date, with" } else { "has" };
        let summary = format!("`{}` {verb} {count}.", locking.path.display());
        output::conclude(
            options.format,
            &summary,
            &json!({"lock_file": locking.path, "packages": to_install}),
        )
    })
}
