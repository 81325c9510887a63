//! The plain install: every package and channel so far in one command, as exaslpm does it.

use std::path::PathBuf;

use serde::Deserialize;
use underlay_plugin_api::automatic::conda_root;
use underlay_plugin_api::conventions::{self, MicromambaTool};
use underlay_plugin_api::{Command, Context, Error, Host, InstalledPackage, Result};

use crate::channels;
use crate::condarc::Condarc;
use crate::resolve::Installed;
use crate::section::{Binary, Section};

pub fn preflight(host: &Host, section: &Section) -> Result {
    if section.packages.is_empty() {
        return Ok(());
    }
    command(host, section.binary).map(drop)
}

pub fn install(host: &Host, section: &Section) -> Result {
    if section.packages.is_empty() {
        host.warn("Got an empty list of CondaPackages");
        return Ok(());
    }
    let earlier = host.earlier_sections::<Section>("conda")?;
    let sections = || earlier.iter().filter(|other| other.cell == section.cell).chain([section]);
    let mut specs = String::new();
    for package in sections().flat_map(|section| &section.packages) {
        let channel = package.channel.as_deref().map(|channel| mirrored(host, channel)).transpose()?;
        specs += &(package.spec(channel.iter().flatten().next().map(String::as_str)) + "\n");
    }

    let conda = command(host, section.binary)?;
    let mut install =
        install_command(host, &conda, section.cell.as_deref())?.arg(host.temp_file("specs.txt", specs)?);
    for channel in channels::listed(sections()) {
        for address in mirrored(host, channel)? {
            install = install.arg("-c").arg(address);
        }
    }
    host.run(install)?;
    host.run(conda.args(["clean", "--all", "--yes", "--index-cache", "--tarballs"]))?;
    refresh_linker(host, &[])
}

/// The command that installs the file named next into the root, or into a cell, which it makes if need be.
fn install_command(host: &Host, conda: &Command, cell: Option<&str>) -> Result<Command> {
    let prefix = prefix(host, cell)?;
    let command = match cell {
        None => conda.clone().arg("install"),
        Some(_) if host.on_target().is_directory(prefix.join("conda-meta"))? => {
            conda.clone().args(["install", "--prefix"]).arg(prefix)
        }
        Some(_) => conda.clone().args(["create", "--prefix"]).arg(prefix),
    };
    Ok(command.args(["--yes", "--file"]))
}

/// The directory of the main environment, or of a cell.
pub fn prefix(host: &Host, cell: Option<&str>) -> Result<PathBuf> {
    cell.map_or_else(|| root(host), |name| Ok(host.target()?.cell(name)))
}

/// Lets the linker find the new libraries.
pub fn refresh_linker(host: &Host, options: &[&str]) -> Result {
    let target = host.target()?;
    if target.prefix.is_none() && (target.is_root || target.is_dry_run) {
        host.run(Command::new("ldconfig").args(options.iter().copied()))
    } else {
        Ok(())
    }
}

/// The channel as typed, unless a mirror serves its addresses.
fn mirrored(host: &Host, channel: &str) -> Result<Vec<String>> {
    if !host.target()?.has_mirrors || channel == channels::NO_DEFAULTS {
        return Ok(vec![channel.into()]);
    }
    let locations = channels::locate(host, &Condarc::read(host)?, channel)?;
    let urls = locations.iter().map(|location| host.mirrored(&location.url)).collect::<Result<Vec<_>>>()?;
    let is_unchanged = locations.iter().map(|location| &location.url).eq(&urls);
    Ok(if is_unchanged { vec![channel.into()] } else { urls })
}

fn root(host: &Host) -> Result<PathBuf> {
    conda_root(host)?.ok_or_else(|| {
        Error::bad_input("No earlier phase declares `micromamba`, which says where the conda root is")
            .hint("Add a phase with `tools: {micromamba: {version: VERSION}}` before this one.")
    })
}

/// The chosen program, in our environment extended by earlier phases' variables.
pub fn command(host: &Host, binary: Binary) -> Result<Command> {
    let (root, target) = (root(host)?, host.target()?);
    let mut command = Command::new(match binary {
        Binary::Micromamba => MicromambaTool::binary(&target),
        Binary::Mamba => host.binary(conventions::MAMBA_BINARY)?,
        Binary::Conda => host.binary(conventions::CONDA_BINARY)?,
    });
    command.env = host.variables()?;
    // An environment that the caller has activated must not receive the packages.
    Ok(command.env("MAMBA_ROOT_PREFIX", &root).env("CONDA_PREFIX", &root))
}

pub fn list_installed(host: &Host) -> Result<Vec<InstalledPackage>> {
    #[derive(Deserialize)]
    struct Listed {
        name: String,
        version: String,
        channel: Option<String>,
    }
    /// micromamba printed the bare list up to 2.8.1.
    #[derive(Deserialize)]
    #[serde(untagged)]
    enum Listing {
        Bare(Vec<Listed>),
        Wrapped { packages: Vec<Listed> },
    }
    // History may hold only empty conda phases, which need no micromamba.
    let Some(root) = conda_root(host)? else { return Ok(Vec::new()) };
    if host.declared::<MicromambaTool>(conventions::MICROMAMBA_TOOL)?.is_none() {
        return Installed::all(host, &root)?.values().map(Installed::listed).collect();
    }
    let listing = host.query(command(host, Binary::Micromamba)?.args(["list", "--json"]))?;
    let (Listing::Bare(listed) | Listing::Wrapped { packages: listed }) =
        serde_json::from_str(&listing).context(|| "Cannot read the output of `micromamba list`")?;
    let convert = |Listed { name, version, channel }| {
        channel
            .into_iter()
            .fold(InstalledPackage::new(name, version), |package, channel| package.with("channel", channel))
    };
    Ok(listed.into_iter().map(convert).collect())
}
