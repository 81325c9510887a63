//! Debian packages.

mod apt;
mod build;
mod dpkg;

use std::path::Path;

use underlay_plugin_api::{Command, Host, Result};

use crate::build::Build;
use crate::database::{Database, Names};
use crate::format::{Change, Format, Product};
use crate::recipe::has_line;

pub struct Debian;

impl Format for Debian {
    fn distributions(&self) -> &'static [&'static str] {
        &["debian", "ubuntu"]
    }

    fn recipe(&self) -> &'static str {
        "debian/ with control, changelog and rules"
    }

    fn tools(&self) -> &'static [&'static str] {
        &["dpkg-buildpackage", "apt-get"]
    }

    fn is_recipe(&self, host: &Host, path: &Path) -> Result<bool> {
        let files = host.list(path)?;
        let is_complete = ["changelog", "rules"].iter().all(|name| files.contains(&path.join(name)));
        Ok(is_complete && has_line(host, &path.join("control"), "source:")?)
    }

    fn build(&self, host: &Host, build: &Build) -> Result<Vec<Product>> {
        build::build(host, build)
    }

    fn database(&self, host: &Host) -> Result<Database> {
        dpkg::database(host)
    }

    fn remnants(&self, host: &Host) -> Result<Names> {
        dpkg::remnants(host)
    }

    fn mend(&self, host: &Host, disposable: &dyn Fn(&str) -> bool) -> Result<bool> {
        dpkg::mend(host, disposable)
    }

    fn install(&self, host: &Host, change: &Change) -> Result {
        dpkg::unpack_half_installed(host, change.products)?;
        apt::install(host, change)?;
        dpkg::remove(host, change.stale, dpkg::Purge::WhatIsHarmless)
    }

    fn remove(&self, host: &Host, names: &Names) -> Result {
        dpkg::remove(host, names, dpkg::Purge::WhatIsHarmless)
    }

    fn remove_lent(&self, host: &Host, names: &Names, remnants_before: &Names) -> Result {
        dpkg::remove(host, names, dpkg::Purge::Never)?;
        dpkg::remove(host, &(names - remnants_before), dpkg::Purge::UnlessChanged)
    }

    fn restore(&self, host: &Host, versions: &[(&str, &str)], disposable: &Names) -> Result<Names> {
        apt::restore(host, versions, disposable)
    }

    fn mark_automatic(&self, host: &Host, names: &Names) -> Result {
        host.run(Command::new("apt-mark").arg("auto").args(names))
    }
}

/// A tool that asks nothing, and whose output we can read.
fn tool(name: &str) -> Command {
    Command::new(name)
        .env("DEBIAN_FRONTEND", "noninteractive")
        .env("UCF_FORCE_CONFFOLD", "1")
        .env("LC_ALL", "C.UTF-8")
}
