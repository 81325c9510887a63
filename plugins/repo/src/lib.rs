//! Lets a phase install a source checkout, so that a lockfile pins it and history records it.

mod install;
mod missing;
mod pitfalls;
mod resolve;
mod section;
mod tags;

use underlay_plugin_api::{Host, Layer, Plugin, Report, Result, SectionInstaller, Shape, export_plugin};

use crate::section::Section;

export_plugin!(plugin);

const KEY: &str = "repo";

fn plugin() -> Plugin {
    Plugin::new(KEY, env!("CARGO_PKG_VERSION"), Layer::new("packages", 100))
        .section(Repo)
        .source_adapter(resolve::Adapter)
}

struct Repo;

impl SectionInstaller for Repo {
    type Section = Section;
    const KEY: &'static str = KEY;
    const CAPABILITIES: &'static [&'static str] = &["source-checkout"];

    fn shape(&self) -> Option<Shape> {
        Some(section::shape())
    }

    fn inspect(&self, section: &Section, report: &mut Report) {
        section.inspect(report);
    }

    fn preflight(&self, host: &Host, section: &Section) -> Result {
        install::preflight(host, section)
    }

    fn install(&self, host: &Host, section: &Section) -> Result {
        install::install(host, section, None)
    }
}

#[cfg(test)]
mod tests {
    use underlay_plugin_api::json;
    use underlay_plugin_api::testing::{RecordingHost, check_conformance};

    #[test]
    fn conforms() {
        let sample = json!({"url": "https://repo.test/a.git", "rev": "v1"});
        check_conformance(&super::plugin(), &RecordingHost::default(), &[sample]).unwrap();
    }
}
