//! The `repo` section: its keys, and the checks on their values.

use std::collections::BTreeMap;

use serde::Deserialize;
use underlay_plugin_api::{Error, Field, Host, Place, Report, Result, Shape, conventions, json};

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Section {
    pub path: Option<String>,
    pub url: Option<String>,
    pub rev: Option<String>,
    pub build_packages: Vec<String>,
    pub options: BTreeMap<String, String>,
    pub overwrite: bool,
}

pub fn shape() -> Shape {
    Shape::record([
        Field::optional("path", Shape::Line, "A directory, from the package file's own."),
        Field::optional("url", Shape::Line, "A git repository."),
        Field::optional("rev", Shape::Line, "The branch, tag or commit of `url`."),
        Field::build_packages(),
        Field::optional("options", Shape::map(Shape::Text), "The value of each option of its build."),
        Field::optional("overwrite", Shape::Flag, "Replace the files of a package or of another checkout."),
        Field::comment(),
    ])
}

impl Section {
    pub fn has_absolute_path(&self) -> bool {
        self.path.as_ref().is_some_and(|path| path.starts_with('/'))
    }

    /// Whether it has a `path` that this machine has.
    pub fn is_directory_here(&self, host: &Host) -> Result<bool> {
        let Some(path) = &self.path else { return Ok(false) };
        host.on_machine().is_directory(host.target()?.base_directory.join(path))
    }

    pub fn inspect(&self, report: &mut Report) {
        match self {
            Self { path: Some(_), url: None, rev: None, .. } => {}
            Self { path: None, url: Some(url), rev: Some(rev), .. } => {
                let is_url = url.contains(':') && !url.starts_with('-') && !url.contains("::");
                report.require(is_url, Place::of("url"), url, "git URL", "Write it as `git clone` takes it.");
                let hint = "Give a branch, a tag or a commit.";
                report.require(!rev.starts_with('-'), Place::of("rev"), rev, "revision", hint);
            }
            _ => report.error(
                Place::default(),
                Error::new("`repo` names no one checkout").hint("Give `path`, or `url` and `rev`."),
            ),
        }
        for name in self.options.keys() {
            let is_name =
                !name.is_empty() && !name.contains(|sign: char| sign == '=' || sign.is_whitespace());
            report.require(
                is_name,
                Place::of("options").at(name),
                name,
                "option name",
                "Write `NAME: VALUE`.",
            );
        }
        report.entry(Place::default(), self.name(), true);
        report.build_packages(&self.build_packages);
        if !self.build_packages.is_empty() {
            report.need(conventions::BUILD_PACKAGES, json!(self.build_packages));
        }
    }

    /// The directory or the URL, as the user wrote it.
    pub fn source(&self) -> &str {
        self.path.as_deref().or(self.url.as_deref()).unwrap_or_default()
    }

    /// The last part of its source. What `.` is called differs from machine to machine, and so does not count.
    pub fn name(&self) -> String {
        let address = self.url.as_deref().map(|url| {
            let public = without_query(url).trim_end_matches('/').trim_end_matches(".git");
            // With no path, the last part would be a server and its credentials.
            public.rsplit([':', '@']).next().unwrap_or(public)
        });
        let mut parts = address.unwrap_or(self.source()).rsplit('/');
        let last = parts.find(|part| !matches!(*part, "" | ".")).map(as_word);
        last.filter(|name| !name.is_empty()).unwrap_or_else(|| "project".into())
    }
}

pub fn without_query(url: &str) -> &str {
    url.split_once('?').map_or(url, |(before, _)| before)
}

/// The text as a lockfile can have it for a name or a version.
pub fn as_word(text: &str) -> String {
    let tame = text.replace(|sign: char| !sign.is_alphanumeric() && !"._+-".contains(sign), "-");
    tame.replace("..", "-").trim_start_matches(['-', '.']).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_checkout_is_named_after_the_end_of_its_source() {
        for (url, name) in [
            ("https://user:secret@repo.test/group/tool.git/", "tool"),
            ("https://user:secret@repo.test", "repo.test"),
            ("https://repo.test/tool?token=a/b", "tool"),
            ("git@repo.test:tool.git", "tool"),
            ("file:///srv/tool/.git", "tool"),
        ] {
            assert_eq!(Section { url: Some(url.into()), ..Section::default() }.name(), name, "{url}");
        }
        for (path, name) in
            [("../my tool/.", "my-tool"), (".", "project"), ("..", "project"), (".a[b]", "a-b-")]
        {
            assert_eq!(Section { path: Some(path.into()), ..Section::default() }.name(), name, "{path}");
        }
    }
}
