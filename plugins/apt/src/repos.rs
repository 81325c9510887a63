//! Adds a section's repositories and their keys to apt.

use std::path::PathBuf;

use underlay_plugin_api::{Command, Context, Download, FileChange, Host, Result};

use crate::section::Repo;
use crate::trust;

pub fn is_installed(host: &Host, repo: &Repo) -> Result<bool> {
    Ok(host.on_target().read(repo.list_file())?.is_some_and(|text| text.trim() == repo.entry.trim()))
}

pub fn key_download(repo: &Repo) -> Option<Download> {
    Some(Download::new(repo.key_url.as_ref()?, repo.sha256.as_deref()))
}

pub fn install(host: &Host, name: &str, repo: &Repo) -> Result {
    host.info(format!("Installing APT repository '{name}'"));
    if let Some(download) = key_download(repo) {
        install_key(host, name, host.download(download)?)
            .context(|| format!("Cannot install the key of `{name}`"))?;
    }
    host.write(repo.list_file(), format!("{}\n", repo.entry.trim()))
}

/// Where a plain install has gpg, it converts the key as exaslpm does.
fn install_key(host: &Host, name: &str, key: PathBuf) -> Result {
    let (target, keyring) = (host.target()?, Repo::keyring(name));
    // In a dry run there is no file to look at.
    let contents = host.on_machine().bytes(&key).ok();
    let needs_converting = contents.as_deref().is_none_or(|bytes| !trust::is_binary(bytes));
    if needs_converting && !target.is_locked && host.find_program("gpg")?.is_some() {
        return host.run(Command::new("gpg").args(["--dearmor", "--yes", "-o"]).arg(keyring).arg(key));
    }
    match contents {
        Some(bytes) => {
            host.change(keyring, FileChange::WriteBytes { bytes: trust::binary_key(&bytes)?, mode: 0o644 })
        }
        None => host.change(keyring, FileChange::Copy { from: key, mode: 0o644 }),
    }
}
