//! What the phases ask of apt.

use underlay_plugin_api::resolve::{Demand, Matches, Request, Requirement};
use underlay_plugin_api::{Host, Result, conventions};

use super::family::{Choice, Viewpoint};
use super::priority::is_release;
use super::record::Atom;
use super::repository::{AptRepository, bare};
use super::{obstacles, relations, upgrades};
use crate::build_tools;
use crate::section::{Package, Section};
use crate::version::compare;

pub fn of(host: &Host, repository: &mut AptRepository, request: &Request<Section>) -> Result<Vec<Demand>> {
    let is_listed_later = |package: &Package, phase: usize| {
        request.sections().any(|(later, section)| {
            later > phase && section.packages.iter().any(|listed| listed.name == package.name)
        })
    };
    let mut demands = Vec::new();
    for (position, phase) in request.phases.iter().enumerate() {
        for (entry, package) in phase.section.iter().flat_map(|section| &section.packages).enumerate() {
            let own = match phase.is_installed {
                true if is_listed_later(package, position) => Vec::new(),
                true => Vec::from_iter(veto(host, repository, package)?),
                false => of_entry(host, repository, package, position)?,
            };
            for mut demand in own {
                (demand.phase, demand.entry) = (position, Some(entry));
                demands.push(demand);
            }
        }
        if phase.is_installed {
            continue;
        }
        if let Some(scope) = phase.section.as_ref().and_then(|section| section.upgrade) {
            demands.extend(upgrades::demands(host, repository, scope, position, &request.locked)?);
        }
        for need in &phase.needs {
            for tool in build_tools::packages_for(need)? {
                for mut demand in of_entry(host, repository, &tool, position)? {
                    demand.unpinned = None;
                    demand.wants_newest = false;
                    demand.is_temporary = need.capability != conventions::SYSTEM_PACKAGES;
                    demands.push(demand);
                }
            }
        }
    }
    Ok(demands)
}

/// One demand, or one for each package that a pattern matches.
pub fn of_entry(
    host: &Host,
    repository: &mut AptRepository,
    package: &Package,
    phase: usize,
) -> Result<Vec<Demand>> {
    let mut demands = Vec::new();
    if package.is_pattern() {
        for name in repository.names_matching(host, &package.bare_name().to_lowercase())? {
            let mut demand = of_name(host, repository, &package.renamed(&name), phase)?;
            demand.unpinned = None;
            // apt passes over a name that has no candidate, or several providers.
            demands.extend(has_candidate(host, repository, &demand, package)?.then_some(demand));
        }
    }
    if demands.is_empty() {
        demands.push(of_name(host, repository, package, phase)?);
    }
    Ok(demands)
}

fn has_candidate(
    host: &Host,
    repository: &mut AptRepository,
    demand: &Demand,
    pattern: &Package,
) -> Result<bool> {
    let Some(matches) = demand.requirement.options.first() else { return Ok(false) };
    let family = repository.family(host, &matches.name)?;
    let is_taken = |choice: &Choice| {
        choice.is_preferred()
            || choice.is_installed()
            || pattern.version.is_some()
            || pattern.release().is_some()
    };
    Ok(matches.candidates.iter().any(|index| is_taken(&family.choices[&matches.name][*index])))
}

fn of_name(host: &Host, repository: &mut AptRepository, package: &Package, phase: usize) -> Result<Demand> {
    let key = key_of(repository, package);
    let family = repository.family(host, &key)?;
    let choices = family.choices_of(&key);
    let viewpoint = Viewpoint { phase, target_release: None };
    let is_offered = |choice: &Choice| {
        let mut lists =
            choice.lists.iter().map(|list| &repository.lists()[*list]).filter(|list| viewpoint.sees(list));
        match (package.release(), package.is_file() && !repository.is_frozen) {
            _ if choice.is_removal() => false,
            (_, true) => choice.is_local(),
            (Some(release), _) => lists.any(|list| is_release(&list.release, release)),
            (None, _) => choice.is_installed() || choice.is_local() || lists.next().is_some(),
        }
    };
    let all = Matches::among(&key, choices, is_offered);
    let mut wanted =
        Matches::among(&key, choices, |choice| is_offered(choice) && package.accepts(&choice.record.version));
    if package.release().is_some() {
        wanted.candidates.sort_by(|a, b| compare(&choices[*b].record.version, &choices[*a].record.version));
    }
    if package.version.is_some() || package.release().is_some() {
        wanted.admits.clone_from(&wanted.candidates);
    }

    let providers = if choices.is_empty() { providers_of(host, repository, &key)? } else { Vec::new() };
    let options = match &providers[..] {
        [only] if package.version.is_none() => vec![only.clone()],
        _ => vec![wanted],
    };
    let mut demand = Demand::new(phase, None, Requirement::new(package.argument(), options));
    demand.unpinned =
        (package.version.is_some() && !package.is_file()).then(|| Requirement::new(&package.name, [all]));
    // `apt-get install` upgrades what it is asked for.
    demand.wants_newest = true;
    if demand.requirement.is_hopeless() {
        demand.obstacle = obstacles::explain(repository, package, choices, &providers, &viewpoint);
    }
    Ok(demand)
}

/// A `.deb` of a foreign architecture needs no qualifier.
fn key_of(repository: &AptRepository, package: &Package) -> String {
    let key = repository.key_of(package);
    let is_elsewhere = package.is_file() && !repository.local.contains_key(&key);
    let own = repository.local.keys().find(|own| is_elsewhere && bare(own) == key);
    own.cloned().unwrap_or(key)
}

/// The packages that provide a name in the version that apt prefers. If one of them is installed, that alone.
fn providers_of(host: &Host, repository: &mut AptRepository, key: &str) -> Result<Vec<Matches>> {
    let Some(mut atom) = Atom::parse(key) else { return Ok(Vec::new()) };
    let native = repository.installed.native.clone();
    // `NAME:i386` is also met by what would meet an i386 package's dependency on that name.
    let is_known = |name: &mut &str| repository.has_architecture(name);
    let from = atom.architecture.take_if(is_known).unwrap_or(&native);
    let mut providers =
        relations::matching(host, repository, atom.name, |record| record.satisfies(&atom, from, &native))?;
    providers.retain(|matches| matches.candidates.contains(&0));
    // Another architecture's copy of a provider is no second choice.
    if providers.iter().any(|matches| !matches.name.contains(':')) {
        providers.retain(|matches| !matches.name.contains(':'));
    }
    let installed = providers.iter().find(|matches| repository.installed.records.contains_key(&matches.name));
    Ok(installed.cloned().map_or(providers, |installed| vec![installed]))
}

/// Keeps a package of history installed and within its pin, if it still is. A `.deb` pins itself.
fn veto(host: &Host, repository: &mut AptRepository, package: &Package) -> Result<Option<Demand>> {
    let key = repository.key_of(package);
    let family = repository.family(host, &key)?;
    let choices = family.choices_of(&key);
    let breaks_pin = |choice: &Choice| {
        choice.is_removal()
            || !package.accepts(&choice.record.version)
            || package.is_file() && !choice.is_installed()
    };
    if !choices.iter().any(|choice| choice.is_installed() && !breaks_pin(choice)) {
        return Ok(None);
    }
    let mut demand = Demand::new(
        0,
        None,
        Requirement::new(package.argument(), [Matches::among(&key, choices, breaks_pin)]),
    );
    demand.is_veto = true;
    Ok(Some(demand))
}
