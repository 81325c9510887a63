//! Describes the chosen packages for the lockfile, and works out what each source is built with.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap, HashSet};

use indexmap::IndexSet;
use serde_json::json;
use underlay_plugin_api::ErrorKind;
use underlay_plugin_api::resolve::{
    Demand, Equipped, Inquiry, LockedPackage, Opened, Standing, Variant, fingerprint,
};

use crate::documents::lockfile::{Lockfile, install_order, variant};
use crate::resolution::adapter::OpenAdapter;
use crate::resolution::ids::CandidateId;
use crate::resolution::placement::Placement;
use crate::resolution::resolver::Resolver;
use crate::resolution::solver::{Favourites, Inquirer, Solver, Universe};
use crate::{Context, Error, Result};

/// Chooses the tools that sources are built with.
pub struct Outfitter<'a> {
    pub resolver: &'a Resolver<'a>,
    pub adapter: &'a OpenAdapter<'a>,
    /// The sources whose tools are being chosen. A tool may be a source too.
    underway: RefCell<Vec<String>>,
    /// The fingerprint of each inquiry so far.
    answered: RefCell<HashSet<String>>,
    /// The packages described so far that `exclude_newer` cannot judge.
    pub undated: RefCell<Vec<LockedPackage>>,
}

impl<'a> Outfitter<'a> {
    pub fn new(resolver: &'a Resolver<'a>, adapter: &'a OpenAdapter<'a>) -> Self {
        Self {
            resolver,
            adapter,
            underway: RefCell::default(),
            answered: RefCell::default(),
            undated: RefCell::default(),
        }
    }

    /// The tools that the last lockfile built a package with. Another package may have had other versions.
    fn favourites(&self, package: &str) -> Favourites {
        let tools_in = |lockfile: Option<&'a Lockfile>| {
            let locked = lockfile.into_iter().flat_map(Lockfile::packages);
            let sources = locked.flat_map(|(.., locked)| locked.with_build_tools());
            sources.filter(|source| source.name == package).flat_map(|source| &source.build_environment)
        };
        Favourites::of(
            tools_in(self.resolver.previous).filter(|tool| !self.resolver.upgrade.covers(&tool.name)),
        )
        .with_peer(tools_in(self.resolver.peer))
    }

    fn tools(&self, universe: &Universe, inquiry: &Inquiry) -> Result<Vec<LockedPackage>> {
        let source = &inquiry.source;
        if self.underway.borrow().contains(source) {
            return Err(Error::not_found(format!("{source} would have to be built with itself"))
                .hint("Publish a binary package of it in one of the indexes."));
        }
        self.underway.borrow_mut().push(source.clone());
        let tools = self.solve_for_an_empty_environment(universe, inquiry);
        self.underway.borrow_mut().pop();
        tools.context(|| format!("Cannot resolve what {source} is built with"))
    }

    fn solve_for_an_empty_environment(
        &self,
        universe: &Universe,
        inquiry: &Inquiry,
    ) -> Result<Vec<LockedPackage>> {
        let mut demands = Vec::new();
        for (requirements, is_veto) in [(&inquiry.requires, false), (&inquiry.forbids, true)] {
            for requirement in requirements {
                let mut demand = Demand::new(0, None, requirement.clone());
                demand.is_veto = is_veto;
                demands.push(demand);
            }
        }
        let favourites = self.favourites(&inquiry.package);
        let solver = Solver { universe, favourites: &favourites, ignores_installed: true };
        let solution = solver.solve(&demands)?.map_err(|unsolvable| {
            let mut sentences =
                Vec::from_iter(unsolvable.demands.iter().map(|id| build_demand(&demands[id.0])));
            sentences.extend(unsolvable.reasons);
            Error::new(sentences.join("\n")).of_kind(ErrorKind::Conflict)
        })?;
        let mut placement = Placement::new(universe, &solution);
        let placed = placement.place(&Vec::from_iter(&inquiry.requires), &[])?;
        // The file's variants are about the target's packages, and not about these.
        Describer { outfitter: self, solver, variants: &BTreeMap::new() }
            .packages(&placed.lasting, &placement)
    }
}

fn build_demand(Demand { requirement, .. }: &Demand) -> String {
    match &requirement.spared {
        Some(spared) => format!("Its build is constrained to `{}{spared}`.", requirement.text),
        None => format!("Its build needs `{}`.", requirement.text),
    }
}

impl Inquirer for Outfitter<'_> {
    fn inquire(&self, universe: &Universe, inquiries: &[Inquiry]) -> Result<Option<Opened>> {
        let identity = |inquiry: &Inquiry| fingerprint(json!(inquiry).to_string());
        let is_answered = |inquiry: &Inquiry| self.answered.borrow().contains(&identity(inquiry));
        if inquiries.iter().all(is_answered) {
            return Err(Error::new("The plugin asks for the same build tools again and again"));
        }
        let mut equipped = Vec::new();
        for inquiry in inquiries {
            match self.tools(universe, inquiry) {
                Err(error) if error.kind.is_outage() => return Err(error),
                tools => equipped.push((inquiry, tools)),
            }
        }
        // One of these sources may be a tool of another, and have had its turn meanwhile.
        equipped.retain(|(inquiry, _)| !is_answered(inquiry));
        self.answered.borrow_mut().extend(inquiries.iter().map(identity));
        let equipped = equipped.into_iter().map(|(inquiry, tools)| Equipped::new(&inquiry.source, tools));
        self.adapter.inquire(equipped.collect())
    }
}

pub struct Describer<'a> {
    pub outfitter: &'a Outfitter<'a>,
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
            let description = self.outfitter.adapter.describe(&name, candidate.position)?;
            let mut package = description.package;
            // What the adapter says about a domain counts over what the file does.
            for (domain, values) in self.variants.get(&name).into_iter().flatten() {
                package.variant.entry(domain.clone()).or_insert_with(|| values.clone());
            }
            package.requires = placement.required_by(&name);
            if description.is_source {
                package.build_hash = Some(String::new());
                let source = format!("`{name}` {}", package.version);
                let needs =
                    Inquiry::new(&name, source, description.build_requires, description.build_forbids);
                package.build_environment = self.outfitter.tools(self.solver.universe, &needs)?;
            }
            package.name = name;
            if description.is_undated && self.outfitter.resolver.exclude_newer.is_some() {
                self.outfitter.undated.borrow_mut().push(package.clone());
            }
            packages.push(package);
        }
        self.pinned(packages)
    }

    /// The packages in order of name, with their artifacts as a lockfile has them.
    pub fn pinned(&self, mut packages: Vec<LockedPackage>) -> Result<Vec<LockedPackage>> {
        packages.sort_by(|a, b| a.name.cmp(&b.name));
        let artifacts: Vec<_> = packages.iter().map(|package| package.artifact.clone()).collect();
        for (package, artifact) in packages.iter_mut().zip(self.outfitter.resolver.pin_all(&artifacts)?) {
            package.artifact = artifact;
        }
        Ok(packages)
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
                let tools: Vec<_> = package
                    .build_environment
                    .iter()
                    .flat_map(LockedPackage::with_build_tools)
                    .map(source)
                    .collect();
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
