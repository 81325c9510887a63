//! The projects that an earlier stage installs where pip would, so that pip has to take them as they are.

use std::collections::BTreeMap;

use pep440_rs::Version;
use underlay_plugin_api::conventions::{PIP_TOOL, PYTHON_PACKAGE_FACT, PipTool};
use underlay_plugin_api::resolve::{LockedPackage, Provided, Timing};
use underlay_plugin_api::{Host, Result};

use super::brought;
use super::project::{Release, Source};
use super::python::Python;
use super::requirement::normal_name;
use crate::environment::Environment;

/// `tools.pip` exists to replace whatever pip a Python came with, so that one project is then left out.
pub fn by_name(host: &Host, bound: Vec<Provided>) -> Result<BTreeMap<String, Provided>> {
    let mut by_name = BTreeMap::new();
    for provided in bound {
        let is_guess = provided.fact.binding.as_ref().is_some_and(|binding| binding.is_guess);
        if let Some(name) =
            normal_name(&provided.fact.subject).filter(|name| !is_guess || !by_name.contains_key(name))
        {
            by_name.insert(name, provided);
        }
    }
    if by_name.contains_key("pip") && host.declared::<PipTool>(PIP_TOOL)?.is_some() {
        by_name.remove("pip");
    }
    Ok(by_name)
}

fn installed(host: &Host, environment: &Environment) -> Result<BTreeMap<String, Provided>> {
    let facts = host.installed_facts()?;
    if facts.is_empty() {
        return Ok(BTreeMap::new());
    }
    let roots = environment.shared_roots(host)?;
    let own = Provided::among(&facts, PYTHON_PACKAGE_FACT)
        .filter(|provided| roots.contains(&provided.fact.root.clone().into()));
    by_name(host, own.collect())
}

/// For a plain install: a line of a constraints file for each.
pub fn constraints(host: &Host, environment: &Environment) -> Result<Vec<String>> {
    Ok(installed(host, environment)?
        .iter()
        .filter_map(|(name, provided)| Some(format!("{name}=={}", parse(&provided.fact.version)?)))
        .collect())
}

/// For a locked install. An older release may have locked such a thing, and its lockfiles have to install.
pub fn warn_of_overwriting(host: &Host, environment: &Environment, packages: &[LockedPackage]) -> Result {
    let bound = installed(host, environment)?;
    for LockedPackage { name, version, .. } in packages {
        let Some(Provided { fact, .. }) = normal_name(name).and_then(|name| bound.get(&name)) else {
            continue;
        };
        let is_guess = fact.binding.as_ref().is_some_and(|binding| binding.is_guess);
        if !is_guess && parse(&fact.version) != parse(version) {
            host.warn(format!(
                "The lockfile has pip install `{name}` {version} over the {} that the package `{}` brought. \
                 Run `underlay lock` to find one version for both.",
                fact.version, fact.package
            ));
        }
    }
    Ok(())
}

/// The name of a directory has `_` for the `+` of a local version.
fn parse(version: &str) -> Option<Version> {
    version.parse().or_else(|_| version.replacen('_', "+", 1).parse()).ok()
}

/// Holds the releases of a project to its supplier's, and adds those. With a URL, only that release can be meant.
pub fn apply(python: &Python, name: &str, releases: &mut Vec<Release>) {
    let Some(provided) = python.bound.get(name) else { return };
    let Some(binding) = &provided.fact.binding else { return };
    let chosen = parse(&provided.fact.version);
    if binding.is_guess && releases.iter().all(|release| Some(&release.version) != chosen.as_ref()) {
        return;
    }
    for release in releases.iter_mut() {
        release.candidate.hold =
            provided.hold_on(|version| parse(version).as_ref() == Some(&release.version));
    }
    if releases.iter().any(|release| matches!(release.source, Source::Direct(_))) {
        return;
    }
    for mut candidate in provided.candidates() {
        let is_chosen = candidate.version == provided.fact.version;
        let Some(version) = parse(&candidate.version) else { continue };
        // Only what Python itself sees can be part of the lockfile's base.
        let seen =
            python.version_of(name).filter(|real| *real == version && binding.timing == Timing::Installed);
        candidate.brought_by.take_if(|_| seen.is_some());
        let version = seen.unwrap_or(version);
        candidate.version = version.to_string();
        let place = releases.partition_point(|other| other.version > version);
        releases.insert(
            place,
            Release {
                candidate,
                version,
                source: Source::Provided { is_chosen },
                metadata: Default::default(),
            },
        );
    }
}

/// All the requirements of the supplier's release. It takes a download, and only extras need it.
pub fn requirements(host: &Host, python: &Python, name: &str) -> Result<Vec<String>> {
    let Some(Provided { fact, .. }) = python.bound.get(name) else { return Ok(Vec::new()) };
    let found = match fact.files[..] {
        [] => python.installed.get(name).cloned(),
        _ => brought::distributions(host, &[fact])?
            .into_iter()
            .find(|own| normal_name(&own.name).is_some_and(|own| own == name)),
    };
    Ok(found.map(|distribution| distribution.requires).unwrap_or_default())
}
