//! Clones git repositories.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use underlay_plugin_api::Command;
use walkdir::WalkDir;

use crate::basics::sync::locked;
use crate::os::{command, files};
use crate::{Error, Result};

/// A git that is not installed, for a machine that has none.
static STAND_IN: Mutex<Option<PathBuf>> = Mutex::new(None);

pub(crate) fn is_at_hand() -> bool {
    program().is_some()
}

pub(crate) fn use_stand_in(program: PathBuf) {
    *locked(&STAND_IN) = Some(program);
}

fn program() -> Option<PathBuf> {
    let installed = which::which("git").ok().map(|_| "git".into());
    installed.or_else(|| locked(&STAND_IN).clone().filter(|program| program.exists()))
}

fn git() -> Command {
    Command::new(program().unwrap_or_else(|| "git".into()))
        // A clone may be read by an older git than the one that made it.
        .args(["-c", "protocol.ext.allow=never", "-c", "init.defaultRefFormat=files"])
        .env("GIT_TERMINAL_PROMPT", "0")
}

/// Clones a repository with its submodules, at a branch, tag or commit.
pub fn clone(url: &str, revision: Option<&str>, directory: &Path) -> Result {
    let in_clone = |args: &[&str]| command::query(&git().in_directory(directory).args(args), true).map(drop);
    tracing::info!("Cloning {url}");
    command::query(&git().args(["clone", "--quiet", "--", url]).arg(directory), true)?;
    if let Some(revision) = revision {
        let commit = find_revision(directory, revision)?.ok_or_else(|| {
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

/// A clone has only branches and tags. Any other reference, such as a pull request's, must be fetched.
fn find_revision(directory: &Path, revision: &str) -> Result<Option<String>> {
    let cloned = commit_of(directory, revision)?.or(commit_of(directory, &format!("origin/{revision}"))?);
    if cloned.is_some() {
        return Ok(cloned);
    }
    let fetch = |what: &str, must_succeed| {
        let fetch =
            git().in_directory(directory).args(["fetch", "--quiet", "--end-of-options", "origin", what]);
        command::query(&fetch, must_succeed)
    };
    // git would take these signs for a pattern or a mapping.
    if !revision.contains([':', '*', '+', '^']) && fetch(revision, false)?.success {
        return commit_of(directory, "FETCH_HEAD");
    }
    // Some servers give a commit only by way of a reference. If this fails too, the server is at fault.
    fetch("+refs/*:refs/remotes/origin/all/*", true)?;
    commit_of(directory, revision)
}

pub fn head(directory: &Path) -> Result<String> {
    commit_of(directory, "HEAD")?.ok_or_else(|| Error::new("The repository has no commit"))
}

/// Removes each trace of the address that a clone came from, since it may hold credentials.
pub fn forget_origin(directory: &Path) -> Result {
    command::query(&git().in_directory(directory).args(["remote", "remove", "origin"]), true)?;
    // A submodule with a relative address has inherited them.
    for entry in WalkDir::new(directory.join(".git")).into_iter().collect::<Result<Vec<_>, _>>()? {
        if entry.path().join("HEAD").is_file() && entry.path().join("config").is_file() {
            forget_addresses(entry.path())?;
        }
    }
    Ok(())
}

fn forget_addresses(git_directory: &Path) -> Result {
    let config = || git().args(["config", "--file"]).arg(git_directory.join("config"));
    let keys = command::query(&config().args(["--name-only", "--get-regexp", r"\.url$"]), false)?;
    for key in keys.stdout.lines() {
        command::query(&config().args(["--unset-all", key]), true)?;
    }
    files::remove(&git_directory.join("FETCH_HEAD"))?;
    files::remove(&git_directory.join("logs"))
}

fn commit_of(directory: &Path, name: &str) -> Result<Option<String>> {
    let parse = ["rev-parse", "--verify", "--quiet", "--end-of-options", &format!("{name}^{{commit}}")];
    let output = command::query(&git().in_directory(directory).args(parse), false)?;
    Ok(output.success.then(|| output.stdout.trim().into()))
}
