//! RPM packages.

mod build;
mod manager;

use std::collections::BTreeMap;
use std::path::Path;

use underlay_plugin_api::{Command, Error, Host, Result};

use self::manager::Manager;
use crate::build::Build;
use crate::database::{Database, Installed, Names};
use crate::format::{Change, Format, Product};
use crate::loan::check_may_fetch;
use crate::recipe::has_line;

const NAME_AND_VERSION: &str = "%{NAME} %{VERSION}-%{RELEASE}";

pub struct Rpm;

impl Format for Rpm {
    fn distributions(&self) -> &'static [&'static str] {
        &["fedora", "rhel", "centos", "suse", "opensuse", "amzn", "mageia"]
    }

    fn recipe(&self) -> &'static str {
        "RPM spec"
    }

    fn tools(&self) -> &'static [&'static str] {
        &["rpmbuild", "rpmspec", "rpm"]
    }

    /// PyInstaller's files end in `.spec` too.
    fn is_recipe(&self, host: &Host, path: &Path) -> Result<bool> {
        Ok(path.extension().is_some_and(|extension| extension == "spec")
            && has_line(host, path, "%description")?)
    }

    fn build(&self, host: &Host, build: &Build) -> Result<Vec<Product>> {
        build::build(host, build)
    }

    fn database(&self, host: &Host) -> Result<Database> {
        let fields =
            format!("P {NAME_AND_VERSION}\n[N %{{REQUIRENAME}}\n][G %{{PROVIDENAME}}\n][F %{{FILENAMES}}\n]");
        Ok(parse_database(&host.query(rpm().args(["--query", "--all", "--queryformat", &fields]))?))
    }

    fn install(&self, host: &Host, change: &Change) -> Result {
        let files = Vec::from_iter(change.products.iter().map(|product| &product.file));
        let upgrade = rpm().args(["--upgrade", "--replacepkgs", "--oldpackage"]).args(&files);
        let trial = host.probe(upgrade.clone().args(["--test", "--nodeps"]))?;
        refuse_others_files(&trial.stderr, change)?;
        if !change.stale.is_empty() {
            host.run(rpm().args(["--erase", "--nodeps"]).args(change.stale))?;
        }
        // Only a package manager can fetch what they depend on, and only rpm replaces an equal version.
        let upgrade = upgrade.arg("--replacefiles");
        if let Some(manager) = Manager::find(host)?
            && !host.probe(upgrade.clone().arg("--test"))?.success
        {
            check_may_fetch(host, "The built packages need more than is installed")?;
            host.run(manager.install().args(files))?;
        }
        host.run(upgrade)
    }

    /// rpm keeps a changed configuration file, as `.rpmsave`.
    fn remove(&self, host: &Host, names: &Names) -> Result {
        let present = &self.database(host)?.names() & names;
        if present.is_empty() {
            Ok(())
        } else {
            host.run(rpm().args(["--erase", "--allmatches"]).args(present))
        }
    }

    fn restore(&self, host: &Host, versions: &[(&str, &str)], _disposable: &Names) -> Result<Names> {
        let Some(manager) = Manager::find(host)? else { return Ok(Names::new()) };
        check_may_fetch(host, "The distribution's packages have to be put back")?;
        let mut restored = Names::new();
        for (name, _) in versions {
            restored.extend(manager.offers(host, name)?.then(|| (*name).to_owned()));
        }
        if !restored.is_empty() {
            manager.restore(host, &restored, &self.database(host)?)?;
        }
        Ok(restored)
    }
}

fn rpm() -> Command {
    Command::new("rpm").env("LC_ALL", "C")
}

fn parse_database(listing: &str) -> Database {
    let lines = Vec::from_iter(listing.lines().filter_map(|line| line.split_once(' ')));
    let needed_files =
        Names::from_iter(lines.iter().filter(|(tag, _)| *tag == "N").map(|(_, name)| (*name).into()));
    let mut packages: BTreeMap<String, Installed> = BTreeMap::new();
    let mut current = "";
    for (tag, value) in lines {
        if tag == "P" {
            let (name, version) = value.split_once(' ').unwrap_or((value, ""));
            packages.entry(name.into()).or_default().version = version.into();
            current = name;
        }
        let Some(package) = packages.get_mut(current) else { continue };
        match tag {
            // Each name of a rich dependency, such as `(a if b)`, counts as needed.
            "N" if value.starts_with('(') => {
                package.needs.extend(value.split(' ').map(|word| vec![without_grouping(word).into()]));
            }
            "N" => package.needs.push(vec![value.into()]),
            "G" => package.provides.push(value.into()),
            "F" if needed_files.contains(value) => package.provides.push(value.into()),
            _ => {}
        }
    }
    Database::new(packages)
}

/// A name may end in brackets of its own, as `perl(strict)` does.
fn without_grouping(word: &str) -> &str {
    let mut name = word.trim_start_matches('(');
    while name.matches(')').count() > name.matches('(').count() && name.ends_with(')') {
        name = &name[..name.len() - 1];
    }
    name
}

/// `--replacefiles` is for the files of the last build, but would take any.
fn refuse_others_files(complaints: &str, change: &Change) -> Result {
    for line in complaints.lines() {
        let Some((_, owner)) = line.split_once("conflicts with file from package ") else { continue };
        let name = owner.rsplitn(3, '-').last().unwrap_or(owner);
        if !change.stale.contains(name) && change.products.iter().all(|product| product.name != name) {
            return Err(Error::new(format!("A built package would overwrite a file of `{name}`"))
                .because(line.trim())
                .hint("Remove that package first."));
        }
    }
    Ok(())
}
