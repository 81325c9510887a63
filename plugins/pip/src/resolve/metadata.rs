//! A release's metadata, and how a wheel's is read.

use serde::{Deserialize, Serialize};
use underlay_plugin_api::resolve::{Artifact, Stanza, fingerprint};
use underlay_plugin_api::{Error, Host, Result};

use super::simple::File;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Metadata {
    pub name: String,
    pub version: String,
    pub requires_python: Option<String>,
    pub requires_dist: Vec<String>,
}

impl Metadata {
    /// Reads a `METADATA` or `PKG-INFO` file.
    pub fn of_text(text: &str) -> Self {
        Self::parse(headers(text))
    }

    pub fn parse(headers: Stanza) -> Self {
        Self {
            name: headers.get("Name").unwrap_or_default().into(),
            version: headers.get("Version").unwrap_or_default().into(),
            requires_python: headers.get("Requires-Python").map(Into::into),
            requires_dist: headers.every("Requires-Dist").map(|line| line.replace('\n', " ")).collect(),
        }
    }
}

/// The headers end at an empty line. A line of spaces is part of a licence or a description.
pub fn headers(text: &str) -> Stanza<'_> {
    Stanza(text.split("\n\n").next().unwrap_or(text))
}

/// Remembers what is found about a file, if it is known by its contents.
pub fn memoize<T: Serialize + serde::de::DeserializeOwned>(
    host: &Host,
    what: &str,
    artifact: &Artifact,
    find: impl FnOnce() -> Result<T>,
) -> Result<T> {
    match cache_key(what, artifact) {
        Some(key) => host.memoize(&key, find),
        None => find(),
    }
}

/// `None` for a local file with no hash, which may change at any time.
pub fn cache_key(what: &str, artifact: &Artifact) -> Option<String> {
    let identity = match artifact.sha256.as_ref().or(artifact.revision.as_ref()) {
        Some(digest) => digest.clone(),
        None if artifact.url.starts_with("file:") => return None,
        None => fingerprint(&artifact.url),
    };
    Some(format!("pip/1/{what}/{identity}"))
}

pub fn of_listed_wheel(host: &Host, file: &File) -> Result<Metadata> {
    let Some(separate) = file.metadata()? else { return of_wheel(host, &file.artifact()?) };
    let wheel = file.artifact()?;
    memoize(host, "metadata", &wheel, || match host.artifact(&separate) {
        Ok(path) => Ok(Metadata::of_text(
            &String::from_utf8_lossy(&host.on_machine().bytes(path)?).replace("\r\n", "\n"),
        )),
        // Some mirrors pass on the index's promise of this file, and not the file.
        Err(_) => of_wheel(host, &wheel),
    })
}

pub fn of_wheel(host: &Host, wheel: &Artifact) -> Result<Metadata> {
    memoize(host, "metadata", wheel, || {
        let text = host.read_zip_member(wheel, "*.dist-info/METADATA")?;
        Ok(Metadata::of_text(&text.ok_or_else(|| Error::new(format!("{} has no METADATA", wheel.url)))?))
    })
}

/// The requirements in an egg's `requires.txt`, which has those of each extra and marker under a line `[EXTRA:MARKER]`.
pub fn egg_requirements(text: &str) -> Vec<String> {
    let mut requirements = Vec::new();
    let mut condition = String::new();
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let Some(heading) = line.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) else {
            requirements.push(format!("{line}{condition}"));
            continue;
        };
        condition = match heading.split_once(':').unwrap_or((heading, "")) {
            ("", "") => String::new(),
            ("", marker) => format!(" ; {marker}"),
            (extra, "") => format!(" ; extra == \"{extra}\""),
            (extra, marker) => format!(" ; ({marker}) and extra == \"{extra}\""),
        };
    }
    requirements
}

/// A requirement that holds only where `marker` does too.
pub fn with_marker(line: &str, marker: &str) -> String {
    match line.split_once(';') {
        Some((requirement, own)) => format!("{requirement} ; ({own}) and ({marker})"),
        None => format!("{line} ; {marker}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_headings_of_an_eggs_requirements_become_markers() {
        assert_eq!(
            egg_requirements("a>=1\n\n[:os_name == 'nt']\nb\n[x]\nc\n[y:os_name == 'nt']\nd\n"),
            ["a>=1", "b ; os_name == 'nt'", "c ; extra == \"x\"", "d ; (os_name == 'nt') and extra == \"y\""]
        );
    }
}
