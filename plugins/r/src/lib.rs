//! Installs R packages: plainly with remotes, and from a lockfile with R itself.

mod import;
mod install;
mod locked;
mod missing;
mod resolve;
mod script;
mod section;
mod short_form;
#[cfg(test)]
mod tests;
mod version;

use underlay_plugin_api::{
    EarlierSections, Host, InstalledPackage, Layer, Plugin, Report, Result, SectionInstaller, Shape, Value,
    export_plugin,
};

use crate::section::Section;

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("r", env!("CARGO_PKG_VERSION"), Layer::new("packages", 100))
        .section(R)
        .source_adapter(resolve::Adapter)
        .importer(import::Reader)
}

struct R;

impl SectionInstaller for R {
    type Section = Section;
    const KEY: &'static str = "r";
    const CAPABILITIES: &'static [&'static str] = &["r-packages"];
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
