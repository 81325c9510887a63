//! Writes a locked environment as an explicit list (CEP 23), which conda and mamba install without solving.

use std::collections::{HashMap, HashSet};

use underlay_plugin_api::export::{Export, Exported, Exporter, Format};
use underlay_plugin_api::resolve::LockedPackage;
use underlay_plugin_api::{Error, Host, Result, SectionInstaller};

pub struct Writer;

impl Exporter for Writer {
    fn formats(&self) -> Vec<Format> {
        let summary = "An explicit list, for `conda create --file` and `micromamba create --file`";
        vec![Format::new("conda-explicit", crate::Conda::KEY, summary).with_comments("#")]
    }

    fn export(&self, _host: &Host, export: &Export) -> Result<Exported> {
        let mut text = String::new();
        if let Some(subdir) = export.target.get("subdir") {
            text += &format!("# platform: {}\n", subdir.escape_debug());
        }
        text += "@EXPLICIT\n";
        for package in link_order(&export.packages) {
            text += &line(package)?;
        }
        Ok(Exported::new(text))
    }
}

fn line(package: &LockedPackage) -> Result<String> {
    let url = package.artifact.url.replace(' ', "%20");
    let cannot_list = |cause: &str| {
        Error::bad_input(format!("An explicit list cannot hold `{}`", package.name)).because(cause)
    };
    let is_plain = url.contains("://")
        && !url.contains(|character: char| character.is_control() || "?#".contains(character));
    if !is_plain || !(url.ends_with(".conda") || url.ends_with(".tar.bz2")) {
        return Err(cannot_list(&format!(
            "{url:?} is not the plain address of a `.conda` or `.tar.bz2` file"
        )));
    }
    let sha256 = package.artifact.sha256.as_deref().filter(|digest| hex::decode(digest).is_ok());
    let sha256 = sha256.ok_or_else(|| cannot_list("the lockfile has no SHA-256 for it"))?;
    Ok(format!("{url}#{sha256}\n"))
}

/// Each package after those that it requires. conda links in the file's order.
///
/// The lockfile says that Python requires pip, since it brings it. That makes a cycle, in which the host's
/// order may have pip first. But a `noarch` package can only be linked once Python is there.
fn link_order(packages: &[LockedPackage]) -> Vec<&LockedPackage> {
    let by_name: HashMap<_, _> = packages.iter().map(|package| (&package.name, package)).collect();
    let (mut order, mut seen) = (Vec::new(), HashSet::new());
    for first in packages {
        let mut path = Vec::from_iter(seen.insert(&first.name).then_some(first));
        while let Some(&package) = path.last() {
            let unseen = package
                .requires
                .iter()
                .filter(|name| !(package.name == "python" && *name == "pip"))
                .filter_map(|name| by_name.get(name).copied())
                .find(|required| seen.insert(&required.name));
            match unseen {
                Some(required) => path.push(required),
                None => order.extend(path.pop()),
            }
        }
    }
    order
}

#[cfg(test)]
mod tests {
    use underlay_plugin_api::resolve::Artifact;

    use super::*;

    #[test]
    fn python_comes_before_the_pip_that_it_brings_from_any_order() {
        let mut packages =
            [("pip", "python wheel"), ("python", "pip zlib"), ("wheel", "python"), ("zlib", "")].map(
                |(name, requires)| {
                    let mut package = LockedPackage::new(name, "1", Artifact::default());
                    package.requires = requires.split_whitespace().map(Into::into).collect();
                    package
                },
            );
        for _ in 0..packages.len() {
            packages.rotate_left(1);
            let names = Vec::from_iter(link_order(&packages).into_iter().map(|package| &package.name));
            assert_eq!(names, ["zlib", "python", "wheel", "pip"]);
        }
    }

    #[test]
    fn an_address_that_conda_would_misread_is_refused() {
        let line_for = |url: &str| line(&LockedPackage::new("a", "1", Artifact::file(url, Some("ab"))));
        assert_eq!(line_for("file:///my channel/a.conda").unwrap(), "file:///my%20channel/a.conda#ab\n");
        for url in ["http://a.test/a.conda?v=1", "http://a.test/a.conda\nhttp://a.test/b.conda", "a.conda"] {
            assert!(line_for(url).is_err(), "{url}");
        }
    }
}
