//! The locked install: wheels from the cache, put in place by uv and compiled on every core.

mod build;
mod bytecode;
mod head_start;
mod origin;
mod uv;
mod verify;
mod wheel;

use std::path::{Path, PathBuf};

use underlay_plugin_api::resolve::{LockedPackage, Transaction};
use underlay_plugin_api::{Command, FileChange, Host, Result};

use self::build::Builder;
pub use self::head_start::prepare;
use self::uv::Uv;
use self::wheel::Wheel;
use crate::backend::reproducible;
use crate::environment::Environment;
use crate::missing::LibraryCheck;
use crate::resolve::{Python, bound};
use crate::section::Section;

/// The releases of uv whose flags are the ones used here.
pub const UV_RELEASES: &str = "uv >=0.5,<=0.13.15";

/// The settings that could lead pip to another file.
const PIP_CHOICES: [&str; 5] =
    ["PIP_FIND_LINKS", "PIP_NO_BINARY", "PIP_ONLY_BINARY", "PIP_CONSTRAINT", "PIP_REQUIREMENT"];

pub fn install(host: &Host, section: Option<&Section>, transaction: &Transaction) -> Result {
    if transaction.packages.is_empty() {
        return Ok(());
    }
    let no_section = Section::default();
    let section = section.unwrap_or(&no_section);
    let environment = Environment::of(host, transaction.cell.as_deref())?;
    bound::warn_of_overwriting(host, &environment, &transaction.packages)?;
    let pip = environment.pip_for(host, &transaction.packages)?;
    let wheels = wheels(host, section, &environment, &transaction.packages)?;
    let paths = Vec::from_iter(wheels.iter().map(|wheel| wheel.path.clone()));

    let libraries = LibraryCheck::start(host)?;
    let directory = transaction.prepared_in.clone().map_or_else(|| host.temp_directory(), Ok)?;
    let installer = match transaction.tools.first() {
        Some(uv) => Uv::unpack(host, uv, &directory)?.install_for(host, &environment.python())?,
        None => pip_install(host, pip, &paths, &environment)?,
    };
    let may_break = environment.install_flags(host)?.is_some()
        || environment.settings(host)?.is_on("break-system-packages");
    let install = reproducible(host, installer)?
        .args(gather(host, &paths, &directory)?)
        .args(may_break.then_some("--break-system-packages"));
    for turn in wheel::in_turns(host, &wheels)? {
        environment
            .run_installer(host, install.clone().args(turn.iter().map(|wheel| &wheel.package.name)))?;
    }
    if let Environment::Virtual(made) = &environment {
        host.change(made.path.join(".lock"), FileChange::Remove)?;
    }
    bytecode::compile(host, &environment.python(), transaction)?;
    libraries.map_or(Ok(()), |check| check.finish(host, &environment.python(), section))
}

/// A wheel of each package, in their order. Those that had to be built are checked against the lockfile.
fn wheels<'a>(
    host: &Host,
    section: &Section,
    environment: &Environment,
    packages: &'a [LockedPackage],
) -> Result<Vec<Wheel<'a>>> {
    let is_source = |package: &LockedPackage| package.build_hash.is_some();
    let (sources, binaries): (Vec<_>, Vec<_>) = packages.iter().partition(|package| is_source(package));
    let can_ask = !sources.is_empty() && !host.target()?.is_dry_run;
    let python = can_ask.then(|| Python::find(host, environment, &[])).transpose()?;

    let mut downloaded = host.artifacts(binaries)?.into_iter();
    let mut built = Builder::new(host, section, environment, python.as_ref()).wheels(&sources)?.into_iter();
    let mut wheels = Vec::new();
    for package in packages {
        let path = if is_source(package) { built.next() } else { downloaded.next() };
        wheels.extend(path.map(|path| Wheel { package, path }));
    }
    if let Some(python) = &python {
        verify::built_wheels(host, &wheels, packages, python)?;
    }
    Ok(wheels)
}

/// Links each wheel from a folder of `directory`, and returns the options that make an installer take those alone.
/// They are then given by name, since a path would be recorded as the package's origin.
fn gather(host: &Host, wheels: &[PathBuf], directory: &Path) -> Result<Vec<String>> {
    let folder = directory.join("wheels");
    for wheel in wheels {
        host.change(
            folder.join(wheel.file_name().unwrap_or_default()),
            FileChange::Link { to: wheel.clone() },
        )?;
    }
    Ok(["--no-index", "--no-deps", "--find-links", &folder.to_string_lossy()].map(String::from).into())
}

/// A Python with no pip yet runs the one in pip's own wheel.
fn pip_install(host: &Host, pip: Command, wheels: &[PathBuf], environment: &Environment) -> Result<Command> {
    let own_wheel = wheels
        .iter()
        .find(|wheel| wheel.file_name().is_some_and(|name| name.to_string_lossy().starts_with("pip-")));
    let pip = own_wheel.into_iter().fold(pip, |_, wheel| {
        Command::new(environment.python()).args(["-m", "pip"]).env("PYTHONPATH", wheel)
    });
    Ok(pip
        .without_env(PIP_CHOICES)
        .env("PIP_CONFIG_FILE", "/dev/null")
        .env("TMPDIR", host.temp_directory()?)
        .args(["--no-input", "--no-cache-dir", "--disable-pip-version-check"])
        .args(["install", "--force-reinstall", "--pre", "--no-compile"]))
}
