//! The uv of a lockfile, which puts the wheels in place.

use std::path::{Path, PathBuf};

use underlay_plugin_api::resolve::LockedPackage;
use underlay_plugin_api::{Command, FileChange, Host, Result};

/// It unpacks into a temporary directory and links from there, so nothing installed shares a file with our cache.
pub struct Uv {
    directory: PathBuf,
}

impl Uv {
    /// Puts it in a temporary directory, unless that has it.
    pub fn unpack(host: &Host, package: &LockedPackage, directory: &Path) -> Result<Self> {
        let program = directory.join("uv");
        if !host.on_machine().exists(&program)? {
            let archive = host.artifact(&package.artifact)?;
            host.change(
                program,
                FileChange::Extract { archive, member: "*.data/scripts/uv".into(), mode: 0o755 },
            )?;
        }
        Ok(Self { directory: directory.into() })
    }

    pub fn install_for(&self, host: &Host, python: &Path) -> Result<Command> {
        let scratch = host.on_machine().info(&self.directory)?.map(|info| info.device);
        let is_linkable =
            scratch == host.on_target().info(python.with_file_name(""))?.map(|info| info.device);
        self.install(host, python, is_linkable)
    }

    /// Fills its cache, by an install into a directory that is never used, and says whether that worked.
    /// `wheels` are the arguments that name them.
    pub fn unpack_wheels(&self, host: &Host, python: &Path, wheels: &[String]) -> Result<bool> {
        let unused = self.directory.join("unused");
        let install = self.install(host, python, true)?.arg("--target").arg(unused).args(wheels);
        let output = host.probe(install.env("PYTHONDONTWRITEBYTECODE", "1").in_directory(&self.directory))?;
        // What it has learnt is about a Python that was still being set up.
        for entry in host.list(self.directory.join("cache"))? {
            if entry.file_name().is_some_and(|name| name.to_string_lossy().starts_with("interpreter")) {
                host.change(entry, FileChange::Remove)?;
            }
        }
        Ok(output.success)
    }

    fn install(&self, host: &Host, python: &Path, is_linkable: bool) -> Result<Command> {
        // The user never asked for uv, so settings that are meant for another use of it must have no effect.
        let variables = host.on_machine().environment()?.into_iter().map(|(name, _)| name);
        Ok(Command::new(self.directory.join("uv"))
            .without_env(variables.filter(|name| name.starts_with("UV_")))
            // pip installs a wheel whose own version has a local part that its name lacks.
            .env("UV_SKIP_WHEEL_FILENAME_CHECK", "1")
            .env("TMPDIR", &self.directory)
            .args(["pip", "install", "--no-config", "--offline", "--reinstall", "--prerelease=allow"])
            .arg(if is_linkable { "--link-mode=hardlink" } else { "--link-mode=copy" })
            .arg("--cache-dir")
            .arg(self.directory.join("cache"))
            .arg("--python")
            .arg(python))
    }
}
