//! Turns entries into what `apt-get install` takes: a name, a name with one version, or a file.

use std::cmp::Reverse;
use std::path::PathBuf;

use indexmap::IndexSet;
use underlay_plugin_api::resolve::Stanza;
use underlay_plugin_api::{Download, Error, FileChange, Host, Result};

use crate::apt_get::AptGet;
use crate::resolve::{LocalPackage, bare};
use crate::section::Package;
use crate::status::Status;
use crate::version::{Pin, compare};

#[derive(Default)]
pub struct Arguments {
    pub words: Vec<String>,
    pub has_downgrade: bool,
}

pub fn of(host: &Host, apt: &AptGet, packages: &[&Package]) -> Result<Arguments> {
    let is_dry_run = host.target()?.is_dry_run;
    let mut sought = Vec::new();
    for package in packages.iter().filter(|package| takes_a_search(package)) {
        sought.extend(if is_dry_run {
            vec![package.qualified_name().into()]
        } else {
            names_of(host, apt, package)?
        });
    }
    let mut listing = String::new();
    if !sought.is_empty() {
        let madison = apt.command("apt-cache").args(["-o", "quiet=0", "madison"]).args(sought);
        if is_dry_run {
            // The update has not happened, and apt-cache would rewrite its cache files.
            host.run(madison)?;
        } else {
            listing = host.query(madison)?;
        }
    }

    let mut chooser = Chooser {
        host,
        apt,
        status: Status::read(host)?,
        listing: &listing,
        arguments: Arguments::default(),
    };
    for package in packages {
        match package.version.as_deref() {
            _ if package.is_file() => chooser.add_file(package, is_dry_run)?,
            Some(pin) if takes_a_search(package) && !is_dry_run => chooser.add_best(package, pin)?,
            Some(version) if !takes_a_search(package) => chooser.add(package, version, package.argument()),
            _ => chooser.arguments.words.push(package.argument()),
        }
    }
    Ok(chooser.arguments)
}

/// The entry's name, or those that its pattern matches, which `apt-cache madison` cannot find itself.
fn names_of(host: &Host, apt: &AptGet, package: &Package) -> Result<Vec<String>> {
    let Some((start, _)) = package.bare_name().split_once('*') else {
        return Ok(vec![package.qualified_name().into()]);
    };
    let all = host.query(apt.command("apt-cache").args(["pkgnames", start]))?;
    Ok(all
        .lines()
        .filter(|name| package.is_named(name))
        .map(|name| package.renamed(name).qualified_name().into())
        .collect())
}

/// apt-get takes one exact version, and not beside a release.
fn takes_a_search(package: &Package) -> bool {
    !package.is_file()
        && package.version.as_ref().is_some_and(|pin| !Pin(pin).is_exact() || package.release().is_some())
}

struct Chooser<'a> {
    host: &'a Host<'a>,
    apt: &'a AptGet<'a>,
    status: Status,
    /// What `apt-cache madison` printed.
    listing: &'a str,
    arguments: Arguments,
}

impl<'a> Chooser<'a> {
    fn add(&mut self, package: &Package, version: &str, word: String) {
        if let Some(newer) =
            self.status.find(package).filter(|known| compare(&known.version, version).is_gt())
        {
            self.host.warn(format!("`{}` is downgraded from {} to {version}", package.name, newer.version));
            self.arguments.has_downgrade = true;
        }
        self.arguments.words.push(word);
    }

    fn add_file(&mut self, package: &Package, is_dry_run: bool) -> Result {
        if let Some(url) = package.url.as_ref().filter(|_| is_dry_run) {
            let file = self.host.download(Download::new(url, package.sha256.as_deref()))?;
            self.arguments.words.push(file.display().to_string());
        } else if let Some(local) = LocalPackage::read(self.host, package, &[])? {
            let file = named_as_deb(self.host, self.host.artifact(&local.artifact)?)?;
            // apt takes another build of the installed version for an older one.
            self.arguments.has_downgrade |=
                self.status.find(package).is_some_and(|known| known.version == local.record.version);
            self.add(package, &local.record.version, file);
        }
        Ok(())
    }

    fn add_best(&mut self, package: &Package, pin: &str) -> Result {
        let mut named = vec![package.clone()];
        if package.is_pattern() {
            let fitting = self
                .rows()
                .filter(|(name, version)| package.is_named(bare(name)) && package.accepts(version));
            let names = IndexSet::<&str>::from_iter(fitting.map(|(name, _)| bare(name)));
            named = if names.is_empty() {
                named
            } else {
                names.into_iter().map(|name| package.renamed(name)).collect()
            };
        }
        for package in &named {
            let (version, word) = self.best(package, pin)?;
            self.host.info(format!("Resolved version={version} for {} with wildcard: {pin}", package.name));
            self.add(package, &version, word);
        }
        Ok(())
    }

    /// The version to take, and how to ask for it.
    fn best(&self, package: &Package, pin: &str) -> Result<(String, String)> {
        // Asked for by its release, a package may take its dependencies from there too.
        if package.release().is_some() {
            let shown = self.host.probe(self.apt.command("apt-cache").args(["show", &package.name]))?.stdout;
            if let Some(version) = Stanza(&shown).get("Version").filter(|version| package.accepts(version)) {
                return Ok((version.into(), package.name.clone()));
            }
        }
        let listed = self.versions_of(package);
        let installed = self.status.find(package).map(|known| known.version.as_str());
        let mut fitting = IndexSet::<&str>::from_iter(listed.iter().copied().chain(installed));
        fitting.retain(|version| package.accepts(version));
        if fitting.len() > 1 {
            let table = self.host.query(
                self.apt
                    .command("apt-cache")
                    .args(self.apt.release_option())
                    .args(["policy", package.qualified_name()]),
            )?;
            let is_downgrade =
                |version: &str| installed.is_some_and(|installed| compare(version, installed).is_lt());
            fitting
                .sort_by_cached_key(|version| (is_downgrade(version), Reverse(priority_in(&table, version))));
        }
        let version = fitting.first().ok_or_else(|| {
            let cause = if listed.is_empty() {
                "apt has no such package".into()
            } else {
                format!("apt has {}", listed.join(", "))
            };
            Error::not_found(format!("No version of `{}` matches `{pin}`", package.name)).because(cause)
        })?;
        Ok((version.to_string(), format!("{}={version}", package.qualified_name())))
    }

    /// Each name and version of a binary package, newest first.
    fn rows(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        self.listing.lines().filter_map(|line| match Vec::from_iter(line.split('|').map(str::trim))[..] {
            [name, version, index] if !index.ends_with("Sources") => Some((name, version)),
            _ => None,
        })
    }

    fn versions_of(&self, package: &Package) -> Vec<&'a str> {
        let of = |wanted: &str| {
            IndexSet::<&str>::from_iter(
                self.rows().filter(|(name, _)| name.eq_ignore_ascii_case(wanted)).map(|(_, version)| version),
            )
        };
        // madison drops the qualifier of the machine's own architecture.
        let qualified = of(package.qualified_name());
        Vec::from_iter(if qualified.is_empty() { of(package.bare_name()) } else { qualified })
    }
}

/// `apt-cache policy` has a line `VERSION PRIORITY` for each, with `***` before the installed one.
fn priority_in(table: &str, version: &str) -> Option<i32> {
    table.lines().find_map(|line| {
        match Vec::from_iter(line.trim_start_matches([' ', '*']).split_whitespace())[..] {
            [listed, priority, ..] if listed == version => priority.parse().ok(),
            _ => None,
        }
    })
}

/// apt-get knows a file by its ending, which an address need not have.
pub fn named_as_deb(host: &Host, file: PathBuf) -> Result<String> {
    if file.extension().is_some_and(|ending| ending == "deb") {
        return Ok(file.display().to_string());
    }
    let copy = host.temp_directory()?.join("package.deb");
    host.change(&copy, FileChange::Copy { from: file, mode: 0o644 })?;
    Ok(copy.display().to_string())
}
