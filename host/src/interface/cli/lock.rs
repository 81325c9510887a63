//! `underlay lock` writes or checks the lockfile.

use std::path::PathBuf;

use serde_json::json;

use super::options::{Format, Options};
use super::output;
use super::resolution::Resolution;
use crate::Result;
use crate::basics::words;
use crate::documents::lockfile::Part;
use crate::documents::lockfile::changes::{self, PartChanges};
use crate::interface::project::Package;
use crate::operations::locking::request::Request;
use crate::os::changes::write_file;
use crate::os::progress::Task;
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
    args.resolution.with(options, |request| {
        request.upgrade = Upgrade { everything: args.upgrade, packages: args.upgrade_package.clone() };
        request.choice.follows_lockfile = args.check;
        let mut written = Vec::new();
        let parts = request.profile.time("total", "", || {
            if args.check {
                return request.check();
            }
            written = Task::during("Locking", || request.lock_and_write())?;
            Ok(Vec::new())
        });
        if let Some(path) = &args.profile {
            write_file(path, request.profile.to_csv().as_bytes())?;
        }
        let parts = Vec::from_iter(parts?.into_iter().chain(&written));

        let last = &request.stored.parts;
        let changes =
            Vec::from_iter(written.iter().map(|part| PartChanges::new(last.get(&part.platform()), part)));
        changes::report_totals(&changes);

        let path = &request.stored.path;
        let verb = if args.check { "is up to date, with" } else { "has" };
        let summary = format!("`{}` {verb} {}.", path.display(), contents(&parts));
        let base = parts.iter().find_map(|part| part.base.as_ref());
        let base = base.map(|base| json!({"reference": base.reference, "digest": base.digest}));
        let packages = match options.format {
            Format::Json => to_install(request, &parts)?,
            Format::Text => Vec::new(),
        };
        output::conclude(
            options.format,
            &summary,
            &json!({"lock_file": path, "base": base, "packages": packages, "changes": changes}),
        )
    })
}

/// How many packages there are, and for what.
fn contents(parts: &[&Part]) -> String {
    let bases =
        Vec::from_iter(parts.iter().map(|part| part.base.as_ref().map(|base| format!(", on {base}"))));
    let mut descriptions = Vec::new();
    for (position, (part, base)) in parts.iter().zip(&bases).enumerate() {
        let mut text = words::counted(part.lockfile.packages().count(), "package");
        if parts.len() > 1 || base.is_some() {
            text += &format!(" for {}", part.platform());
        }
        match base {
            _ if bases.get(position + 1) == Some(base) => {}
            Some(base) => text += base,
            None if bases.iter().any(Option::is_some) => text += ", with no base",
            None => {}
        }
        descriptions.push(text);
    }
    descriptions.join(" and ")
}

/// Without the steps that a lockfile for this machine carries over from its history.
fn to_install(request: &Request, parts: &[&Part]) -> Result<Vec<Package>> {
    let session = request.session;
    let mut packages = Vec::new();
    for &part in parts {
        let is_for_history = part.base.is_none() && !request.is_for_an_empty_prefix()?;
        let history = if is_for_history { session.history.read(&session.plugins)? } else { Vec::new() };
        let is_planned =
            |package: &Package| history.iter().all(|record| record.step.name != package.build_step);
        packages.extend(Package::all_of([part]).into_iter().filter(is_planned));
    }
    Ok(packages)
}
