//! The plain install: every package so far in one requirements file, as exaslpm does it.

use serde::Deserialize;
use underlay_plugin_api::conventions::{self, PipTool};
use underlay_plugin_api::{Command, Context, Host, InstalledPackage, Result, json};

use crate::environment::Environment;
use crate::section::{Package, Section};
use crate::variant;

pub fn preflight(host: &Host, section: &Section) -> Result {
    if section.packages.is_empty() {
        return Ok(());
    }
    Environment::of(host, section.cell.as_deref())?.install_flags(host)?;
    if section.install_build_tools_ephemerally {
        host.check_capability(conventions::BUILD_TOOLS, ())?;
    }
    Ok(())
}

pub fn install(host: &Host, section: &Section) -> Result {
    if section.packages.is_empty() {
        host.warn("Got an empty list of pip packages");
        return Ok(());
    }
    let environment = Environment::of(host, section.cell.as_deref())?;
    let pip = environment.pip(host)?.env("PIP_NO_INPUT", "1").env("GIT_TERMINAL_PROMPT", "0");
    let indexes = index_options(host, section, &pip)?;
    let work = || {
        let lines = requirements(host, section, &environment, |package, line| {
            build(host, &pip, &indexes, package, line)
        })?;
        let install = pip.clone().args(["install", "-r"]).arg(host.temp_file("requirements.txt", lines)?);
        environment.run_installer(host, install.args(&indexes).args(environment.install_flags(host)?))
    };
    if section.install_build_tools_ephemerally {
        host.borrow(conventions::BUILD_TOOLS, (), work)
    } else {
        work()
    }
}

/// Earlier phases' packages are listed again, so that pip keeps their pins. `build` turns the line of
/// a package with build settings into that of its wheel.
fn requirements(
    host: &Host,
    section: &Section,
    environment: &Environment,
    build: impl Fn(&Package, String) -> Result<String>,
) -> Result<String> {
    let mut lines = String::new();
    if let (Environment::Virtual(_), None, Some(pip)) =
        (environment, &section.cell, host.declared::<PipTool>(conventions::PIP_TOOL)?)
    {
        lines += &format!("pip =={}\n", pip.version);
    }
    let earlier = host.earlier_sections::<Section>("pip")?;
    let earlier = earlier.iter().filter(|other| other.cell == section.cell).flat_map(|other| &other.packages);
    for (package, is_own) in
        earlier.map(|package| (package, false)).chain(section.packages.iter().map(|package| (package, true)))
    {
        let url = package.url.as_deref().map(|url| mirrored(host, url)).transpose()?;
        let line = package.requirement(url.as_deref());
        lines += &match variant::format(&package.variant) {
            _ if is_own && variant::changes_the_build(&package.variant) => build(package, line)?,
            Some(variant::BINARY) => format!("--only-binary={}\n{line}", package.normal_name()),
            Some(_) => format!("--no-binary={}\n{line}", package.normal_name()),
            None => line,
        };
        lines.push('\n');
    }
    Ok(lines)
}

/// pip applies build settings to everything that one command builds, so such a package gets its own.
fn build(host: &Host, pip: &Command, indexes: &[String], package: &Package, line: String) -> Result<String> {
    let output = host.temp_directory()?;
    let wheel =
        pip.clone().args(["wheel", "--no-deps", "--no-cache-dir", "--wheel-dir"]).arg(&output).args(indexes);
    host.run(
        variant::apply(wheel, &package.variant)
            .arg(format!("--no-binary={}", package.normal_name()))
            .arg(&line),
    )?;
    let built = host.list(output)?.pop().and_then(|wheel| url::Url::from_file_path(wheel).ok());
    Ok(built.map_or(line, |url| package.requirement(Some(url.as_str()))))
}

/// A mirror matches the address after pip's `git+`.
pub fn mirrored(host: &Host, url: &str) -> Result<String> {
    match url.split_once('+').filter(|(kind, _)| !kind.contains(':')) {
        Some((kind, address)) => Ok(format!("{kind}+{}", host.mirrored(address)?)),
        None => host.mirrored(url),
    }
}

fn index_options(host: &Host, section: &Section, pip: &Command) -> Result<Vec<String>> {
    let index = match &section.index_url {
        Some(url) => Some(host.mirrored(url)?),
        None if host.target()?.has_mirrors => match own_index(host, pip) {
            Some(url) => Some(host.mirrored(&url)?).filter(|mirrored| *mirrored != url),
            None => None,
        },
        None => None,
    };
    let mut options = Vec::from_iter(index.map(|url| format!("--index-url={url}")));
    for url in &section.extra_index_urls {
        options.push(format!("--extra-index-url={}", host.mirrored(url)?));
    }
    Ok(options)
}

/// The index that pip would use, which its help shows with all its settings applied. In a dry run
/// there may be no pip to ask.
pub fn own_index(host: &Host, pip: &Command) -> Option<String> {
    let help = host.query(pip.clone().args(["install", "--help"]).env("COLUMNS", "10000")).ok()?;
    let description = help.split_once("--index-url <url>")?.1.split_once("(default")?.1;
    Some(
        description
            .trim_start_matches(':')
            .split_whitespace()
            .next()?
            .trim_end_matches(['.', ')'])
            .to_owned(),
    )
}

pub fn list_installed(host: &Host) -> Result<Vec<InstalledPackage>> {
    #[derive(Deserialize)]
    struct Listed {
        name: String,
        version: String,
    }
    // History may hold only empty pip phases, which need no Python.
    if host.declared::<String>(conventions::PYTHON_BINARY)?.is_none() {
        return Ok(Vec::new());
    }
    let Some(pip) = Environment::of(host, None)?.existing_pip(host)? else { return Ok(Vec::new()) };
    let listing = host.query(pip.args(["list", "--format", "json", "--no-cache-dir"]))?;
    let listed: Vec<Listed> =
        serde_json::from_str(&listing).context(|| "Cannot read the output of `pip list`")?;
    Ok(listed
        .into_iter()
        .map(|package| InstalledPackage::new(package.name, package.version).with("extras", json!([])))
        .collect())
}
