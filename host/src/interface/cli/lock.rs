use std::path::PathBuf;

use serde_json::{Value, json};

use super::options::Options;
use super::output;
use super::resolution::Resolution;
use crate::basics::words;
use crate::documents::lockfile::{Lockfile, changes};
use crate::documents::package_file::Document;
use crate::operations::locking::Locking;
use crate::os::changes::write_file;
use crate::resolution::Upgrade;
use crate::{Error, Result};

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
        let lockfile = locking.profile.time("total", "", || lock(args, locking, document));
        if let Some(path) = &args.profile {
            write_file(path, locking.profile.to_csv().as_bytes())?;
        }
        let lockfile = lockfile?;
        let packages = to_install(locking, &lockfile);
        let verb = if args.check { "is up to date, with" } else { "has" };
        let summary = format!(
            "`{}` {verb} {}.",
            locking.path.display(),
            words::counted(lockfile.packages().count(), "package")
        );
        output::conclude(options.format, &summary, &json!({"lock_file": locking.path, "packages": packages}))
    })
}

fn lock(args: &Args, locking: &Locking, document: &Document) -> Result<Lockfile> {
    let is_upgrade = args.upgrade || !args.upgrade_package.is_empty();
    if args.check && !is_upgrade {
        return locking.fresh(document).cloned();
    }
    if is_upgrade {
        locking.session.machine.fetcher.cache.refresh();
    }
    let lockfile = locking.lock(document)?;
    if args.check {
        let old = locking.fresh(document)?;
        if *old != lockfile {
            let error = Error::new("An upgrade would change the lockfile");
            return Err(changes::packages(old, &lockfile).iter().fold(error, Error::because));
        }
        return Ok(lockfile);
    }
    locking.profile.time("write", "", || lockfile.write(&locking.path))?;
    changes::report(locking.previous.as_ref(), &lockfile);
    locking.warn_of_installed_steps(document, Some(&lockfile))?;
    let is_locked = |name: &&String| lockfile.packages().any(|(.., it)| words::is_same_name(&it.name, name));
    for name in args.upgrade_package.iter().filter(|name| !is_locked(name)) {
        tracing::warn!("The lockfile has no `{name}` to upgrade");
    }
    Ok(lockfile)
}

/// What an install would add or change.
fn to_install(locking: &Locking, lockfile: &Lockfile) -> Vec<Value> {
    let planned = lockfile.packages().filter(|(step, ..)| !locking.is_installed(&step.name));
    let rows = planned.map(|(step, phase, transaction, package)| {
        json!({
            "ecosystem": transaction.ecosystem, "cell": transaction.cell, "name": package.name, "version": package.version,
            "build_step": step.name, "phase": phase.name, "variant": package.variant,
        })
    });
    rows.collect()
}
