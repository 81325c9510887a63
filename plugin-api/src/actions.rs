//! Descriptions of the things that a plugin asks its host to do.

use std::ffi::OsStr;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

/// A program and its arguments. No shell is involved, and its standard input is closed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Command {
    /// A path, or a name to find on `PATH`.
    pub program: String,
    /// The arguments.
    pub args: Vec<String>,
    /// Variables added to the inherited environment.
    pub env: Vec<(String, String)>,
    /// The working directory, if not the host's.
    pub directory: Option<PathBuf>,
    /// The user and group ID to run as, if not the host's.
    pub user: Option<(u32, u32)>,
    /// Variables that it does not inherit. Since API 1.2.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub without_env: Vec<String>,
}

fn text(value: impl AsRef<OsStr>) -> String {
    value.as_ref().to_string_lossy().into_owned()
}

impl Command {
    /// Runs `program` with no arguments.
    pub fn new(program: impl AsRef<OsStr>) -> Self {
        Self { program: text(program), ..Self::default() }
    }

    /// Adds one argument.
    #[must_use]
    pub fn arg(self, arg: impl AsRef<OsStr>) -> Self {
        self.args([arg])
    }

    /// Adds arguments.
    #[must_use]
    pub fn args(mut self, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.args.extend(args.into_iter().map(text));
        self
    }

    /// Sets an environment variable.
    #[must_use]
    pub fn env(mut self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.env.push((name.into(), text(value)));
        self
    }

    /// Keeps variables of the host's environment from it. Since API 1.2.
    #[must_use]
    pub fn without_env(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.without_env.extend(names.into_iter().map(Into::into));
        self
    }

    /// Sets the working directory.
    #[must_use]
    pub fn in_directory(mut self, directory: impl Into<PathBuf>) -> Self {
        self.directory = Some(directory.into());
        self
    }

    /// Runs as another user, which only root can do.
    #[must_use]
    pub fn as_user(mut self, user_id: u32, group_id: u32) -> Self {
        self.user = Some((user_id, group_id));
        self
    }
}

/// What a [query](crate::Host::query) printed. Bytes that are not UTF-8 are replaced.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Output {
    /// Whether it exited with status 0.
    pub success: bool,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
}

impl Output {
    /// The output of a command that has ended.
    pub fn new(success: bool, stdout: impl Into<String>, stderr: impl Into<String>) -> Self {
        Self { success, stdout: stdout.into(), stderr: stderr.into() }
    }
}

/// A file to fetch.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Download {
    /// Its address, before any mirror.
    pub url: String,
    /// The SHA-256 that it must have, in hexadecimal.
    #[serde(default)]
    pub sha256: Option<String>,
}

impl Download {
    /// Fetches `url`, and checks it if there is a `sha256`.
    pub fn new(url: impl Into<String>, sha256: Option<&str>) -> Self {
        Self { url: url.into(), sha256: sha256.map(Into::into) }
    }
}

/// A change to one path. Missing parent directories are created, and a file appears whole or not
/// at all.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "change", rename_all = "snake_case")]
#[non_exhaustive]
pub enum FileChange {
    /// Writes text.
    Write {
        /// The text.
        contents: String,
        /// The permissions. Without them a file keeps its own, and a new one gets 0644.
        mode: Option<u32>,
    },
    /// Writes a small file that is not text. Since API 1.3.
    WriteBytes {
        /// Its contents.
        bytes: Vec<u8>,
        /// The permissions.
        mode: u32,
    },
    /// Appends a line, unless the file has it. The file's other bytes stay as they are.
    EnsureLine {
        /// The line, without its end.
        line: String,
    },
    /// Copies a file.
    Copy {
        /// The file to copy.
        from: PathBuf,
        /// The copy's permissions.
        mode: u32,
    },
    /// Copies a directory and all that it holds, with permissions, times and links.
    CopyTree {
        /// The directory to copy.
        from: PathBuf,
    },
    /// Takes one regular file out of a tar archive, which may be compressed.
    Extract {
        /// The archive.
        archive: PathBuf,
        /// The file's name inside it.
        member: String,
        /// The file's permissions.
        mode: u32,
    },
    /// Unpacks a tar or zip archive into a directory, which no entry may leave. Since API 1.2.
    Unpack {
        /// The archive.
        archive: PathBuf,
    },
    /// Makes a symbolic link.
    Link {
        /// What it points to.
        to: PathBuf,
    },
    /// Makes a directory.
    CreateDirectory,
    /// Removes a file or a whole directory, if it is there.
    Remove,
}
