//! What the phases ask of apt.

use underlay_plugin_api::resolve::{Demand, Matches, Request, Requirement, Standing};
use underlay_plugin_api::{Error, Host, Result};

use super::priority::is_release;
use super::record::{Atom, compare};
use super::relations;
use super::repository::{AptRepository, Choice};
use crate::build_tools;
use crate::section::{Package, Section};

pub fn of(host: &Host, repository: &mut AptRepository, request: &Request<Section>) -> Result<Vec<Demand>> {
    let is_listed_later = |package: &Package, phase: usize| {
        request.sections().any(|(later, section)| {
            later > phase && section.packages.iter().any(|listed| listed.name == package.name)
        })
    };
    let mut demands = Vec::new();
    for (position, phase) in request.phases.iter().enumerate() {
        for (entry, package) in phase.section.iter().flat_map(|section| &section.packages).enumerate() {
            let demand = match phase.is_installed {
                true if is_listed_later(package, position) => None,
                true => veto(host, repository, package)?,
                false => Some(demand(host, repository, package)?),
            };
            demands.extend(demand.map(|mut demand| {
                (demand.phase, demand.entry) = (position, Some(entry));
                demand
            }));
        }
        for need in phase.needs.iter().filter(|_| !phase.is_installed) {
            for tool in build_tools::packages_for(need)? {
                let mut demand = Demand::new(position, None, demand(host, repository, &tool)?.requirement);
                demand.is_temporary = true;
                demands.push(demand);
            }
        }
    }
    Ok(demands)
}

fn key_of(repository: &AptRepository, package: &Package) -> String {
    let name = package.name.split('/').next().unwrap_or_default().to_lowercase();
    match name.split_once(':') {
        Some((bare, architecture))
            if [&repository.installed.native, "all", "any", "native"].contains(&architecture) =>
        {
            bare.into()
        }
        _ => name,
    }
}

fn demand(host: &Host, repository: &mut AptRepository, package: &Package) -> Result<Demand> {
    if package.name.contains('*') {
        return Err(Error::bad_input(format!("`{}` is a pattern, which cannot be locked", package.name))
            .hint("List the packages by name."));
    }
    let (key, release) =
        (key_of(repository, package), package.name.split_once('/').map(|(_, release)| release));
    let family = repository.family(host, &key)?;
    let choices = family.choices.get(&key).map_or(&[][..], Vec::as_slice);
    let is_offered = |choice: &Choice| {
        let in_release =
            |release| choice.lists.iter().any(|list| is_release(&repository.lists()[*list].release, release));
        !choice.is_removal() && release.is_none_or(in_release)
    };
    let all = Matches::among(&key, choices, is_offered);
    let mut wanted =
        Matches::among(&key, choices, |choice| is_offered(choice) && package.accepts(&choice.record.version));
    if package.version.is_some() || release.is_some() {
        // A plain install takes the newest version that matches, whatever its priority.
        wanted.candidates.sort_by(|a, b| compare(&choices[*b].record.version, &choices[*a].record.version));
        wanted.admits.clone_from(&wanted.candidates);
    }

    let native = repository.installed.native.clone();
    let options = match Atom::parse(&key).filter(|_| choices.is_empty() && package.version.is_none()) {
        Some(atom) => relations::matching(host, repository, atom.name, |record| {
            record.satisfies(&atom, &native, &native)
        })?,
        None => vec![wanted],
    };

    let mut demand = Demand::new(0, None, Requirement::new(package.argument(), options));
    demand.unpinned = package.version.is_some().then(|| Requirement::new(&package.name, [all]));
    // `apt-get install` upgrades what it is asked for.
    demand.wants_newest = true;
    Ok(demand)
}

/// Keeps a package of history installed and within its pin, if it still is.
fn veto(host: &Host, repository: &mut AptRepository, package: &Package) -> Result<Option<Demand>> {
    let key = key_of(repository, package);
    let family = repository.family(host, &key)?;
    let choices = family.choices.get(&key).map_or(&[][..], Vec::as_slice);
    let breaks_pin = |choice: &Choice| choice.is_removal() || !package.accepts(&choice.record.version);
    if !choices.iter().any(|choice| choice.candidate.standing == Standing::Installed && !breaks_pin(choice)) {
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
