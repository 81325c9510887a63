//! The locked install: an explicit list of checked files, which micromamba installs without a solve.
//!
//! `binary` has no say here, since conda and mamba could not replace the packages that they run on.

use std::path::{Path, PathBuf};

use underlay_plugin_api::resolve::{LockedPackage, Transaction};
use underlay_plugin_api::{Error, FileChange, Host, Result, Value};

use crate::install;
use crate::resolve::record;
use crate::section::Binary;

pub fn install(host: &Host, transaction: &Transaction) -> Result {
    if transaction.packages.is_empty() {
        return Ok(());
    }
    let (cell, conda) = (transaction.cell.as_deref(), install::command(host, Binary::Micromamba)?);
    let (prefix, packages) = (install::prefix(host, cell)?, in_link_order(&transaction.packages));
    let list = explicit_list(host, &packages)?;
    // An explicit list only adds, and would leave an old version's files and record behind.
    let installed = record::installed(host, &prefix)?;
    let replaced = Vec::from_iter(
        packages.iter().map(|package| &package.name).filter(|name| installed.contains_key(*name)),
    );
    if !replaced.is_empty() {
        host.run(conda.clone().args(["remove", "--yes", "--force", "--prefix"]).arg(&prefix).args(replaced))?;
    }
    host.run(install::install_command(host, &conda, cell)?.arg(list).arg("--offline"))?;
    packages.iter().try_for_each(|package| record_origin(host, &prefix, package))?;
    install::finish(host, conda)
}

/// Python and pip need each other, and a `noarch` package can be linked only once Python is.
fn in_link_order(packages: &[LockedPackage]) -> Vec<&LockedPackage> {
    let mut packages = Vec::from_iter(packages);
    let first_user = packages.iter().position(|package| package.requires.iter().any(|name| name == "python"));
    if let Some((first_user, python)) =
        first_user.zip(packages.iter().position(|package| package.name == "python"))
        && first_user < python
    {
        packages[first_user..=python].rotate_right(1);
    }
    packages
}

fn explicit_list(host: &Host, packages: &[&LockedPackage]) -> Result<PathBuf> {
    // conda takes the subdir from a file's address, and a copy keeps its own cache apart from ours.
    let (channel, mut list) = (host.temp_directory()?, String::from("@EXPLICIT\n"));
    for (package, file) in packages.iter().zip(host.artifacts(packages.iter().copied())?) {
        let subdir = package
            .artifact
            .url
            .rsplit('/')
            .nth(1)
            .filter(|name| name.starts_with("linux-"))
            .unwrap_or("noarch");
        let link = channel.join(subdir).join(file.file_name().unwrap_or_default());
        host.change(&link, FileChange::Link { to: file })?;
        let url = url::Url::from_file_path(&link)
            .map_err(|()| Error::new("The temporary directory has no absolute path"))?;
        list += &format!("{url}\n");
    }
    host.temp_file("explicit.txt", list)
}

/// Replaces the temporary address in conda's record with the real one, which later solves compare.
fn record_origin(host: &Host, prefix: &Path, package: &LockedPackage) -> Result {
    let name = format!("{}-{}-{}.json", package.name, package.version, package.values("build").concat());
    let path = prefix.join("conda-meta").join(name.replace('/', "_"));
    // A dry run has installed nothing.
    if !host.on_target().exists(&path)? {
        return Ok(());
    }
    let mut record: Value = serde_json::from_slice(&host.on_target().bytes(&path)?)?;
    let url = package.artifact.url.as_str();
    record["url"] = url.into();
    record["channel"] = url.rsplitn(3, '/').last().into();
    host.write(path, serde_json::to_string_pretty(&record)?)
}
