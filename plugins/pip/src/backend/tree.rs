//! A source, unpacked into a temporary directory where its build may do what it likes.

use std::path::{Component, Path, PathBuf};

use underlay_plugin_api::resolve::{Artifact, Variant, fingerprint};
use underlay_plugin_api::{Error, FileChange, Host, Result};

use super::BuildSystem;
use crate::variant;

pub struct Tree {
    /// The same in every run, and another for every source.
    pub name: String,
    /// The project's folder.
    pub directory: PathBuf,
    pub build_system: BuildSystem,
    pub variant: Variant,
    /// Many projects take their version from git.
    pub is_repository: bool,
}

impl Tree {
    pub fn unpack(host: &Host, artifact: &Artifact, variant: &Variant) -> Result<Self> {
        let name = fingerprint(format!("{:?} {:?} {variant:?}", artifact.sha256, artifact.revision));
        let unpacked = host.build_directory(&format!("pip-source-{name}"))?;
        host.change(&unpacked, FileChange::Unpack { archive: host.artifact(artifact)? })?;
        let machine = host.on_machine();
        // Packing a folder on a Mac puts a file beside it.
        let mut entries = machine.list(&unpacked)?;
        entries.retain(|entry| {
            !entry
                .file_name()
                .is_some_and(|name| name == "__MACOSX" || name.to_string_lossy().starts_with("._"))
        });
        let top = match &entries[..] {
            [only] if machine.is_directory(only)? => only.clone(),
            _ => unpacked,
        };
        if let Some(history) = history_of_directory(host, artifact)? {
            let copy = match machine.is_directory(&history)? {
                true => FileChange::CopyTree { from: history },
                false => FileChange::Copy { from: history, mode: 0o644 },
            };
            host.change(top.join(".git"), copy)?;
        }

        let subdirectory = variant::subdirectory(variant);
        if Path::new(&subdirectory).components().any(|part| part == Component::ParentDir) {
            return Err(Error::bad_input(format!(
                "The subdirectory `{subdirectory}` leads out of its source"
            )));
        }
        let directory = top.join(subdirectory);
        let pyproject = machine.read(directory.join("pyproject.toml"))?;
        if pyproject.is_none() && !machine.exists(directory.join("setup.py"))? && !host.target()?.is_dry_run {
            return Err(Error::bad_input("It has neither a pyproject.toml nor a setup.py"));
        }
        Ok(Self {
            name,
            build_system: BuildSystem::of(pyproject.as_deref())?,
            directory,
            variant: variant.clone(),
            is_repository: machine.exists(top.join(".git"))?,
        })
    }
}

/// The `.git` of a local directory. Its archive leaves that out, since two clones of one commit differ in it.
pub fn history_of_directory(host: &Host, artifact: &Artifact) -> Result<Option<PathBuf>> {
    let Some(directory) = local_directory(host, artifact)? else { return Ok(None) };
    let history = directory.join(".git");
    Ok(host.on_machine().exists(&history)?.then_some(history))
}

/// The directory of the machine that an artifact stands for, unless it is a file or a git revision.
pub fn local_directory(host: &Host, artifact: &Artifact) -> Result<Option<PathBuf>> {
    let url = url::Url::parse(&artifact.url)
        .ok()
        .filter(|url| url.scheme() == "file" && artifact.revision.is_none());
    let Some(path) = url.and_then(|url| url.to_file_path().ok()) else { return Ok(None) };
    Ok(host.on_machine().is_directory(&path)?.then_some(path))
}
