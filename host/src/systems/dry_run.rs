//! What a dry run reports in place of each change.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use underlay_plugin_api::{Command, FileChange};

/// Receives each action of a dry run.
pub type DryRun = Box<dyn Fn(Action) + Send + Sync>;

/// Something that a real run would do.
#[derive(Clone, Debug, Serialize)]
#[serde(tag = "action", rename_all = "snake_case")]
pub enum Action {
    /// Runs a program.
    Run { command: Vec<String>, env: BTreeMap<String, String>, directory: Option<PathBuf> },
    /// Fetches a file.
    Download { url: String, path: PathBuf },
    /// Writes a text file.
    Write { path: PathBuf, contents: String },
    /// Changes a path in another way.
    Change { path: PathBuf, description: String },
}

impl Action {
    pub(super) fn run(command: &Command) -> Self {
        Self::Run {
            command: [std::slice::from_ref(&command.program), &command.args].concat(),
            env: command.env.iter().cloned().collect(),
            directory: command.directory.clone(),
        }
    }

    pub(super) fn change(path: &Path, change: &FileChange) -> Self {
        let shown = path.display();
        let description = match change {
            FileChange::Write { contents, .. } => {
                return Self::Write { path: path.into(), contents: contents.clone() };
            }
            FileChange::WriteBytes { bytes, mode } => {
                format!("write {} bytes to {shown} with mode {mode:04o}", bytes.len())
            }
            FileChange::EnsureLine { line } => format!("append to {shown}, unless it is there: {line}"),
            FileChange::Copy { from, mode } => {
                format!("copy {} to {shown} with mode {mode:04o}", from.display())
            }
            FileChange::CopyTree { from } => format!("copy {} to {shown}", from.display()),
            FileChange::Extract { archive, member, .. } => {
                format!("extract {member} from {} to {shown}", archive.display())
            }
            FileChange::Unpack { archive } => format!("unpack {} into {shown}", archive.display()),
            FileChange::Link { to } => format!("link {shown} to {}", to.display()),
            FileChange::CreateDirectory => format!("create {shown}"),
            FileChange::Remove => format!("remove {shown}"),
            other => format!("change {shown}: {other:?}"),
        };
        Self::Change { path: path.into(), description }
    }
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Run { command, directory, .. } => {
                write!(f, "run {}", crate::os::command::shell_words(command))?;
                directory.iter().try_for_each(|directory| write!(f, " (in {})", directory.display()))
            }
            Self::Download { url, path } => write!(f, "download {url} to {}", path.display()),
            Self::Write { path, contents } => {
                write!(f, "write {}", path.display())?;
                contents.lines().try_for_each(|line| write!(f, "\n  | {line}"))
            }
            Self::Change { description, .. } => f.write_str(description),
        }
    }
}
