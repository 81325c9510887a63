use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use serde_json::{Value, json};

use super::options::Options;
use super::output;
use super::resolution::Resolution;
use crate::lockfile::{Lockfile, Locking, environment_name};
use crate::package_file::Document;
use crate::resolver::Upgrade;
use crate::services::files;
use crate::{Error, Result, text};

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
            files::write(path, locking.profile.to_csv().as_bytes())?;
        }
        let lockfile = lockfile?;
        let packages = to_install(locking, &lockfile);
        let verb = if args.check { "is up to date, with" } else { "has" };
        let summary = format!(
            "`{}` {verb} {}.",
            locking.path.display(),
            text::counted(lockfile.packages().count(), "package")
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
    let changes = locking.previous.as_ref().map(|previous| changes(previous, &lockfile)).unwrap_or_default();
    if args.check && *locking.fresh(document)? != lockfile {
        return Err(changes.iter().fold(Error::new("An upgrade would change the lockfile"), Error::because));
    }
    if !args.check {
        locking.profile.time("write", "", || lockfile.write(&locking.path))?;
        changes.iter().for_each(|change| tracing::info!("{change}"));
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

fn changes(old: &Lockfile, new: &Lockfile) -> Vec<String> {
    let [old, new] = [old, new].map(|lockfile| -> BTreeMap<_, _> {
        let packages = lockfile.packages().map(|(.., it, package)| {
            (
                format!("{} {}", environment_name(&it.ecosystem, it.cell.as_deref()), package.name),
                &package.version,
            )
        });
        packages.collect()
    });
    let describe = |name: &String| match (old.get(name), new.get(name)) {
        (Some(from), Some(to)) => (from != to).then(|| format!("Updated {name} {from} -> {to}")),
        (Some(from), None) => Some(format!("Removed {name} {from}")),
        (None, to) => Some(format!("Added {name} {}", to?)),
    };
    BTreeSet::from_iter(old.keys().chain(new.keys())).into_iter().filter_map(describe).collect()
}
