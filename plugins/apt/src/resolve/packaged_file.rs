//! Reads a file out of a `.deb` that is not installed.

use std::path::Path;

use underlay_plugin_api::{Command, Host, Provider, Result, conventions};

use super::repository::AptRepository;
use crate::section::Section;

/// Reads a file of a package that is not installed.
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
        let mut repository = AptRepository::open(host, host.earlier_sections::<Section>("apt")?.iter())?;
        let family = repository.family(host, package)?;
        let listed =
            family.choices.get(package).into_iter().flatten().find(|choice| !choice.record.file.is_empty());
        let Some(artifact) = listed.map(|choice| repository.artifact(choice)) else { return Ok(None) };
        host.memoize(
            &format!("apt/1/file/{}{path}", artifact.sha256.as_ref().unwrap_or(&artifact.url)),
            || {
                let directory = host.temp_directory()?;
                host.query(
                    Command::new("dpkg-deb").arg("--extract").arg(host.artifact(&artifact)?).arg(&directory),
                )?;
                let Some(file) =
                    host.on_machine().info(directory.join(Path::new(path).strip_prefix("/")?))?
                else {
                    return Ok(None);
                };
                // An absolute link in the package would lead to the machine's own file.
                let is_inside = host
                    .on_machine()
                    .info(&directory)?
                    .is_some_and(|top| file.real_path.starts_with(top.real_path));
                if is_inside { host.read(file.real_path) } else { Ok(None) }
            },
        )
    }
}
