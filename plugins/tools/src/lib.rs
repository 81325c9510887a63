//! Installs pip, micromamba and bazel, and declares where interpreters are.

mod automatic;
mod bazel;
mod micromamba;
mod pip;
mod release;
mod section;
#[cfg(test)]
mod tests;

use underlay_plugin_api::resolve::PinnedTool;
use underlay_plugin_api::{
    Download, Error, Host, Layer, Plugin, Report, Result, SectionInstaller, Shape, Target, export_plugin,
};

use crate::release::Release;
use crate::section::Section;

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("tools", env!("CARGO_PKG_VERSION"), Layer::new("packages", 100)).section(Tools)
}

struct Tools;

impl SectionInstaller for Tools {
    type Section = Section;
    const KEY: &'static str = "tools";
    const CAPABILITIES: &'static [&'static str] = &["tools"];

    fn shape(&self) -> Option<Shape> {
        Some(section::shape())
    }

    fn inspect(&self, section: &Section, report: &mut Report) {
        section.inspect(report);
    }

    fn preflight(&self, host: &Host, section: &Section) -> Result {
        let target = host.target()?;
        if section.pip.is_some() {
            pip::python(host, section)?;
        }
        if !releases(&target, section)?.is_empty() && target.prefix.is_none() {
            target.require_root("Installing a tool without `--prefix`")?;
        }
        Ok(())
    }

    fn install(&self, host: &Host, section: &Section) -> Result {
        section.pip.iter().try_for_each(|tool| pip::install(host, section, tool))?;
        section.micromamba.iter().try_for_each(|tool| micromamba::install(host, tool))?;
        section.bazel.iter().try_for_each(|tool| bazel::install(host, tool))
    }

    fn downloads(&self, host: &Host, section: &Section) -> Result<Option<Vec<Download>>> {
        Ok(Some(releases(&host.target()?, section)?.iter().map(Release::download).collect()))
    }

    fn pinned_tools(&self, host: &Host, section: &Section) -> Result<Vec<PinnedTool>> {
        Ok(releases(&host.target()?, section)?.iter().map(|release| release.pinned(host)).collect())
    }
}

fn releases(target: &Target, section: &Section) -> Result<Vec<Release>> {
    let micromamba = section.micromamba.iter().map(|tool| micromamba::release(target, tool));
    micromamba.chain(section.bazel.iter().map(|tool| bazel::release(target, tool))).collect()
}

/// What a tool's releases call the target's processor.
fn release_architecture(
    target: &Target,
    tool: &str,
    [x86_64, aarch64]: [&'static str; 2],
) -> Result<&'static str> {
    match target.architecture.as_str() {
        "x86_64" => Ok(x86_64),
        "aarch64" => Ok(aarch64),
        other => {
            Err(Error::new(format!("{tool} is installed on x86_64 and aarch64 only, and this is {other}")))
        }
    }
}
