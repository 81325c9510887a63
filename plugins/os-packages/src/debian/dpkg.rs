//! Reads dpkg's database, and does the work that needs no repository.

use std::collections::BTreeMap;

use underlay_plugin_api::{Command, Host, Result};

use super::tool;
use crate::database::{Database, Installed, Names};
use crate::format::Product;

const FIELDS: &str = "Package: ${Package}\nArchitecture: ${Architecture}\nVersion: ${Version}\n\
    Status: ${db:Status-Status}\nFlag: ${db:Status-Eflag}\nProvides: ${Provides}\n\
    Want: ${db:Status-Want}\nDepends: ${Pre-Depends}, ${Depends}\nConffiles:\n${Conffiles}\n\n";

/// A package that dpkg knows, if only by its configuration.
struct Known {
    /// With its architecture, if that is a foreign one.
    name: String,
    /// With its architecture in any case.
    argument: String,
    state: String,
    needs_unpacking: bool,
    is_being_purged: bool,
    /// The path and the MD5 sum of each.
    conffiles: Vec<(String, String)>,
    details: Installed,
}

impl Known {
    fn is_present(&self) -> bool {
        self.state != "config-files"
    }
}

fn known(host: &Host) -> Result<Vec<Known>> {
    let native = host.query(tool("dpkg").arg("--print-architecture"))?;
    let listing = host.query(tool("dpkg-query").args(["--show", "--showformat", FIELDS]))?;
    let paragraphs = listing.split("\n\n").map(str::trim_start).filter(|text| !text.is_empty());
    let all = paragraphs.map(|text| parse(text, native.trim()));
    Ok(all.filter(|package| package.state != "not-installed").collect())
}

fn parse(text: &str, native: &str) -> Known {
    let field = |name: &str| {
        text.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':')).unwrap_or_default().trim()
    };
    let name_in =
        |relation: &str| relation.trim().split([' ', ':', '(']).next().unwrap_or_default().to_owned();
    let relations = |name| field(name).split(',').filter(|relation| !relation.trim().is_empty());
    let (package, architecture) = (field("Package"), field("Architecture"));
    let argument = format!("{package}:{architecture}");
    let conffile = |line: &str| {
        let line =
            line.strip_prefix(' ')?.trim_end_matches(" remove-on-upgrade").trim_end_matches(" obsolete");
        line.rsplit_once(' ').map(|(path, sum)| (path.to_owned(), sum.to_owned()))
    };
    Known {
        name: if [native, "all"].contains(&architecture) { package.into() } else { argument.clone() },
        argument,
        state: field("Status").into(),
        needs_unpacking: field("Status") == "half-installed" || field("Flag") == "reinstreq",
        is_being_purged: field("Want") == "purge",
        conffiles: text.lines().filter_map(conffile).collect(),
        details: Installed {
            version: field("Version").into(),
            provides: relations("Provides").map(name_in).chain([package.into()]).collect(),
            needs: relations("Depends").map(|need| need.split('|').map(name_in).collect()).collect(),
            is_automatic: None,
        },
    }
}

pub fn database(host: &Host) -> Result<Database> {
    let listing = host.query(tool("apt-mark").arg("showauto").args(["-o", "Dir::Cache::pkgcache="]))?;
    let automatic = Names::from_iter(listing.lines().map(Into::into));
    let mut packages = BTreeMap::new();
    for Known { name, mut details, .. } in known(host)?.into_iter().filter(Known::is_present) {
        details.is_automatic = Some(automatic.contains(&name));
        packages.insert(name, details);
    }
    Ok(Database::new(packages))
}

pub fn remnants(host: &Host) -> Result<Names> {
    Ok(known(host)?.into_iter().filter(|package| !package.is_present()).map(|package| package.name).collect())
}

fn run(host: &Host, arguments: impl FnOnce(Command) -> Command) -> Result {
    host.wait_for_lock("/var/lib/dpkg/lock-frontend")?;
    host.wait_for_lock("/var/lib/dpkg/lock")?;
    host.run(arguments(tool("dpkg").args(["--force-confdef", "--force-confold"])))
}

pub fn mend(host: &Host, disposable: &dyn Fn(&str) -> bool) -> Result<bool> {
    host.wait_for_lock("/var/lib/dpkg/lock-frontend")?;
    let mut unfinished = known(host)?;
    unfinished
        .retain(|package| package.is_present() && (package.state != "installed" || package.needs_unpacking));
    if unfinished.is_empty() && host.list("/var/lib/dpkg/updates")?.is_empty() {
        return Ok(false);
    }
    host.warn("dpkg was interrupted earlier, so its work is finished first");
    // apt would look for the archive, which may have been a temporary file.
    unfinished.retain(|package| package.needs_unpacking && disposable(&package.name));
    if !unfinished.is_empty() {
        let force = ["--remove", "--force-remove-reinstreq", "--force-depends"];
        run(host, |dpkg| dpkg.args(force).args(unfinished.iter().map(|package| &package.argument)))?;
    }
    // This fails while a package lacks a dependency, which the next install or removal sees to.
    if let Err(error) = run(host, |dpkg| dpkg.args(["--configure", "--pending"])) {
        host.debug(error.to_string());
    }
    Ok(true)
}

/// apt does nothing at all while there is a half of a package that it has no archive of.
pub fn unpack_half_installed(host: &Host, products: &[Product]) -> Result {
    for package in known(host)?.iter().filter(|package| package.needs_unpacking) {
        if let Some(product) = products.iter().find(|product| product.name == package.name) {
            run(host, |dpkg| dpkg.arg("--unpack").arg(&product.file))?;
        }
    }
    Ok(())
}

#[derive(PartialEq)]
pub enum Purge {
    Never,
    /// Unless a configuration file has been changed.
    UnlessChanged,
    /// Nor if the package's own script would delete something, which may be a database.
    WhatIsHarmless,
}

pub fn remove(host: &Host, names: &Names, purge: Purge) -> Result {
    let leaving = |host| -> Result<Vec<Known>> {
        Ok(known(host)?.into_iter().filter(|package| names.contains(&package.name)).collect())
    };
    let present = Vec::from_iter(leaving(host)?.into_iter().filter(Known::is_present));
    if !present.is_empty() {
        run(host, |dpkg| dpkg.arg("--remove").args(present.iter().map(|package| &package.argument)))?;
    }
    if purge == Purge::Never {
        return Ok(());
    }
    let mut purged = Vec::new();
    for package in leaving(host)? {
        let name = &package.name;
        if package.is_being_purged {
            // A purge was killed, and the sums of the files no longer tell whether they are changed.
            purged.push(package.argument);
        } else if let Some(path) = changed_conffile(host, &package)? {
            host.info(format!("The configuration of `{name}` stays, since `{path}` has been changed"));
        } else if purge == Purge::WhatIsHarmless && deletes_when_purged(host, &package)? {
            host.info(format!(
                "The configuration and data of `{name}` stay. `dpkg --purge {name}` deletes them"
            ));
        } else {
            purged.push(package.argument);
        }
    }
    if purged.is_empty() { Ok(()) } else { run(host, |dpkg| dpkg.arg("--purge").args(purged)) }
}

fn changed_conffile<'a>(host: &Host, package: &'a Known) -> Result<Option<&'a str>> {
    for (path, sum) in &package.conffiles {
        let now = host.probe(Command::new("md5sum").arg(path))?;
        if now.success && !now.stdout.starts_with(sum) {
            return Ok(Some(path));
        }
    }
    Ok(None)
}

/// What debhelper adds to the script only undoes what it added to the others.
fn deletes_when_purged(host: &Host, package: &Known) -> Result<bool> {
    let script = host.probe(tool("dpkg-query").args(["--control-show", &package.argument, "postrm"]))?.stdout;
    let mut is_generated = false;
    for line in script.lines().map(str::trim) {
        is_generated = line.starts_with("# Automatically added by dh_")
            || (is_generated && !line.starts_with("# End automatically added section"));
        if (!is_generated || line.starts_with("ucf ")) && !line.starts_with('#') && line.contains("purge") {
            return Ok(true);
        }
    }
    Ok(false)
}
