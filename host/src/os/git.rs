//! Clones git repositories.

use std::path::Path;

use underlay_plugin_api::Command;

use crate::os::{command, files};
use crate::{Error, Result};

fn git() -> Command {
    Command::new("git").args(["-c", "protocol.ext.allow=never"]).env("GIT_TERMINAL_PROMPT", "0")
}

/// Clones a repository with its submodules, at a branch, tag or commit.
pub fn clone(url: &str, revision: Option<&str>, directory: &Path) -> Result {
    let in_clone = |args: &[&str]| command::query(&git().in_directory(directory).args(args), true).map(drop);
    tracing::info!("Cloning {url}");
    command::query(&git().args(["clone", "--quiet", "--", url]).arg(directory), true)?;
    if let Some(revision) = revision {
        let commit = commit_of(directory, revision)?.or(commit_of(directory, &format!("origin/{revision}"))?);
        let commit = commit.ok_or_else(|| {
            Error::not_found(format!("{url} has no revision `{revision}`"))
                .hint("Give a branch, a tag or a commit.")
        })?;
        in_clone(&["checkout", "--quiet", "--detach", &commit])?;
    }
    if directory.join(".gitmodules").exists() {
        in_clone(&["submodule", "update", "--quiet", "--init", "--recursive"])?;
    }
    Ok(())
}

pub fn head(directory: &Path) -> Result<String> {
    commit_of(directory, "HEAD")?.ok_or_else(|| Error::new("The repository has no commit"))
}

/// Removes each trace of the address that a clone came from, since it may hold credentials.
pub fn forget_origin(directory: &Path) -> Result {
    command::query(&git().in_directory(directory).args(["remote", "remove", "origin"]), true)?;
    files::remove(&directory.join(".git/logs"))
}

fn commit_of(directory: &Path, name: &str) -> Result<Option<String>> {
    let parse = ["rev-parse", "--verify", "--quiet", "--end-of-options", &format!("{name}^{{commit}}")];
    let output = command::query(&git().in_directory(directory).args(parse), false)?;
    Ok(output.success.then(|| output.stdout.trim().into()))
}
