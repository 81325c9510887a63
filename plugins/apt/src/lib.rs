//! Installs apt packages and repositories, on Debian and Ubuntu alike.

mod apt_get;
mod archive;
mod arguments;
mod build_tools;
mod config;
mod database;
mod import;
mod install;
mod locale;
mod locked;
mod preparation;
mod repos;
mod reproducible;
mod resolve;
mod section;
mod short_form;
mod sources;
mod status;
#[cfg(test)]
mod tests;
mod trust;
mod upgrade;
mod version;

use underlay_plugin_api::{
    Download, Host, InstalledPackage, Layer, Plugin, Report, Result, SectionInstaller, Shape, Value,
    export_plugin,
};

use crate::section::Section;

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("apt", env!("CARGO_PKG_VERSION"), Layer::new("packages", 100))
        .section(Apt)
        .source_adapter(resolve::Adapter)
        .importer(import::Reader)
        .provider(resolve::PackagedFile)
        .provider(resolve::UnpackedPackage)
        .provider(resolve::UnpackedGit)
        .provider(resolve::FileOwners)
        .provider(resolve::owners::InstalledOwners)
        .provider(build_tools::BuildTools)
        .provider(build_tools::BuildPackages)
        .provider(apt_get::ReadyAptGet)
}

struct Apt;

impl SectionInstaller for Apt {
    type Section = Section;
    const KEY: &'static str = "apt";
    const CAPABILITIES: &'static [&'static str] = &["apt-packages"];
    const IS_ALWAYS_LISTED: bool = true;

    fn shape(&self) -> Option<Shape> {
        Some(section::shape())
    }

    fn inspect(&self, section: &Section, report: &mut Report) {
        section.inspect(report);
    }

    fn read_package(&self, text: &str) -> Result<Option<Value>> {
        short_form::read_package(text).map(Some)
    }

    fn write_package(&self, entry: &Value) -> Option<String> {
        short_form::write_package(entry)
    }

    fn preflight(&self, host: &Host, section: &Section) -> Result {
        install::preflight(host, section)
    }

    fn install(&self, host: &Host, section: &Section) -> Result {
        install::install(host, section)
    }

    fn downloads(&self, host: &Host, section: &Section) -> Result<Option<Vec<Download>>> {
        let has_prefix = host.target()?.prefix.is_some();
        Ok(Some(section.repos.values().filter(|_| !has_prefix).filter_map(repos::key_download).collect()))
    }

    fn list_installed(&self, host: &Host) -> Result<Option<Vec<InstalledPackage>>> {
        let packages = status::Status::read(host)?.into_installed();
        Ok(Some(packages.map(|package| InstalledPackage::new(package.name, package.version)).collect()))
    }
}
