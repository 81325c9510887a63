//! Lets a phase install a source checkout, so that history records it.

use serde::Deserialize;
use underlay_plugin_api::{
    Error, Field, Host, Layer, Place, Plugin, Report, Result, SectionInstaller, Shape, export_plugin,
};

export_plugin!(plugin);

fn plugin() -> Plugin {
    Plugin::new("repo", env!("CARGO_PKG_VERSION"), Layer::new("packages", 100)).section(Repo)
}

#[derive(Deserialize)]
struct Section {
    path: Option<String>,
    url: Option<String>,
    rev: Option<String>,
}

struct Repo;

impl SectionInstaller for Repo {
    type Section = Section;
    const KEY: &'static str = "repo";
    const CAPABILITIES: &'static [&'static str] = &["source-checkout"];

    fn shape(&self) -> Option<Shape> {
        Some(Shape::record([
            Field::optional("path", Shape::Line, "A directory, from the package file's own."),
            Field::optional("url", Shape::Line, "A git repository."),
            Field::optional("rev", Shape::Line, "The branch, tag or commit of `url`."),
            Field::comment(),
        ]))
    }

    fn inspect(&self, section: &Section, report: &mut Report) {
        match section {
            Section { path: Some(_), url: None, rev: None } => {}
            Section { path: None, url: Some(url), rev: Some(rev) } => {
                let is_url = url.contains(':') && !url.starts_with('-') && !url.contains("::");
                report.require(is_url, Place::of("url"), url, "git URL", "Write it as `git clone` takes it.");
                report.require(
                    !rev.starts_with('-'),
                    Place::of("rev"),
                    rev,
                    "revision",
                    "Give a branch, a tag or a commit.",
                );
            }
            _ => report.error(
                Place::default(),
                Error::new("`repo` names no one checkout").hint("Give `path`, or `url` and `rev`."),
            ),
        }
    }

    fn preflight(&self, host: &Host, section: &Section) -> Result {
        let Some(path) = &section.path else { return Ok(()) };
        let path = host.target()?.base_directory.join(path);
        if host.on_machine().is_directory(&path)? {
            return Ok(());
        }
        Err(Error::not_found(format!("`{}` is not a directory", path.display()))
            .hint("A relative `path` starts from the package file's directory."))
    }

    fn install(&self, host: &Host, Section { path, url, rev }: &Section) -> Result {
        host.install_checkout(path.as_deref().or(url.as_deref()).unwrap_or_default(), rev.as_deref())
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
