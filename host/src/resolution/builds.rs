//! Describes the chosen packages for the lockfile, and works out what each source is built with.

use std::collections::{BTreeMap, HashMap};

use serde_json::json;
use underlay_plugin_api::resolve::{Demand, LockedPackage, Requirement, Standing, Variant, fingerprint};

use super::Job;
use super::placement::Placement;
use super::repository::Repository;
use super::solver::{Pick, Solver, package_name};
use crate::documents::lockfile::{install_order, variant};
use crate::{Context, Error, Result};

pub struct Describer<'a> {
    pub job: &'a Job<'a>,
    pub repository: &'a Repository<'a>,
    pub solver: Solver<'a>,
    pub variants: &'a BTreeMap<String, Variant>,
}

impl Describer<'_> {
    /// Whether choosing it installs something.
    pub fn is_new_package(&self, pick: Pick) -> bool {
        let (name, candidate) = (self.solver.universe.name(pick.name), self.solver.universe.candidate(pick));
        package_name(&name) == &*name
            && match candidate.standing {
                Standing::Installed => self.solver.ignores_installed,
                Standing::Virtual | Standing::Removal => false,
                _ => true,
            }
    }

    /// The new packages among `picks`, by name. A source has an empty build hash until [`hash_builds`].
    pub fn packages<'p>(
        &self,
        picks: impl IntoIterator<Item = &'p Pick>,
        placement: &Placement,
    ) -> Result<Vec<LockedPackage>> {
        let mut packages = Vec::new();
        for &pick in picks.into_iter().filter(|pick| self.is_new_package(**pick)) {
            let name = self.solver.universe.name(pick.name);
            let description = self.repository.describe(&name, pick.index)?;
            let mut package = description.package;
            package.name = name.to_string();
            if !self.solver.ignores_installed {
                package.variant =
                    self.variants.get(&*name).cloned().into_iter().flatten().chain(package.variant).collect();
            }
            package.requires = placement.requires(&name);
            if description.is_source {
                package.build_hash = Some(String::new());
                package.build_environment = self
                    .build_environment(description.build_requires)
                    .context(|| format!("Cannot resolve what `{name}` {} is built with", package.version))?;
            }
            packages.push(package);
        }
        self.pinned(packages)
    }

    pub fn pinned(&self, mut packages: Vec<LockedPackage>) -> Result<Vec<LockedPackage>> {
        packages.sort_by(|a, b| a.name.cmp(&b.name));
        let artifacts: Vec<_> = packages.iter().map(|package| package.artifact.clone()).collect();
        for (package, artifact) in packages.iter_mut().zip(self.job.pin_all(&artifacts)?) {
            package.artifact = artifact;
        }
        Ok(packages)
    }

    fn build_environment(&self, requirements: Vec<Requirement>) -> Result<Vec<LockedPackage>> {
        if requirements.is_empty() {
            return Ok(Vec::new());
        }
        if self.solver.ignores_installed {
            return Err(Error::new("it is a build tool that would itself have to be built")
                .hint("Publish a binary package of it in one of the indexes."));
        }
        let earlier = self.job.previous.iter().flat_map(|lockfile| lockfile.packages());
        let tools = earlier.flat_map(|(.., package)| &package.build_environment);
        let favoured = favoured(tools.filter(|tool| !self.job.upgrade.covers(&tool.name)));
        let solver = Solver { favoured: &favoured, ignores_installed: true, ..self.solver };
        let demands: Vec<_> = requirements.iter().map(|it| Demand::new(0, None, it.clone())).collect();
        let solution = solver.solve(&demands)?.map_err(|failure| Error::new(failure.reasons.join("\n")))?;
        let mut placement = Placement::new(solver.universe, &solution);
        let placed = placement.place(&Vec::from_iter(&requirements), &[])?;
        Describer { solver, ..*self }.packages(&placed.lasting, &placement)
    }
}

/// The version and build of each package, by name.
pub fn favoured<'p>(
    packages: impl IntoIterator<Item = &'p LockedPackage>,
) -> HashMap<String, (String, String)> {
    let entry = |it: &LockedPackage| (it.name.clone(), (it.version.clone(), it.values("build").concat()));
    packages.into_iter().map(entry).collect()
}

/// Gives each source the hash of its bytes, its variant, its toolchain and its dependencies.
///
/// `identities` holds what stands for each package so far, and gains these.
pub fn hash_builds(
    packages: &mut [LockedPackage],
    toolchain: &str,
    identities: &mut HashMap<String, String>,
) {
    let source = |package: &LockedPackage| json!([package.artifact.sha256, package.artifact.revision]);
    for package in install_order(packages) {
        let identity = match package.build_hash {
            Some(_) => {
                let dependencies: Vec<_> =
                    package.requires.iter().map(|name| (name, identities.get(name))).collect();
                let tools: Vec<_> = package.build_environment.iter().map(source).collect();
                let variant = variant::hash(&package.variant);
                fingerprint(
                    json!([source(&package), package.name, variant, toolchain, tools, dependencies])
                        .to_string(),
                )
            }
            None => package.version,
        };
        identities.insert(package.name, identity);
    }
    for package in packages.iter_mut().filter(|package| package.build_hash.is_some()) {
        package.build_hash = identities.get(&package.name).cloned();
    }
}
