//! Adds to `conda-meta/history`, where conda and mamba look up what the user asked for.
//!
//! Without it, removing one package would also remove a listed one that it happens to need.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use underlay_plugin_api::{Host, Result, Time, json};

use crate::resolve::Installed;
use crate::section::Section;

/// An environment as it was before a change.
pub struct Revision {
    prefix: PathBuf,
    before: BTreeSet<String>,
}

impl Revision {
    pub fn begin(host: &Host, prefix: &Path) -> Result<Self> {
        Ok(Self { prefix: prefix.into(), before: builds_in(host, prefix)? })
    }

    pub fn record(self, host: &Host, section: Option<&Section>) -> Result {
        let after = builds_in(host, &self.prefix)?;
        let now = host
            .target()?
            .source_date
            .unwrap_or_else(Time::now)
            .to_string()
            .replace('T', " ")
            .replace('Z', "");
        let mut lines = vec![format!("==> {now} <=="), "# cmd: underlay install --locked".into()];
        lines.extend(self.before.difference(&after).map(|build| format!("-{build}")));
        lines.extend(after.difference(&self.before).map(|build| format!("+{build}")));
        if let Some(Section { packages, binary, .. }) = section {
            // A spec's channel is left out, since it may hold credentials.
            let specs = Vec::from_iter(packages.iter().map(|package| package.spec_as_read_by(*binary)));
            lines.push(format!("# update specs: {}", json!(specs)));
        }
        let path = self.prefix.join("conda-meta/history");
        let earlier = host.on_target().read(&path)?.unwrap_or_default();
        let all = earlier.lines().chain(lines.iter().map(String::as_str));
        host.write(path, String::from_iter(all.map(|line| format!("{line}\n"))))
    }
}

/// Each package as `CHANNEL/SUBDIR::NAME-VERSION-BUILD`.
fn builds_in(host: &Host, prefix: &Path) -> Result<BTreeSet<String>> {
    let describe = |package: &Installed| {
        let (record, url) = (package.record()?, package.origin()?.url.unwrap_or_default());
        let folder = url.rsplit_once('/').map_or("<unknown>", |(folder, _)| folder);
        Ok(format!("{folder}::{}-{}-{}", record.name.0, record.version.0, record.build.0))
    };
    Installed::all(host, prefix)?.values().map(describe).collect()
}
