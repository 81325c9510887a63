//! Installs Python packages with pip.

mod backend;
mod environment;
mod export;
mod import;
mod install;
mod locked;
mod missing;
mod once;
mod package;
mod resolve;
mod section;
mod short_form;
#[cfg(test)]
mod tests;
mod variant;

use underlay_plugin_api::{
    EarlierSections, Host, InstalledPackage, Layer, Plugin, Report, Result, SectionInstaller, Shape, Value,
    export_plugin,
};

use crate::section::Section;

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("pip", env!("CARGO_PKG_VERSION"), Layer::new("packages", 100))
        .section(Pip)
        .source_adapter(resolve::Adapter)
        .importer(import::Reader)
        .exporter(export::Writer)
        .provider(environment::VirtualEnvironments)
}

struct Pip;

impl SectionInstaller for Pip {
    type Section = Section;
    const KEY: &'static str = "pip";
    const CAPABILITIES: &'static [&'static str] = &["pip-packages"];
    const IS_ALWAYS_LISTED: bool = true;
    /// Anaconda serves wheels too, behind the tokens of its channels. Any other index's `/t/` is a plain folder.
    const TOKEN_FOLDERS: &'static [&'static str] = &["*.anaconda.org/t"];
    const BUILD_LEFTOVERS: &'static [&'static str] = &["__pycache__", "*.egg-info"];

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

    fn short_form_phases(&self, earlier: &EarlierSections) -> Vec<Value> {
        short_form::phases(earlier)
    }

    fn preflight(&self, host: &Host, section: &Section) -> Result {
        install::preflight(host, section)
    }

    fn install(&self, host: &Host, section: &Section) -> Result {
        install::install(host, section)
    }

    fn list_installed(&self, host: &Host) -> Result<Option<Vec<InstalledPackage>>> {
        install::list_installed(host).map(Some)
    }
}
