//! Describes the chosen packages for the lockfile, and works out what each source is built with.

use std::collections::{BTreeMap, HashMap};

use indexmap::IndexSet;
use serde_json::json;
use underlay_plugin_api::ErrorKind;
use underlay_plugin_api::resolve::{Demand, LockedPackage, Requirement, Standing, Variant, fingerprint};

use crate::documents::lockfile::{install_order, variant};
use crate::resolution::adapter::OpenAdapter;
use crate::resolution::ids::CandidateId;
use crate::resolution::placement::Placement;
use crate::resolution::resolver::Resolver;
use crate::resolution::solver::{Favourites, Solver};
use crate::{Context, Error, Result};

pub struct Describer<'a> {
    pub resolver: &'a Resolver<'a>,
    pub adapter: &'a OpenAdapter<'a>,
    pub solver: Solver<'a>,
    /// What the file states about each package.
    pub variants: &'a BTreeMap<String, Variant>,
}

impl Describer<'_> {
    /// Whether choosing it installs something.
    pub fn is_new_package(&self, candidate: CandidateId) -> bool {
        let universe = self.solver.universe;
        !universe.is_feature(candidate.name)
            && match universe.get(candidate).standing {
                Standing::Installed => self.solver.ignores_installed,
                Standing::Virtual | Standing::Removal => false,
                _ => true,
            }
    }

    /// The new packages among `candidates`, by name. A source has an empty build hash until [`hash_builds`].
    pub fn packages(
        &self,
        candidates: &IndexSet<CandidateId>,
        placement: &Placement,
    ) -> Result<Vec<LockedPackage>> {
        let mut packages = Vec::new();
        for &candidate in candidates.iter().filter(|candidate| self.is_new_package(**candidate)) {
            let name = self.solver.universe.package_of(candidate);
            let description = self.adapter.describe(&name, candidate.position)?;
            let mut package = description.package;
            // What the adapter says about a domain counts over what the file does.
            for (domain, values) in self.variants.get(&name).into_iter().flatten() {
                package.variant.entry(domain.clone()).or_insert_with(|| values.clone());
            }
            package.requires = placement.required_by(&name);
            if description.is_source {
                package.build_hash = Some(String::new());
                package.build_environment = self
                    .build_environment(description.build_requires)
                    .context(|| format!("Cannot resolve what `{name}` {} is built with", package.version))?;
            }
            package.name = name;
            packages.push(package);
        }
        self.pinned(packages)
    }

    /// The packages in order of name, with their artifacts as a lockfile has them.
    pub fn pinned(&self, mut packages: Vec<LockedPackage>) -> Result<Vec<LockedPackage>> {
        packages.sort_by(|a, b| a.name.cmp(&b.name));
        let artifacts: Vec<_> = packages.iter().map(|package| package.artifact.clone()).collect();
        for (package, artifact) in packages.iter_mut().zip(self.resolver.pin_all(&artifacts)?) {
            package.artifact = artifact;
        }
        Ok(packages)
    }

    /// Solves a source's build requirements apart, for an empty environment.
    fn build_environment(&self, requirements: Vec<Requirement>) -> Result<Vec<LockedPackage>> {
        if requirements.is_empty() {
            return Ok(Vec::new());
        }
        if self.solver.ignores_installed {
            return Err(Error::not_found("it is a build tool that would itself have to be built")
                .hint("Publish a binary package of it in one of the indexes."));
        }
        let locked_before = self.resolver.previous.iter().flat_map(|lockfile| lockfile.packages());
        let tools_before = locked_before.flat_map(|(.., package)| &package.build_environment);
        let favourites =
            Favourites::of(tools_before.filter(|tool| !self.resolver.upgrade.covers(&tool.name)));
        let solver = Solver { favourites: &favourites, ignores_installed: true, ..self.solver };

        let demands =
            Vec::from_iter(requirements.iter().map(|requirement| Demand::new(0, None, requirement.clone())));
        let solution = solver
            .solve(&demands)?
            .map_err(|unsolvable| Error::new(unsolvable.reasons.join("\n")).of_kind(ErrorKind::Conflict))?;
        let mut placement = Placement::new(solver.universe, &solution);
        let placed = placement.place(&Vec::from_iter(&requirements), &[])?;
        // The file's variants are about the target's packages, and not about these.
        Describer { solver, variants: &BTreeMap::new(), ..*self }.packages(&placed.lasting, &placement)
    }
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
