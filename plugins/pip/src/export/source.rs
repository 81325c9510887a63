//! Which kind of source a locked package has, in the terms of Python's packaging standards.

use std::path::PathBuf;

use percent_encoding::percent_decode_str;
use underlay_plugin_api::resolve::LockedPackage;
use underlay_plugin_api::{Error, Host, Result};

use crate::backend::local_directory;
use crate::resolve::normal_name;
use crate::variant;

const ARCHIVE_ENDINGS: [&str; 9] =
    [".whl", ".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tbz", ".tar.xz", ".txz"];

pub enum Source<'a> {
    /// A wheel or an sdist that an index lists.
    Listed {
        sha256: &'a str,
    },
    /// A wheel or a packed source that a requirement names by its address.
    Archive {
        sha256: &'a str,
    },
    Git {
        commit: &'a str,
    },
    Directory(PathBuf),
}

/// A locked package and its source.
pub struct Located<'a> {
    /// In its normal form.
    pub name: String,
    pub locked: &'a LockedPackage,
    pub source: Source<'a>,
}

impl<'a> Located<'a> {
    pub fn of(host: &Host, locked: &'a LockedPackage) -> Result<Self> {
        let faulty = |cause: &str| {
            Error::bad_input(format!("The lockfile's entry for {:?} is faulty", locked.name))
                .because(cause)
                .hint("Remove the lockfile, and run `underlay lock`.")
        };
        let name = normal_name(&locked.name).ok_or_else(|| faulty("that is no package's name"))?;
        locked.version.parse::<pep440_rs::Version>().map_err(|cause| faulty(&cause.to_string()))?;
        let source = if let Some(commit) = &locked.artifact.revision {
            Source::Git { commit }
        } else if let Some(path) = directory(host, locked)? {
            Source::Directory(path)
        } else {
            let sha256 = locked.artifact.sha256.as_deref().ok_or_else(|| faulty("it has no SHA-256"))?;
            if locked.is_direct { Source::Archive { sha256 } } else { Source::Listed { sha256 } }
        };
        Ok(Self { name, locked, source })
    }

    /// The last part of its address.
    pub fn file_name(&self) -> String {
        let address = self.locked.artifact.url.split(['?', '#']).next().unwrap_or_default();
        percent_decode_str(address.rsplit('/').next().unwrap_or_default()).decode_utf8_lossy().into()
    }

    /// The project's folder inside its source, unless that is the top.
    pub fn subdirectory(&self) -> Option<String> {
        Some(variant::subdirectory(&self.locked.variant)).filter(|path| !path.is_empty())
    }
}

/// The path of a `file:` URL.
pub fn local_path(url: &str) -> Option<PathBuf> {
    url::Url::parse(url).ok().filter(|url| url.scheme() == "file")?.to_file_path().ok()
}

/// The lockfile does not tell a directory from an archive. Where this machine lacks the path, its name decides.
fn directory(host: &Host, package: &LockedPackage) -> Result<Option<PathBuf>> {
    let Some(path) = local_path(&package.artifact.url).filter(|_| package.is_direct) else { return Ok(None) };
    if host.on_machine().exists(&path)? {
        return local_directory(host, &package.artifact);
    }
    let is_archive = ARCHIVE_ENDINGS.iter().any(|ending| path.to_string_lossy().ends_with(ending));
    Ok((!is_archive).then_some(path))
}
