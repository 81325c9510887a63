//! What a release requires, found in the cheapest way that can be trusted.

use serde::{Deserialize, Serialize};
use underlay_plugin_api::resolve::{Artifact, Stanza, Variant, fingerprint};
use underlay_plugin_api::{Command, Context, Error, Host, Result};

use super::python::Python;
use super::settings::Indexes;
use super::simple::File;
use crate::variant;

/// What builds a project that does not say.
const DEFAULT_BUILD_REQUIRES: [&str; 1] = ["setuptools>=40.8.0"];

const UNKNOWN_REQUIREMENTS: &str = "it comes as source, and its requirements cannot be found";

/// Why the requirements of a release are not known.
#[derive(Clone)]
pub enum Fault {
    /// Its metadata is not valid.
    Invalid(Error),
    /// Only its build could tell, and there is no Python to run that.
    NeedsBuild(Error),
    /// A download or a build failed. That may pass, so it says nothing about the release.
    Failed(Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        let (Fault::Invalid(error) | Fault::NeedsBuild(error) | Fault::Failed(error)) = fault;
        error
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Metadata {
    pub name: String,
    pub version: String,
    pub requires_python: Option<String>,
    pub requires_dist: Vec<String>,
}

impl Metadata {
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
fn memoize<T: Serialize + serde::de::DeserializeOwned>(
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
fn cache_key(what: &str, artifact: &Artifact) -> Option<String> {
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
        Ok(path) => Ok(Metadata::parse(headers(
            &String::from_utf8_lossy(&host.on_machine().bytes(path)?).replace("\r\n", "\n"),
        ))),
        // Some mirrors pass on the index's promise of this file, and not the file.
        Err(_) => of_wheel(host, &wheel),
    })
}

pub fn of_wheel(host: &Host, wheel: &Artifact) -> Result<Metadata> {
    memoize(host, "metadata", wheel, || {
        let text = host.read_zip_member(wheel, "*.dist-info/METADATA")?;
        Ok(Metadata::parse(headers(
            &text.ok_or_else(|| Error::new(format!("{} has no METADATA", wheel.url)))?,
        )))
    })
}

/// A source archive, a directory or a git revision.
pub struct SourceTree<'a> {
    pub artifact: &'a Artifact,
    pub variant: &'a Variant,
}

impl SourceTree<'_> {
    fn read(&self, host: &Host, name: &str) -> Result<Option<String>> {
        let folder = self
            .variant
            .get(variant::SUBDIRECTORY)
            .map(|path| format!("{}/", path.concat().trim_matches('/')));
        let path = format!("*/{}{name}", folder.unwrap_or_default());
        memoize(host, &format!("member/{path}"), self.artifact, || host.read_member(self.artifact, &path))
    }

    fn pyproject(&self, host: &Host) -> Result<toml::Table> {
        let text = self.read(host, "pyproject.toml")?.unwrap_or_default();
        toml::from_str(&text).context(|| format!("Cannot read the pyproject.toml of {}", self.artifact.url))
    }

    /// The metadata, if the source states it and no build can change it.
    pub fn stated(&self, host: &Host) -> Result<Option<Metadata>> {
        let info = self.read(host, "PKG-INFO")?.unwrap_or_default();
        let info = headers(&info);
        let is_binding = info
            .get("Metadata-Version")
            .is_some_and(|version| !["1.0", "1.1", "1.2", "2.0", "2.1"].contains(&version));
        if is_binding && !info.every("Dynamic").any(|field| field.eq_ignore_ascii_case("Requires-Dist")) {
            return Ok(Some(Metadata::parse(info)));
        }

        let pyproject = self.pyproject(host)?;
        let Some(project) = pyproject.get("project") else { return Ok(None) };
        let text = |key| project.get(key).and_then(toml::Value::as_str);
        let is_dynamic = strings(project.get("dynamic")).iter().any(|field| field.ends_with("dependencies"));
        // Poetry keeps dependencies in a table of its own.
        let is_elsewhere = project.get("dependencies").is_none()
            && pyproject.get("tool").is_some_and(|tools| tools.get("poetry").is_some());
        let Some(version) = text("version").or(info.get("Version")).filter(|_| !is_dynamic && !is_elsewhere)
        else {
            return Ok(None);
        };
        let mut requires_dist = strings(project.get("dependencies"));
        for (extra, lines) in
            project.get("optional-dependencies").and_then(toml::Value::as_table).into_iter().flatten()
        {
            requires_dist.extend(strings(Some(lines)).iter().map(|line| match line.split_once(';') {
                Some((requirement, marker)) => format!("{requirement} ; ({marker}) and extra == '{extra}'"),
                None => format!("{line} ; extra == '{extra}'"),
            }));
        }
        let (name, requires_python) =
            (text("name").unwrap_or_default().into(), text("requires-python").map(Into::into));
        Ok(Some(Metadata { name, version: version.into(), requires_python, requires_dist }))
    }

    /// Has pip run the source's build backend for the metadata.
    pub fn built(&self, host: &Host, python: &Python, indexes: &Indexes) -> Result<Metadata, Fault> {
        #[derive(Deserialize)]
        struct Report {
            install: [Item; 1],
        }
        #[derive(Deserialize)]
        struct Item {
            metadata: Metadata,
        }
        let what = format!("built/{}/{}", python.version, fingerprint(format!("{:?}", self.variant)));
        if let Some(obstacle) = python.obstacle_to_builds() {
            let known = cache_key(&what, self.artifact).map(|key| host.recall(&key)).transpose()?.flatten();
            return known.ok_or_else(|| Fault::NeedsBuild(
                Error::not_found(format!("only running its build can tell them, and `{}` {obstacle}", python.path.display()))
                    .hint("Install the steps that bring Python and pip, and run `underlay lock` on that machine. Or pin a version that has a wheel.")
                    .context(UNKNOWN_REQUIREMENTS),
            ));
        }
        let built = memoize(host, &what, self.artifact, || {
            host.info(format!("Running the build of {} for its metadata", self.artifact.url));
            let mut pip = Command::new(&python.path)
                .args([
                    "-B",
                    "-m",
                    "pip",
                    "install",
                    "--dry-run",
                    "--report=-",
                    "--quiet",
                    "--no-deps",
                    "--ignore-installed",
                ])
                .args(["--use-pep517", "--no-cache-dir", "--no-input", "--disable-pip-version-check"])
                .args(host.target()?.is_offline.then_some("--no-index"))
                .env("TMPDIR", host.temp_directory()?)
                .in_directory("/");
            for (index, url) in indexes.urls.iter().enumerate() {
                pip = pip.arg(format!(
                    "--{}index-url={}",
                    if index == 0 { "" } else { "extra-" },
                    host.mirrored(url)?
                ));
            }
            let pip = variant::apply(pip, self.variant)
                .arg(variant::source_argument(&host.artifact(self.artifact)?, self.variant));
            let Report { install: [item] } = serde_json::from_str(&host.query(pip)?)?;
            Ok(item.metadata)
        });
        Ok(built.context(|| UNKNOWN_REQUIREMENTS)?)
    }

    pub fn build_requires(&self, host: &Host) -> Result<Vec<String>> {
        let pyproject = self.pyproject(host)?;
        let stated = pyproject.get("build-system").and_then(|system| system.get("requires"));
        Ok(stated
            .map_or_else(|| DEFAULT_BUILD_REQUIRES.map(String::from).into(), |lines| strings(Some(lines))))
    }
}

fn strings(list: Option<&toml::Value>) -> Vec<String> {
    list.and_then(toml::Value::as_array)
        .into_iter()
        .flatten()
        .filter_map(|item| item.as_str().map(Into::into))
        .collect()
}
