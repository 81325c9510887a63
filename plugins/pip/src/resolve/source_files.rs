//! What a source says about itself, with none of its code run.

use std::collections::BTreeMap;

use regex_lite::Regex;
use underlay_plugin_api::resolve::{Artifact, Packed, Variant};
use underlay_plugin_api::{Context, Host, Result};

use super::metadata::{self, Metadata, egg_requirements, headers, with_marker};
use crate::backend::BuildSystem;
use crate::variant;

const NAMES: [&str; 8] = [
    "PKG-INFO",
    "pyproject.toml",
    "setup.py",
    "setup.cfg",
    "*.egg-info/PKG-INFO",
    "*.egg-info/requires.txt",
    "*/*.egg-info/PKG-INFO",
    "*/*.egg-info/requires.txt",
];

pub struct SourceFiles {
    /// By their paths in the project's folder.
    texts: BTreeMap<String, String>,
    pyproject: toml::Table,
    pub build_system: BuildSystem,
}

impl SourceFiles {
    /// Only the two files that may state the metadata, if they do. Those come early in a published archive,
    /// and reading all of a large one takes long.
    pub fn read_if_stated(host: &Host, sdist: &Artifact) -> Result<Option<Self>> {
        let texts = metadata::memoize(host, "stating-files", sdist, || {
            let mut texts = BTreeMap::new();
            for name in ["pyproject.toml", "PKG-INFO"] {
                let Some(text) = host.read_member(sdist, &format!("*/{name}"))? else { break };
                texts.insert(name.to_owned(), text);
            }
            Ok(texts)
        })?;
        Ok(Some(Self::of(texts)?).filter(|files| files.stated().is_some()))
    }

    pub fn read(host: &Host, artifact: &Artifact, variant: &Variant) -> Result<Self> {
        let subdirectory = variant::subdirectory(variant);
        let texts = metadata::memoize(host, &format!("files/{subdirectory}"), artifact, || {
            let folder = if subdirectory.is_empty() { String::new() } else { format!("{subdirectory}/") };
            let patterns =
                NAMES.iter().flat_map(|name| [format!("{folder}{name}"), format!("*/{folder}{name}")]);
            let texts = host.read_members(&Packed::new(artifact.clone(), None), &Vec::from_iter(patterns))?;
            Ok(within_project(texts, &folder))
        })?;
        Self::of(texts)
    }

    fn of(texts: BTreeMap<String, String>) -> Result<Self> {
        let text = texts.get("pyproject.toml").map(String::as_str);
        let pyproject =
            toml::from_str(text.unwrap_or_default()).context(|| "Cannot read its pyproject.toml")?;
        Ok(Self { build_system: BuildSystem::of(text)?, pyproject, texts })
    }

    fn text(&self, name: &str) -> &str {
        self.texts.get(name).map_or("", String::as_str)
    }

    /// Its `PKG-INFO`, which may be missing, and may be about another system.
    pub fn as_published(&self) -> Metadata {
        let mut metadata = Metadata::of_text(self.text("PKG-INFO"));
        let in_pyproject = || self.pyproject.get("project")?.get("version")?.as_str();
        if metadata.version.is_empty() {
            metadata.version = in_pyproject().unwrap_or_default().into();
        }
        metadata
    }

    /// The metadata, if the source states it and no build can change it.
    pub fn stated(&self) -> Option<Metadata> {
        let info = headers(self.text("PKG-INFO"));
        let is_binding = info
            .get("Metadata-Version")
            .is_some_and(|version| !["1.0", "1.1", "1.2", "2.0", "2.1"].contains(&version));
        if is_binding && !info.every("Dynamic").any(|field| field.eq_ignore_ascii_case("Requires-Dist")) {
            return Some(Metadata::parse(info));
        }

        let project = self.pyproject.get("project")?;
        let text = |key| project.get(key).and_then(toml::Value::as_str);
        let is_dynamic = strings(project.get("dynamic")).iter().any(|field| field.ends_with("dependencies"));
        // Poetry keeps dependencies in a table of its own.
        let is_elsewhere = project.get("dependencies").is_none()
            && self.pyproject.get("tool").is_some_and(|tools| tools.get("poetry").is_some());
        let version = text("version").or(info.get("Version")).filter(|_| !is_dynamic && !is_elsewhere)?;
        let mut requires_dist = strings(project.get("dependencies"));
        for (extra, lines) in
            project.get("optional-dependencies").and_then(toml::Value::as_table).into_iter().flatten()
        {
            requires_dist.extend(
                strings(Some(lines)).iter().map(|line| with_marker(line, &format!("extra == '{extra}'"))),
            );
        }
        let (name, requires_python) =
            (text("name").unwrap_or_default().into(), text("requires-python").map(Into::into));
        Some(Metadata { name, version: version.into(), requires_python, requires_dist })
    }

    /// What it required where it was packed. An egg-info with no `requires.txt` says that there was nothing.
    pub fn recorded_requirements(&self) -> Option<Vec<String>> {
        let published = self.as_published();
        if !published.requires_dist.is_empty() {
            return Some(published.requires_dist);
        }
        let is_own = |text: &str| Metadata::of_text(text).name.eq_ignore_ascii_case(&published.name);
        let (path, _) =
            self.texts.iter().find(|(path, text)| path.ends_with(".egg-info/PKG-INFO") && is_own(text))?;
        Some(egg_requirements(self.text(&path.replace("/PKG-INFO", "/requires.txt"))))
    }

    /// What it gives setuptools as `setup_requires`, where that is written out.
    pub fn written_setup_requires(&self) -> Result<Vec<String>> {
        let in_script =
            Regex::new(r#"\bsetup_requires['"]?\s*[=:]\s*[\[(]((?:\s|,|#.*|'[^']*'|"[^"]*")*)[\])]"#)?;
        let quoted = Regex::new(r#"#.*|'([^']*)'|"([^"]*)""#)?;
        let in_settings = Regex::new(r"(?m)^setup_requires\s*=(.*(?:\n[ \t]+.*)*)")?;
        let mut lines = Vec::new();
        for list in in_script.captures_iter(self.text("setup.py")) {
            let items = quoted.captures_iter(&list[1]).filter_map(|item| item.get(1).or(item.get(2)));
            lines.extend(items.map(|item| item.as_str().to_owned()));
        }
        for list in in_settings.captures_iter(self.text("setup.cfg")) {
            lines.extend(
                list[1].lines().filter_map(|line| line.split('#').next()).map(|line| line.trim().to_owned()),
            );
        }
        lines.retain(|line| super::Requirement::parse(line).is_ok());
        Ok(lines)
    }
}

/// Nearly every archive has one top folder, which is no part of a path in the project.
fn within_project(texts: BTreeMap<String, String>, folder: &str) -> BTreeMap<String, String> {
    let is_flat =
        ["setup.py", "pyproject.toml"].iter().any(|name| texts.contains_key(&format!("{folder}{name}")));
    let mut within = BTreeMap::new();
    for (path, text) in texts {
        let below_top =
            if is_flat { Some(path.as_str()) } else { path.split_once('/').map(|(_, rest)| rest) };
        within
            .extend(below_top.and_then(|path| path.strip_prefix(folder)).map(|path| (path.to_owned(), text)));
    }
    within
}

fn strings(list: Option<&toml::Value>) -> Vec<String> {
    list.and_then(toml::Value::as_array)
        .into_iter()
        .flatten()
        .filter_map(|item| item.as_str().map(Into::into))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn files(texts: &[(&str, &str)]) -> SourceFiles {
        SourceFiles::of(texts.iter().map(|(path, text)| (path.to_string(), text.to_string())).collect())
            .unwrap()
    }

    #[test]
    fn only_a_projects_own_egg_info_is_evidence() {
        let other =
            [("PKG-INFO", "Name: a"), ("b.egg-info/PKG-INFO", "Name: b"), ("b.egg-info/requires.txt", "x")];
        assert_eq!(files(&other).recorded_requirements(), None);
        let own = [("src/a.egg-info/PKG-INFO", "Name: a"), ("src/a.egg-info/requires.txt", "y")];
        assert_eq!(files(&[&other[..], &own].concat()).recorded_requirements().unwrap(), ["y"]);
        assert_eq!(files(&[other[0], own[0]]).recorded_requirements().unwrap(), [""; 0]);
    }

    #[test]
    fn setup_requires_are_read_where_they_are_written_out() {
        let script = "setup(setup_requires=[\n 'a[x]>=1',  # not 'c'\n \"b\"], tests_require=['d'])\nf(setup_requires=more)";
        let settings = "[options]\nsetup_requires =\n  e\n  f>1 # why\nzip_safe = no";
        let found = files(&[("setup.py", script), ("setup.cfg", settings)]).written_setup_requires().unwrap();
        assert_eq!(found, ["a[x]>=1", "b", "e", "f>1"]);
    }
}
