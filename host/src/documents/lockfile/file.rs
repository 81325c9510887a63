//! The lockfile on disk, which has a *part* for each platform.
//!
//! Format 1 is one part with no base image. Any other lockfile has format 2, whose parts are [folded](fold).

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::{LOCK_VERSION, LockedBase, Lockfile, fold};
use crate::basics::platform::Platform;
use crate::basics::{limits, text, yaml};
use crate::os::changes::write_file;
use crate::{Context, Error, Result};

/// The lockfile of `packages.yml`.
pub const USUAL_NAME: &str = "packages.lock";
const HEADER: &str = "# Written by `underlay lock`. Do not edit.\n";
/// YAML's own end mark shows that the file was not cut short.
const END: &str = "...";
const FOLDED_VERSION: u32 = 2;

/// `packages.lock` for `packages.yml`.
pub fn default_path(package_file: &Path) -> PathBuf {
    package_file.with_extension("lock")
}

/// What is locked for one platform.
#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    /// `None` if it was locked for the system that `lock` ran on.
    pub base: Option<LockedBase>,
    pub lockfile: Lockfile,
}

/// All of a lockfile. It has no parts if there is no file.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Parts(Vec<Part>);

/// A part as format 2 has it, before folding.
#[derive(Serialize, Deserialize)]
struct Unfolded {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    base: Option<LockedBase>,
    environments: Vec<super::LockedEnvironment>,
    steps: Vec<super::LockedStep>,
}

impl Part {
    pub fn platform(&self) -> Platform {
        self.lockfile.own_platform()
    }
}

impl Parts {
    pub fn read(path: &Path) -> Result<Self> {
        let read = || {
            let text = text::read_up_to(path, limits::LOCKFILE_BYTES)?;
            text.map_or(Ok(Self::default()), |text| Self::parse(&text.with_unix_line_ends()))
        };
        read().map_err(|error: Error| {
            error
                .context(format!("Cannot read the lockfile `{}`", path.display()))
                .hint("Restore it, or remove it and run `underlay lock`.")
        })
    }

    fn parse(text: &str) -> Result<Self> {
        // Format 1 is read straight into its types, which is quicker and gives errors their lines.
        let is_format_1 = text.lines().take(2).any(|line| line == "lock_version: 1");
        let document: Value =
            if is_format_1 { Value::Null } else { yaml::from_str(text).unwrap_or_default() };
        let parts = match document["lock_version"].as_u64() {
            Some(version) if version > FOLDED_VERSION.into() => {
                return Err(Error::bad_input(format!(
                    "it has format {version}, and this release reads up to {FOLDED_VERSION}"
                ))
                .hint("Upgrade underlay."));
            }
            Some(version) if version == u64::from(FOLDED_VERSION) => {
                require_end(text).and_then(|()| unfold(&document))?
            }
            _ => vec![Part { base: None, lockfile: yaml::from_str(text)? }],
        };
        require_end(text)?;
        parts.iter().try_for_each(|part| part.lockfile.check_entries())?;
        Ok(Self(parts))
    }

    pub fn iter(&self) -> impl Iterator<Item = &Part> {
        self.0.iter()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn get(&self, platform: &Platform) -> Option<&Part> {
        self.iter().find(|part| part.platform() == *platform)
    }

    /// That of a platform. Failing that any other, which [`Lockfile::check_platform`] then refuses.
    pub fn into_nearest(mut self, platform: &Platform) -> Option<Lockfile> {
        self.0.sort_by_key(|part| part.platform() != *platform);
        self.0.into_iter().next().map(|part| part.lockfile)
    }

    /// Adds a part, or replaces that of its platform.
    pub fn put(&mut self, part: Part) {
        self.remove(&part.platform());
        self.0.push(part);
        self.0.sort_by_key(Part::platform);
    }

    pub fn remove(&mut self, platform: &Platform) {
        self.0.retain(|part| part.platform() != *platform);
    }

    pub fn write(&self, path: &Path) -> Result {
        write_file(path, self.text()?.as_bytes())
    }

    pub fn text(&self) -> Result<String> {
        for part in &self.0 {
            part.lockfile.check_entries().context(|| "An index has an entry that cannot be locked")?;
        }
        let body = match &self.0[..] {
            [Part { base: None, lockfile }] => yaml::to_compact_string(lockfile)?,
            parts => yaml::to_compact_string(&folded(parts)?)?,
        };
        Ok(format!("{HEADER}{body}{END}\n"))
    }
}

fn require_end(text: &str) -> Result {
    if text.lines().any(|line| line.trim_end() == END) {
        return Ok(());
    }
    Err(Error::bad_input(format!("it is cut short: its last line should be `{END}`")))
}

fn folded(parts: &[Part]) -> Result<Map<String, Value>> {
    let mut documents = Vec::new();
    for part in parts {
        let Part { base, lockfile: Lockfile { environments, steps, .. } } = part.clone();
        let document = serde_json::from_value(serde_json::to_value(Unfolded { base, environments, steps })?)?;
        documents.push((part.platform().to_string(), document));
    }
    let platforms = Vec::from_iter(documents.iter().map(|(platform, _)| platform));
    let head = [("lock_version".into(), json!(FOLDED_VERSION)), ("platforms".into(), json!(platforms))];
    Ok(head.into_iter().chain(fold::fold(&documents)).collect())
}

fn unfold(document: &Value) -> Result<Vec<Part>> {
    let names = Vec::<String>::deserialize(&document["platforms"]).ok().filter(|names| !names.is_empty());
    let (Some(names), Some(document)) = (names, document.as_object()) else {
        return Err(Error::bad_input("it has no list of `platforms`"));
    };
    let mut parts = Vec::new();
    for name in names {
        let Unfolded { base, environments, steps } =
            serde_json::from_value(fold::unfold(document, &name).into())
                .map_err(|error| Error::bad_input(format!("its part for {name} is damaged: {error}")))?;
        let platform =
            super::platform_name(Platform::of_processor(name.trim_start_matches("linux/")).architecture());
        parts.push(Part {
            base,
            lockfile: Lockfile { lock_version: LOCK_VERSION, platform, environments, steps },
        });
    }
    Ok(parts)
}

/// Of a file with several platforms, these read and write one part.
impl Lockfile {
    /// Reads a lockfile, or returns `None` if there is none.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        Ok(Parts::read(path)?.into_nearest(&Platform::of_this_machine()))
    }

    /// Reads a lockfile that must be there.
    pub fn open(path: &Path) -> Result<Self> {
        Self::read(path)?.ok_or_else(|| {
            Error::not_found(format!("There is no lockfile at `{}`", path.display()))
                .hint("Run `underlay lock`, or name the file with `--lock-file`.")
        })
    }

    pub fn parse(text: &str) -> Result<Self> {
        Parts::parse(text)?
            .into_nearest(&Platform::of_this_machine())
            .ok_or_else(|| Error::bad_input("it is empty"))
    }

    /// Writes it beside the other platforms' parts, unless the file already says the same.
    pub fn write(&self, path: &Path) -> Result {
        let mut parts = Parts::read(path).unwrap_or_default();
        if parts.get(&self.own_platform()).is_some_and(|present| present.lockfile == *self) {
            return Ok(());
        }
        parts.put(Part { base: None, lockfile: self.clone() });
        parts.write(path)
    }
}
