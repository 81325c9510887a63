//! The locked install: an explicit list of checked files, which conda installs without a solve.

use std::path::Path;

use underlay_plugin_api::resolve::{LockedPackage, Transaction};
use underlay_plugin_api::{Error, FileChange, Host, Result, Value};

use crate::install;
use crate::section::Section;

pub fn install(host: &Host, section: &Section, transaction: &Transaction) -> Result {
    if transaction.packages.is_empty() {
        return Ok(());
    }
    // conda takes the subdir from a file's address, and a copy keeps its own cache apart from ours.
    let (channel, mut list) = (host.temp_directory()?, String::from("@EXPLICIT\n"));
    for (package, file) in transaction.packages.iter().zip(host.artifacts(&transaction.packages)?) {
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
    let conda = install::command(host, section.binary)?;
    let cell = transaction.cell.as_deref();
    host.run(
        install::install_command(host, &conda, cell)?
            .arg(host.temp_file("explicit.txt", list)?)
            .arg("--offline"),
    )?;
    let prefix = install::prefix(host, cell)?;
    transaction.packages.iter().try_for_each(|package| record_origin(host, &prefix, package))?;
    install::finish(host, conda)
}

/// Replaces the temporary address in conda's record with the real one, which later solves compare.
fn record_origin(host: &Host, prefix: &Path, package: &LockedPackage) -> Result {
    let name = format!("{}-{}-{}.json", package.name, package.version, package.values("build").concat());
    let path = prefix.join("conda-meta").join(name.replace('/', "_"));
    let Ok(bytes) = std::fs::read(&path) else { return Ok(()) };
    let mut record: Value = serde_json::from_slice(&bytes)?;
    let url = package.artifact.url.as_str();
    record["url"] = url.into();
    record["channel"] = url.rsplitn(3, '/').last().into();
    host.write(path, serde_json::to_string_pretty(&record)?)
}
