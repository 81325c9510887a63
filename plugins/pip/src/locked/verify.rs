//! Compares each wheel that was built here with the lockfile, before anything is installed.

use std::collections::{BTreeSet, HashMap};

use pep440_rs::Version;
use underlay_plugin_api::resolve::LockedPackage;
use underlay_plugin_api::{Context, Error, Host, Result, cores, in_parallel};

use super::wheel::Wheel;
use crate::resolve::metadata::Metadata;
use crate::resolve::{Python, Requirement, normal_name};
use crate::variant::EXTRAS;

pub fn built_wheels(host: &Host, wheels: &[Wheel], packages: &[LockedPackage], python: &Python) -> Result {
    let all_metadata = in_parallel(wheels, cores(), |wheel| wheel.metadata(host))?;
    let extras = extras_in_use(packages, &all_metadata, python);
    for (Wheel { package, .. }, metadata) in wheels.iter().zip(&all_metadata) {
        if package.build_hash.is_some() {
            let own_extras = Vec::from_iter(extras.get(&package.name).into_iter().flatten().cloned());
            check_identity(host, package, metadata)
                .and_then(|()| check_requirements(package, metadata, &own_extras, packages, python))
                .context(|| {
                    format!(
                        "The wheel that was built of `{}` {} does not match the lockfile",
                        package.name, package.version
                    )
                })?;
        }
    }
    Ok(())
}

/// The extras that the package file asks for, and those that the packages ask of each other.
fn extras_in_use(
    packages: &[LockedPackage],
    all_metadata: &[Metadata],
    python: &Python,
) -> HashMap<String, BTreeSet<String>> {
    let mut in_use: HashMap<String, BTreeSet<String>> = HashMap::new();
    let mut asking = Vec::new();
    for (package, metadata) in packages.iter().zip(all_metadata) {
        in_use.insert(package.name.clone(), package.values(EXTRAS).iter().cloned().collect());
        let with_extras = metadata.requires_dist.iter().filter(|line| line.contains('['));
        asking.extend(
            with_extras.flat_map(|line| Requirement::parse(line)).map(|wanted| (&package.name, wanted)),
        );
    }
    while let Some(position) = asking.iter().position(|(asker, wanted)| {
        wanted.applies(&python.markers, &Vec::from_iter(in_use[*asker].iter().cloned()))
    }) {
        let (_, wanted) = asking.swap_remove(position);
        in_use.entry(wanted.name).or_default().extend(wanted.extras);
    }
    in_use
}

fn check_identity(host: &Host, package: &LockedPackage, metadata: &Metadata) -> Result {
    let public = |version: &str| version.parse::<Version>().ok().map(Version::without_local);
    let is_same_version = public(&metadata.version) == public(&package.version);
    // A checkout may put today's date in its version.
    if normal_name(&metadata.name).as_ref() != Some(&package.name)
        || !is_same_version && !package.is_direct && package.artifact.revision.is_none()
    {
        return Err(Error::bad_input(format!("it is `{}` {}", metadata.name, metadata.version))
            .hint("It may need other versions of its tools, which `build_constraints` can ask for."));
    }
    if !is_same_version {
        host.warn(format!(
            "`{}` was locked as {}, and is built as {}",
            package.name, package.version, metadata.version
        ));
    }
    Ok(())
}

fn check_requirements(
    package: &LockedPackage,
    metadata: &Metadata,
    extras: &[String],
    packages: &[LockedPackage],
    python: &Python,
) -> Result {
    let (mut all, mut faults) = (Vec::new(), Vec::new());
    for line in &metadata.requires_dist {
        let wanted = Requirement::parse(line)?;
        if !wanted.applies(&python.markers, extras) {
            continue;
        }
        let locked = packages
            .iter()
            .find(|other| other.name == wanted.name)
            .and_then(|other| other.version.parse().ok());
        match locked.or_else(|| python.version_of(&wanted.name)) {
            Some(version) if wanted.accepts(&version) => {}
            Some(version) => faults.push(format!("it needs `{}`, and would get {version}", wanted.text())),
            None => faults.push(format!("it needs `{}`, which the lockfile lacks", wanted.text())),
        }
        all.push(format!("'{}'", wanted.text()));
    }
    if faults.is_empty() {
        return Ok(());
    }
    let hint =
        format!("List `{}` with `requires: [{}]`, and run `underlay lock`.", package.name, all.join(", "));
    Err(Error::not_found(faults.join("\n")).hint(hint))
}
