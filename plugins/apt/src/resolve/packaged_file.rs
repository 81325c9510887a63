//! Reads a file out of a `.deb` that is not installed.

use underlay_plugin_api::{Host, Provider, Result, conventions};

use super::repository::AptRepository;

pub struct PackagedFile;

impl Provider for PackagedFile {
    type Args = (String, String);
    type Receipt = (String, String);
    type Answer = Option<String>;
    const CAPABILITY: &'static str = conventions::PACKAGED_FILE;

    fn prepare(&self, _host: &Host, package_and_path: Self::Args) -> Result<Self::Receipt> {
        Ok(package_and_path)
    }

    fn provide(&self, host: &Host, (package, path): &Self::Receipt) -> Result<Option<String>> {
        let mut repository = AptRepository::to_read_from(host)?;
        let choices = repository.downloadable(host, package)?;
        let Some(files) = choices.first().map(|choice| repository.files(choice)) else { return Ok(None) };
        let identity = files.artifact.sha256.as_ref().unwrap_or(&files.artifact.url);
        host.memoize(&format!("apt/1/file/{identity}{path}"), || {
            Ok(host.read_members(&files, &[path.trim_start_matches('/').into()])?.into_values().next())
        })
    }
}
