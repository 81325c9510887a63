//! The lockfile on disk.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::{LOCK_VERSION, Lockfile};
use crate::basics::{limits, text, yaml};
use crate::os::changes::write_file;
use crate::{Context, Error, Result};

/// The lockfile of `packages.yml`.
pub const USUAL_NAME: &str = "packages.lock";
pub const HEADER: &str = "# Written by `underlay lock`. Do not edit.\n";
/// YAML's own end mark shows that the file was not cut short.
const END: &str = "...";

/// `packages.lock` for `packages.yml`.
pub fn default_path(package_file: &Path) -> PathBuf {
    package_file.with_extension("lock")
}

impl Lockfile {
    /// Reads a lockfile, or returns `None` if there is none.
    pub fn read(path: &Path) -> Result<Option<Self>> {
        let read = || {
            let text = text::read_up_to(path, limits::LOCKFILE_BYTES)?;
            text.map(|text| Self::parse(&text.with_unix_line_ends())).transpose()
        };
        read().map_err(|error: Error| {
            error
                .context(format!("Cannot read the lockfile `{}`", path.display()))
                .hint("Restore it, or remove it and run `underlay lock`.")
        })
    }

    /// Reads a lockfile that must be there.
    pub fn open(path: &Path) -> Result<Self> {
        Self::read(path)?.ok_or_else(|| {
            Error::not_found(format!("There is no lockfile at `{}`", path.display()))
                .hint("Run `underlay lock`, or name the file with `--lock-file`.")
        })
    }

    pub fn parse(text: &str) -> Result<Self> {
        #[derive(Deserialize)]
        struct Versioned {
            lock_version: u32,
        }
        let parsed = yaml::from_str::<Self>(text);
        let version = parsed
            .as_ref()
            .map(|lockfile| lockfile.lock_version)
            .or_else(|_| yaml::from_str(text).map(|versioned: Versioned| versioned.lock_version));
        if let Some(version) = version.ok().filter(|version| *version > LOCK_VERSION) {
            return Err(Error::bad_input(format!(
                "it has format {version}, and this release reads up to {LOCK_VERSION}"
            ))
            .hint("Upgrade underlay."));
        }
        let lockfile = parsed?;
        if !text.lines().any(|line| line.trim_end() == END) {
            return Err(Error::bad_input(format!("it is cut short: its last line should be `{END}`")));
        }
        lockfile.check_entries().map(|()| lockfile)
    }

    /// Names and versions reach command lines and files, and every artifact must be pinned.
    fn check_entries(&self) -> Result {
        let is_hex = |text: &String| {
            matches!(text.len(), 40 | 64)
                && text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
        };
        if let Some(loose) = self
            .artifacts()
            .into_iter()
            .find(|artifact| !artifact.sha256.as_ref().or(artifact.revision.as_ref()).is_some_and(is_hex))
        {
            return Err(Error::bad_input(format!("{} has no valid SHA-256 or commit", loose.url)));
        }
        let is_word = |text: &&String| {
            !text.starts_with(['-', '.'])
                && !text.is_empty()
                && !text.contains("..")
                && !text.contains(|character: char| character.is_whitespace() || character.is_control())
        };
        for (.., transaction) in self.transactions() {
            let names = transaction.requested.iter().chain(&transaction.removes).chain(&transaction.cell);
            if let Some(word) = names
                .chain(transaction.all_packages().flat_map(|package| [&package.name, &package.version]))
                .find(|word| !is_word(word))
            {
                return Err(Error::bad_input(format!(
                    "`{}` cannot be a name or a version",
                    word.escape_debug()
                )));
            }
        }
        Ok(())
    }

    /// Writes the file whole, unless it already says the same.
    pub fn write(&self, path: &Path) -> Result {
        self.check_entries().context(|| "An index has an entry that cannot be locked")?;
        if Self::read(path).is_ok_and(|present| present.as_ref() == Some(self)) {
            return Ok(());
        }
        write_file(path, format!("{HEADER}{}{END}\n", yaml::to_compact_string(self)?).as_bytes())
    }
}
