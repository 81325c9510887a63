//! Build tools for a target of another processor, as the machine can run them.

use pep440_rs::Version;
use underlay_plugin_api::resolve::LockedPackage;
use underlay_plugin_api::{Host, Result};

use super::Catalog;
use crate::resolve::project::FileName;
use crate::resolve::simple::{self, File};
use crate::resolve::tags::Tags;

impl Catalog {
    /// The same releases, with the machine's wheel in place of each compiled one that has such a sibling.
    pub fn tools_for_the_machine(&self, host: &Host, tools: &[LockedPackage]) -> Result<Vec<LockedPackage>> {
        let mut tools = tools.to_vec();
        if !host.target()?.is_foreign() {
            return Ok(tools);
        }
        let tags = self.python.tags_on_the_machine();
        for tool in &mut tools {
            tool.build_environment = self.tools_for_the_machine(host, &tool.build_environment)?;
            let is_compiled = tool.build_hash.is_none() && !tool.artifact.url.contains("-any.whl");
            if is_compiled && let Some(wheel) = self.best_wheel(host, tool, &tags)? {
                tool.artifact = host.pin(&wheel.artifact()?)?;
            }
        }
        Ok(tools)
    }

    fn best_wheel(&self, host: &Host, tool: &LockedPackage, tags: &Tags) -> Result<Option<File>> {
        let Some(project) = self.loaded(&tool.name) else { return Ok(None) };
        let version = tool.version.parse::<Version>().ok();
        let rank = |file: &File| {
            let name = FileName::parse(&file.filename, &tool.name)?;
            let (_, [pythons, abis, platforms]) =
                name.wheel.filter(|_| name.version.parse().ok() == version)?;
            tags.rank(pythons, abis, platforms)
        };
        let files = simple::files(host, &project.origin.indexes, &tool.name)?;
        Ok(files.into_iter().filter(|file| rank(file).is_some()).min_by_key(rank))
    }
}
