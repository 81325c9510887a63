//! A `.deb` that the package file names by its path or address.

use underlay_plugin_api::resolve::{Artifact, LockedPackage, Packed, Stanza};
use underlay_plugin_api::{Context, Error, Host, Result};
use url::Url;

use super::record::Record;
use crate::archive;
use crate::section::Package;

pub struct LocalPackage {
    pub record: Record,
    pub artifact: Artifact,
    /// A relative path stays so, and the lockfile then works wherever the project is.
    pub locked_url: String,
}

impl LocalPackage {
    /// `None` for a package of the repositories. An address keeps the hash that `locked` has for it.
    pub fn read(host: &Host, package: &Package, locked: &[LockedPackage]) -> Result<Option<Self>> {
        let Some(mut artifact) = artifact_of(host, package)? else { return Ok(None) };
        let is_same = |old: &&LockedPackage| old.artifact.has_address_of(&artifact);
        if let Some(old) =
            locked.iter().find(is_same).filter(|_| package.url.is_some() && artifact.sha256.is_none())
        {
            artifact.sha256.clone_from(&old.artifact.sha256);
        }
        let read = || {
            let artifact = host.pin(&artifact)?;
            let record = record_of(host, &artifact)?;
            if !record.name.eq_ignore_ascii_case(package.bare_name()) || !package.accepts(&record.version) {
                return Err(Error::bad_input(format!("it holds `{}` {}", record.name, record.version))
                    .hint("Give the entry that name and version."));
            }
            let locked_url = match package.path.as_deref().filter(|path| !path.starts_with('/')) {
                Some(path) => archive::join("./", path),
                None => artifact.url.clone(),
            };
            Ok(Some(Self { record, artifact, locked_url }))
        };
        read().context(|| format!("Cannot use the file of `{}`", package.argument()))
    }
}

fn artifact_of(host: &Host, package: &Package) -> Result<Option<Artifact>> {
    let sha256 = package.sha256.as_deref();
    let Some(path) = &package.path else {
        return Ok(package.url.as_ref().map(|url| Artifact::file(url, sha256)));
    };
    let path = host.target()?.base_directory.join(path);
    let file = host.on_machine().info(&path)?.filter(|info| info.is_file);
    let url = file.and_then(|_| Url::from_file_path(&path).ok()).ok_or_else(|| {
        Error::not_found(format!("The `path` of `{}` leads to no file: `{}`", package.name, path.display()))
            .hint("A relative path starts from the package file.")
    })?;
    Ok(Some(Artifact::file(url, sha256)))
}

/// What a `.deb` says about itself.
pub fn record_of(host: &Host, file: &Artifact) -> Result<Record> {
    let members = host.read_members(&Packed::new(file.clone(), Some("control.tar*")), &["control".into()])?;
    let control = members.into_values().next().unwrap_or_default();
    let name = Stanza(&control)
        .get("Package")
        .ok_or_else(|| Error::bad_input(format!("{} is not a Debian package", file.url)))?;
    Ok(Record::parse(name, Stanza(&control)))
}
