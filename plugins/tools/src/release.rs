//! A tool's release on GitHub, and the newest one.

use underlay_plugin_api::resolve::{PinnedTool, ToolRelease};
use underlay_plugin_api::{Download, Host, Place};

use crate::section::is_word;

/// Stands for the version in the name of a file.
pub const VERSION: &str = "{version}";

pub struct Release {
    /// Its key in the section.
    pub tool: &'static str,
    /// `OWNER/NAME`
    pub project: &'static str,
    pub file: String,
    pub version: String,
    pub sha256: Option<String>,
}

impl Release {
    pub fn download(&self) -> Download {
        Download::new(self.url_of(&self.version), self.sha256.as_deref())
    }

    pub fn pinned(&self, host: &Host) -> PinnedTool {
        let newest = self.latest_version(host).map(|latest| {
            // A pre-release, or another series, may be ahead of what the project calls its latest.
            let version = if numbers(&latest) < numbers(&self.version) { &self.version } else { &latest };
            ToolRelease::new(version, Download::new(self.url_of(version), None))
        });
        PinnedTool::new(
            self.tool,
            Place::of(self.tool),
            ToolRelease::new(&self.version, self.download()),
            newest,
        )
    }

    fn url_of(&self, version: &str) -> String {
        format!(
            "https://github.com/{}/releases/download/{version}/{}",
            self.project,
            self.file.replace(VERSION, version)
        )
    }

    /// The page of the latest release leads to that of its tag.
    fn latest_version(&self, host: &Host) -> Option<String> {
        let url = format!("https://github.com/{}/releases/latest", self.project);
        let page = host.page(&url, "text/html");
        let address = page.as_ref().ok().and_then(Option::as_ref).map_or("", |page| &page.url);
        let tag = address.rsplit_once("/releases/tag/").map(|(_, tag)| tag).filter(|tag| is_word(tag));
        if tag.is_none() {
            let cause =
                page.as_ref().err().map_or_else(|| format!("{url} leads to no tag"), ToString::to_string);
            host.warn(format!("Cannot tell the newest release of {}: {cause}", self.tool));
        }
        tag.map(Into::into)
    }
}

fn numbers(version: &str) -> Vec<u64> {
    version
        .split(|character: char| !character.is_ascii_digit())
        .map_while(|digits| digits.parse().ok())
        .collect()
}
