//! The names that a conda package has for Python's installers, from its record or its own list of files.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use underlay_plugin_api::resolve::{Artifact, Packed};
use underlay_plugin_api::{ErrorKind, Host, Result};

use super::build::Build;

/// What a build leaves when it could not find out its version.
const NO_VERSION: &str = "0.0.0";

#[derive(Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Distribution {
    pub name: String,
    /// `None` if only the conda package's is known.
    pub version: Option<String>,
    /// Of its `dist-info` or the like.
    pub path: String,
    pub is_guess: bool,
}

/// What a package's files say.
#[derive(Serialize, Deserialize)]
pub struct Evidence {
    pub distributions: Vec<Distribution>,
    has_modules: bool,
}

impl Evidence {
    /// What the files say, or else the record's `purls`. With neither, modules count under the package's own name.
    pub fn names_for(self, package: &str, purls: Option<&[String]>) -> Vec<Distribution> {
        match purls {
            _ if !self.distributions.is_empty() => self.distributions,
            Some(purls) => purls.iter().filter_map(|purl| of_purl(purl)).collect(),
            None if self.has_modules => {
                vec![Distribution { name: package.into(), is_guess: true, ..Distribution::default() }]
            }
            None => Vec::new(),
        }
    }
}

pub fn of_build(host: &Host, name: &str, build: &Build, artifact: &Artifact) -> Result<Vec<Distribution>> {
    let purls = build.purls.as_deref();
    let without_files = Evidence { distributions: Vec::new(), has_modules: true }.names_for(name, purls);
    // A version with letters in it, such as `2024b`, may be another to Python.
    let is_plain =
        build.version.as_str().chars().all(|character| character.is_ascii_digit() || character == '.');
    if purls.is_some() && (is_plain || without_files.iter().all(|stated| stated.version.is_some())) {
        return Ok(without_files);
    }
    let look = || Ok(among(&files_in(host, build, artifact)?));
    let evidence = match &artifact.sha256 {
        Some(sha256) => host.memoize(&format!("conda/1/python-names/{sha256}"), look),
        None => look(),
    };
    match evidence {
        Ok(evidence) => Ok(evidence.names_for(name, purls)),
        Err(error) if error.kind == ErrorKind::NotFound => {
            host.warn(format!(
                "The channel lacks the file of `{name}`, so its record has to tell its Python name"
            ));
            Ok(without_files)
        }
        Err(error) => Err(error),
    }
}

/// Reads `pkg:pypi/NAME[@VERSION][?QUALIFIERS]`.
fn of_purl(purl: &str) -> Option<Distribution> {
    let package = purl.strip_prefix("pkg:pypi/")?.split(['?', '#']).next()?;
    let (name, version) =
        package.split_once('@').map_or((package, None), |(name, version)| (name, Some(version)));
    let version =
        version.map(|version| percent_encoding::percent_decode_str(version).decode_utf8_lossy().into());
    Some(Distribution { name: name.into(), version, ..Distribution::default() })
}

/// A zipped package has the list in a small archive of its own, which is all that is fetched.
fn files_in(host: &Host, build: &Build, artifact: &Artifact) -> Result<Vec<String>> {
    #[derive(Deserialize)]
    struct Paths {
        paths: Vec<Entry>,
    }
    #[derive(Deserialize)]
    struct Entry {
        #[serde(rename = "_path")]
        path: String,
    }
    let read = |member: &str| {
        let patterns = [member.to_owned()];
        let texts = match build.is_zipped() {
            true => host.read_zip_members(&Packed::new(artifact.clone(), Some("info-*.tar.zst")), &patterns),
            false => host.read_members(&Packed::new(artifact.clone(), None), &patterns),
        };
        texts.map(|texts| texts.into_values().next())
    };
    Ok(match read("info/paths.json")? {
        Some(json) => {
            serde_json::from_str::<Paths>(&json)?.paths.into_iter().map(|entry| entry.path).collect()
        }
        None => read("info/files")?.unwrap_or_default().lines().map(Into::into).collect(),
    })
}

/// Only what lies in `site-packages` itself counts. Deeper down are the copies that a package bundles.
pub fn among(files: &[String]) -> Evidence {
    let mut found = BTreeMap::new();
    let mut has_modules = false;
    for file in files {
        let parts = Vec::from_iter(file.split('/'));
        let (depth, entry) = match parts[..] {
            ["site-packages", entry, ..] => (2, entry),
            ["lib", python, "site-packages", entry, ..] if python.starts_with("py") => (4, entry),
            _ => continue,
        };
        has_modules = true;
        let Some(stem) =
            [".dist-info", ".egg-info", ".egg"].iter().find_map(|ending| entry.strip_suffix(ending))
        else {
            continue;
        };
        let starts_version =
            |(dash, _): &(usize, &str)| stem[dash + 1..].starts_with(|first: char| first.is_ascii_digit());
        let (name, rest) =
            stem.split_at(stem.match_indices('-').find(starts_version).map_or(stem.len(), |(dash, _)| dash));
        let version = rest.split('-').nth(1).filter(|version| *version != NO_VERSION).map(Into::into);
        found.insert(
            name,
            Distribution { name: name.into(), version, path: parts[..depth].join("/"), is_guess: false },
        );
    }
    Evidence { distributions: found.into_values().collect(), has_modules }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_description_gives_its_name_and_version() {
        for (file, expected) in [
            (
                "lib/python3.12/site-packages/torch-2.5.1+cpu.dist-info/RECORD",
                Some(("torch", Some("2.5.1+cpu"))),
            ),
            ("site-packages/ruamel.yaml-0.18.dist-info/METADATA", Some(("ruamel.yaml", Some("0.18")))),
            ("lib/python3.13t/site-packages/GDAL-3.9-py3.13.egg-info", Some(("GDAL", Some("3.9")))),
            ("lib/pypy3.9/site-packages/numpy-1.26.4.dist-info/RECORD", Some(("numpy", Some("1.26.4")))),
            ("site-packages/old-style-1.0-py2.7.egg/EGG-INFO/PKG-INFO", Some(("old-style", Some("1.0")))),
            ("site-packages/vtk.egg-info/PKG-INFO", Some(("vtk", None))),
            ("site-packages/a-0.0.0.dist-info/METADATA", Some(("a", None))),
            ("site-packages/setuptools/_vendor/packaging-24.2.dist-info/METADATA", None),
            ("share/tests/site-packages/a-1.dist-info/METADATA", None),
        ] {
            let found = among(&[file.into()]).distributions.pop();
            assert_eq!(
                found.as_ref().map(|found| (&*found.name, found.version.as_deref())),
                expected,
                "{file}"
            );
        }
    }

    #[test]
    fn a_package_url_may_have_a_version_and_qualifiers() {
        let read = |purl: &str| of_purl(purl).map(|found| (found.name, found.version));
        assert_eq!(read("pkg:pypi/torch?source=hash-mapping"), Some(("torch".into(), None)));
        assert_eq!(read("pkg:pypi/torch@2.5%2Bcpu"), Some(("torch".into(), Some("2.5+cpu".into()))));
        assert_eq!(read("pkg:npm/torch"), None);
    }
}
