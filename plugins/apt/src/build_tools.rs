//! Lends a compiler to another plugin, and afterwards removes only what the loan added.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use underlay_plugin_api::resolve::LockedPackage;
use underlay_plugin_api::{Command, Error, Host, Provider, Result, conventions};

use crate::apt_get::AptGet;
use crate::install::require_apt;
use crate::section::{Package, Section};
use crate::status::Status;

pub const TOOLS: [&str; 2] = ["build-essential", "pkg-config"];

pub struct BuildTools;

#[derive(Serialize, Deserialize)]
pub struct Receipt {
    /// The tools that the machine lacked.
    missing: Vec<String>,
    installed_before: BTreeSet<String>,
    /// `NAME=VERSION` of each package that an earlier phase pinned.
    pins: Vec<String>,
    /// In a locked install, exactly what is lent.
    #[serde(default)]
    locked: Option<Vec<LockedPackage>>,
}

impl Provider for BuildTools {
    type Args = ();
    type Receipt = Receipt;
    type Answer = ();
    const CAPABILITY: &'static str = conventions::BUILD_TOOLS;

    fn prepare(&self, host: &Host, (): ()) -> Result<Receipt> {
        require_apt(host)?;
        let (status, target) = (Status::read(host)?, host.target()?);
        let lacks = |tool: &String| !status.satisfies(&Package::named(tool));
        let missing: Vec<_> = TOOLS.map(String::from).into_iter().filter(lacks).collect();
        if !missing.is_empty() {
            if target.prefix.is_some() {
                return Err(Error::new(format!(
                    "apt cannot install the build tools {} under `--prefix`",
                    missing.join(" and ")
                ))
                .hint("Install them as root first."));
            }
            target.require_root("Installing temporary build tools")?;
        }

        let earlier = host.earlier_sections::<Section>("apt")?;
        let pinned =
            earlier.iter().flat_map(|section| &section.packages).filter(|package| package.version.is_some());
        let pins: BTreeSet<_> = pinned
            .filter_map(|package| Some(format!("{}={}", package.name, status.find(package)?.version)))
            .collect();
        let installed_before = status.into_installed().map(|known| known.name).collect();
        let locked = host.transaction("apt")?.map(|transaction| transaction.temporary);
        Ok(Receipt { missing, installed_before, pins: pins.into_iter().collect(), locked })
    }

    fn provide(&self, host: &Host, Receipt { missing, pins, locked, .. }: &Receipt) -> Result {
        if let Some(packages) = locked {
            return crate::locked::install_files(
                host,
                &AptGet::without_sources(host)?,
                packages,
                &[],
                Vec::new(),
            );
        }
        if missing.is_empty() {
            host.info("The build tools are already installed, and will stay");
            return Ok(());
        }
        let apt = AptGet::new(host)?;
        apt.update()?;
        let install = ["install", "-y", "--no-install-recommends"].map(String::from);
        apt.run(install.iter().chain(missing).chain(pins)).map_err(|error| {
            error
                .context("Cannot install the temporary build tools")
                .hint("If they need a newer version of a package that an earlier phase pins, raise that pin.")
        })
    }

    fn withdraw(&self, host: &Host, receipt: &Receipt) -> Result {
        if let Some(packages) = &receipt.locked {
            return purge(host, packages, &receipt.installed_before);
        }
        if receipt.missing.is_empty() {
            return Ok(());
        }
        let apt = AptGet::new(host)?;
        apt.repair()?;
        let (added, has_other_orphans) =
            if host.target()?.is_dry_run { (Vec::new(), false) } else { orphans(host, &apt, receipt)? };
        apt.run(["purge".to_owned(), "-y".to_owned()].iter().chain(&receipt.missing).chain(&added))?;
        if has_other_orphans {
            host.info("Skipping autoremove: it would take packages that were there before the build tools");
            return Ok(());
        }
        apt.run(["-y", "autoremove"])
    }
}

/// dpkg, unlike apt, passes over a name that it never got to install.
fn purge(host: &Host, lent: &[LockedPackage], installed_before: &BTreeSet<String>) -> Result {
    let added: Vec<_> =
        lent.iter().map(|package| &package.name).filter(|name| !installed_before.contains(*name)).collect();
    if added.is_empty() {
        return Ok(());
    }
    let apt = AptGet::without_sources(host)?;
    apt.finish_interrupted()?;
    host.run(apt.command("dpkg").args(["--purge", "--force-remove-reinstreq"]).args(added))
}

/// What came with the tools and nothing else needs, and whether autoremove would take more than that.
fn orphans(host: &Host, apt: &AptGet, receipt: &Receipt) -> Result<(Vec<String>, bool)> {
    let simulate = apt
        .command("apt-get")
        .args(["--simulate", "--auto-remove", "--purge", "remove"])
        .args(&receipt.missing);
    let purged = |command: Command| -> Result<Vec<String>> {
        let plan = host.query(command)?;
        Ok(plan
            .lines()
            .filter_map(|line| line.strip_prefix("Purg ")?.split(' ').next())
            .map(Into::into)
            .collect())
    };
    let was_there =
        |name: &String| receipt.installed_before.contains(name.split(':').next().unwrap_or_default());

    // By default apt keeps whatever any package recommends or suggests, such as gcc for pip.
    let thorough = [
        "-o",
        "APT::AutoRemove::RecommendsImportant=false",
        "-o",
        "APT::AutoRemove::SuggestsImportant=false",
    ];
    let mut added = purged(simulate.clone().args(thorough))?;
    added.retain(|name| !was_there(name) && !receipt.missing.contains(name));
    Ok((added, purged(simulate)?.iter().any(was_there)))
}
