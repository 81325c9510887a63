//! The locked install: wheels from the cache, put in place by uv and compiled on every core.

mod build;
mod bytecode;

use std::path::{Path, PathBuf};

use underlay_plugin_api::resolve::{LockedPackage, Transaction};
use underlay_plugin_api::{Command, FileChange, Host, Result};

use crate::environment::Environment;
use crate::resolve::settings::Settings;
use crate::section::Section;

/// The releases of uv whose flags are the ones used here.
pub const UV_RELEASES: &str = "uv >=0.5,<=0.13.15";

pub fn install(host: &Host, section: Option<&Section>, transaction: &Transaction) -> Result {
    if transaction.packages.is_empty() {
        return Ok(());
    }
    let environment = Environment::of(host, transaction.cell.as_deref())?;
    let pip = environment.pip(host)?;
    let (sources, binaries): (Vec<_>, Vec<_>) =
        transaction.packages.iter().partition(|package| package.build_hash.is_some());
    let mut wheels = host.artifacts(binaries)?;
    wheels.extend(build::wheels(
        host,
        &pip,
        &sources,
        section.is_some_and(|section| section.install_build_tools_ephemerally),
    )?);

    let installer = match transaction.tools.first() {
        Some(uv) => uv_install(host, uv, &environment)?,
        None => pip_install(host, pip, &wheels, &environment)?,
    };
    let may_break =
        environment.install_flags(host)?.is_some() || Settings::read(host)?.is_on("break-system-packages");
    // By name from a directory, since a path would be recorded as the package's origin.
    let install = installer.args(["--no-index", "--no-deps", "--find-links"]).arg(gather(host, &wheels)?);
    let names = transaction.packages.iter().map(|package| &package.name);
    environment
        .run_installer(host, install.args(may_break.then_some("--break-system-packages")).args(names))?;
    if let Environment::Virtual(made) = &environment {
        host.change(made.path.join(".lock"), FileChange::Remove)?;
    }
    bytecode::compile(host, &environment.python(), &transaction.packages)
}

/// A directory with a link to each of these files, and nothing else.
fn gather(host: &Host, files: &[PathBuf]) -> Result<PathBuf> {
    let directory = host.temp_directory()?;
    for file in files {
        host.change(
            directory.join(file.file_name().unwrap_or_default()),
            FileChange::Link { to: file.clone() },
        )?;
    }
    Ok(directory)
}

/// uv unpacks into a temporary directory and links from there, so nothing installed shares a file with the cache.
fn uv_install(host: &Host, uv: &LockedPackage, environment: &Environment) -> Result<Command> {
    let directory = host.temp_directory()?;
    let extract = FileChange::Extract {
        archive: host.artifact(&uv.artifact)?,
        member: "*.data/scripts/uv".into(),
        mode: 0o755,
    };
    host.change(directory.join("uv"), extract)?;
    let is_linkable = same_file_system(host, &directory, &environment.python())?;
    Ok(Command::new(directory.join("uv"))
        .env("TMPDIR", &directory)
        .args(["pip", "install", "--no-config", "--offline", "--reinstall", "--prerelease=allow"])
        .arg(if is_linkable { "--link-mode=hardlink" } else { "--link-mode=copy" })
        .arg("--cache-dir")
        .arg(directory.join("cache"))
        .arg("--python")
        .arg(environment.python()))
}

fn same_file_system(host: &Host, directory: &Path, program: &Path) -> Result<bool> {
    let scratch = host.on_machine().info(directory)?.map(|info| info.device);
    Ok(scratch == host.on_target().info(program.with_file_name(""))?.map(|info| info.device))
}

/// A Python with no pip yet runs the one in pip's own wheel.
fn pip_install(host: &Host, pip: Command, wheels: &[PathBuf], environment: &Environment) -> Result<Command> {
    let own_wheel = wheels
        .iter()
        .find(|wheel| wheel.file_name().is_some_and(|name| name.to_string_lossy().starts_with("pip-")));
    let pip = own_wheel.into_iter().fold(pip, |_, wheel| {
        Command::new(environment.python()).args(["-m", "pip"]).env("PYTHONPATH", wheel)
    });
    Ok(isolated(host, pip)?.args(["install", "--force-reinstall", "--pre", "--no-compile"]))
}

/// pip with none of the settings that could lead it to another file.
fn isolated(host: &Host, pip: Command) -> Result<Command> {
    let pip = ["PIP_FIND_LINKS", "PIP_NO_BINARY", "PIP_ONLY_BINARY", "PIP_CONSTRAINT"]
        .iter()
        .fold(pip, |pip, name| pip.env(name, ""));
    Ok(pip.env("PIP_CONFIG_FILE", "/dev/null").env("TMPDIR", host.temp_directory()?).args([
        "--no-input",
        "--no-cache-dir",
        "--disable-pip-version-check",
    ]))
}
