//! Lends a compiler or other packages to another plugin, and afterwards removes only what the loan added.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use underlay_plugin_api::resolve::LockedPackage;
use underlay_plugin_api::{Command, Error, Host, Need, Provider, Result, conventions};

use crate::apt_get::AptGet;
use crate::install::require_apt;
use crate::section::{Package, Section};
use crate::status::Status;
use crate::{preparation, reproducible};

const TOOLS: [&str; 2] = ["build-essential", "pkg-config"];

pub struct BuildTools;
pub struct BuildPackages;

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
        Receipt::of(host, &TOOLS.map(Package::named))
    }

    fn provide(&self, host: &Host, receipt: &Receipt) -> Result {
        receipt.lend(host)
    }

    fn withdraw(&self, host: &Host, receipt: &Receipt) -> Result {
        receipt.take_back(host)
    }
}

impl Provider for BuildPackages {
    type Args = Vec<String>;
    type Receipt = Receipt;
    type Answer = ();
    const CAPABILITY: &'static str = conventions::BUILD_PACKAGES;

    fn prepare(&self, host: &Host, arguments: Vec<String>) -> Result<Receipt> {
        Receipt::of(host, &Vec::from_iter(arguments.iter().map(|argument| Package::parse(argument))))
    }

    fn provide(&self, host: &Host, receipt: &Receipt) -> Result {
        receipt.lend(host)
    }

    fn withdraw(&self, host: &Host, receipt: &Receipt) -> Result {
        receipt.take_back(host)
    }
}

/// The packages that are lent for a need.
pub fn packages_for(need: &Need) -> Result<Vec<Package>> {
    if need.capability == conventions::BUILD_TOOLS {
        return Ok(TOOLS.map(Package::named).into());
    }
    let arguments: Vec<String> = serde_json::from_value(need.args.clone())?;
    Ok(arguments.iter().map(|argument| Package::parse(argument)).collect())
}

impl Receipt {
    fn of(host: &Host, wanted: &[Package]) -> Result<Self> {
        require_apt(host)?;
        let (status, target) = (Status::read(host)?, host.target()?);
        let missing =
            Vec::from_iter(wanted.iter().filter(|tool| !status.satisfies(tool)).map(Package::argument));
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
        let pins = status.holding(earlier.iter().flat_map(|section| &section.packages));
        let installed_before = status.into_installed().map(|known| known.name).collect();
        let locked = host.transaction("apt")?.map(|transaction| transaction.temporary);
        Ok(Self { missing, installed_before, pins, locked })
    }

    fn lend(&self, host: &Host) -> Result {
        if let Some(packages) = &self.locked {
            return crate::locked::install_files(
                host,
                &AptGet::without_sources(host)?,
                packages,
                &[],
                Vec::new(),
            );
        }
        if self.missing.is_empty() {
            host.info("The build tools are already installed, and will stay");
            return Ok(());
        }
        let apt = AptGet::new(host)?;
        apt.update()?;
        preparation::make_manual_folders(host)?;
        let install = ["install", "-y", "--no-install-recommends"].map(String::from);
        apt.run(install.iter().chain(&self.missing).chain(&self.pins)).map_err(|error| {
            error
                .context("Cannot install the temporary build tools")
                .hint("If they need a newer version of a package that an earlier phase pins, raise that pin.")
        })
    }

    fn take_back(&self, host: &Host) -> Result {
        if let Some(packages) = &self.locked {
            return purge(host, packages, &self.installed_before);
        }
        if self.missing.is_empty() {
            return Ok(());
        }
        let apt = AptGet::new(host)?;
        apt.repair()?;
        let lent = without_needed(host, self.lent_names(host)?, &self.installed_before)?;
        let (added, has_other_orphans) =
            if host.target()?.is_dry_run { (Vec::new(), false) } else { orphans(host, &apt, &lent, self)? };
        apt.run(["purge".to_owned(), "-y".to_owned()].iter().chain(&lent).chain(&added))?;
        if has_other_orphans {
            host.info("Skipping autoremove: it would take packages that were there before the build tools");
            return Ok(());
        }
        apt.run(["-y", "autoremove"])
    }

    /// What apt has installed for each missing tool. For a virtual package, that is one that provides it.
    fn lent_names(&self, host: &Host) -> Result<Vec<String>> {
        let installed = Vec::from_iter(Status::read(host)?.into_installed());
        let mut names = Vec::new();
        for Package { name, .. } in self.missing.iter().map(|argument| Package::parse(argument)) {
            let is_there = installed.iter().any(|known| known.name == name);
            let provider = installed.iter().find(|known| !is_there && known.provides.contains(&name));
            names.push(provider.map_or(name, |known| known.name.clone()));
        }
        // One that was there in another version stays.
        names.retain(|name| !self.installed_before.contains(name));
        Ok(names)
    }
}

/// A checkout that was built into a package during the loan may depend on some of what was lent.
fn without_needed(
    host: &Host,
    mut lent: Vec<String>,
    installed_before: &BTreeSet<String>,
) -> Result<Vec<String>> {
    let status = Status::read(host)?;
    let needed = status.still_needed(status.with_dependencies(&lent, installed_before));
    for (name, user) in &needed {
        host.info(format!("`{name}` stays, since `{user}` needs it"));
    }
    lent.retain(|name| !needed.contains_key(name));
    Ok(lent)
}

/// dpkg, unlike apt, passes over a name that it never got to install.
fn purge(host: &Host, lent: &[LockedPackage], installed_before: &BTreeSet<String>) -> Result {
    let added =
        lent.iter().map(|package| package.name.clone()).filter(|name| !installed_before.contains(name));
    let added = without_needed(host, added.collect(), installed_before)?;
    if added.is_empty() {
        return Ok(());
    }
    let apt = AptGet::without_sources(host)?;
    apt.finish_interrupted()?;
    let purge = apt.command("dpkg").args(["--purge", "--force-remove-reinstreq"]).args(added);
    reproducible::around(host, || host.run(purge))
}

/// What came with the tools and nothing else needs, and whether autoremove would take more than that.
fn orphans(host: &Host, apt: &AptGet, lent: &[String], receipt: &Receipt) -> Result<(Vec<String>, bool)> {
    let simulate =
        apt.command("apt-get").args(["--simulate", "--auto-remove", "--purge", "remove"]).args(lent);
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
    added.retain(|name| !was_there(name) && !lent.contains(name));
    Ok((added, purged(simulate)?.iter().any(was_there)))
}
