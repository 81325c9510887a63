//! Adds a section's repositories and their keys to apt.

use std::path::{Path, PathBuf};

use underlay_plugin_api::{Command, Download, Error, FileChange, Host, Result};

use crate::section::Repo;
use crate::sources;

pub fn keyring(name: &str) -> PathBuf {
    format!("/usr/share/keyrings/{name}.gpg").into()
}

fn list_file(repo: &Repo) -> PathBuf {
    Path::new(sources::DIRECTORY).join(&repo.out_file)
}

pub fn is_installed(host: &Host, repo: &Repo) -> Result<bool> {
    Ok(host.on_target().read(list_file(repo))?.is_some_and(|text| text.trim() == repo.entry.trim()))
}

pub fn key_download(repo: &Repo) -> Download {
    Download::new(&repo.key_url, repo.sha256.as_deref())
}

pub fn install(host: &Host, name: &str, repo: &Repo) -> Result {
    host.info(format!("Installing APT repository '{name}'"));
    let key = host.download(key_download(repo))?;
    if is_binary(host, &key) {
        host.change(keyring(name), FileChange::Copy { from: key, mode: 0o644 })?;
    } else {
        if host.find_program("gpg")?.is_none() && !host.target()?.is_dry_run {
            return Err(Error::new(format!(
                "The key of `{name}` is armored, and `gpg` is not there to convert it"
            ))
            .hint("Install `gnupg` in an earlier phase."));
        }
        host.run(Command::new("gpg").args(["--dearmor", "--yes", "-o"]).arg(keyring(name)).arg(key))?;
    }
    host.write(list_file(repo), format!("{}\n", repo.entry.trim()))
}

/// A binary key starts with a public-key packet's tag. In a dry run there is no file to look at.
pub fn is_binary(host: &Host, key: &Path) -> bool {
    host.on_machine().bytes(key).is_ok_and(|bytes| matches!(bytes.first(), Some(0x98..=0x9a | 0xc6)))
}
