//! The interpreters that conda packages bring, and the names of Python and R that they provide.

use std::path::Path;
use std::sync::Arc;

use rattler_conda_types::Version;
use underlay_plugin_api::conventions::{INTERPRETER_FACT, PYTHON_PACKAGE_FACT, R_PACKAGE_FACT};
use underlay_plugin_api::resolve::{
    Binding, Fact, Matches, Packed, Requirement, Standing, Timing, VersionOffer,
};
use underlay_plugin_api::{Context, Host, Result, in_parallel};

use super::build::Build;
use super::catalog::{Builds, Catalog};
use super::installed::Installed;
use super::order;
use super::python_names::{self, Distribution};
use super::specs::Specs;

const DOWNLOADS_AT_ONCE: usize = 16;
/// A package that has Python modules depends on one of these.
const PYTHON_ITSELF: [&str; 2] = ["python", "python_abi"];

/// A build of a solution, among the others of its package.
struct Pick<'a> {
    name: &'a str,
    builds: Builds,
    build: Arc<Build>,
}

/// Those of the new packages, and of the installed ones that stay.
pub fn of_solution(host: &Host, catalog: &mut Catalog, picks: &[(String, usize)]) -> Result<Vec<Fact>> {
    let mut new = Vec::new();
    for (name, index) in picks {
        let builds = catalog.builds(host, name)?;
        new.push(Pick { name, build: builds[*index].clone(), builds });
    }
    let of_pick = |pick: &Pick| {
        of_new(host, catalog, pick, &new).context(|| format!("Cannot find out what `{}` provides", pick.name))
    };
    let mut facts = in_parallel(&new, DOWNLOADS_AT_ONCE, of_pick)?.concat();

    for name in Vec::from_iter(catalog.installed.keys().cloned()) {
        let builds = catalog.builds(host, &name)?;
        let staying = builds.iter().find(|build| build.standing == Standing::Installed);
        if let Some(build) = staying.filter(|_| new.iter().all(|pick| pick.name != name)) {
            let mut own = of_installed(host, &catalog.prefix, &catalog.installed[&name])?;
            own.iter_mut().for_each(|fact| offer_all(fact, &builds, build));
            facts.extend(own);
        }
    }
    Ok(facts)
}

pub fn of_installed(host: &Host, prefix: &Path, package: &Installed) -> Result<Vec<Fact>> {
    let record = package.record()?;
    let provider =
        Provider { name: &record.name.0, version: &record.version.0, prefix, timing: Timing::Installed };
    if record.needs("r-base") {
        return Ok(Vec::from_iter(provider.r_package()));
    }
    let mut facts = Vec::new();
    if PYTHON_ITSELF.iter().any(|name| record.needs(name)) || record.is_for_any_python() {
        let evidence = python_names::among(&package.origin()?.files);
        for distribution in evidence.names_for(provider.name, record.purls.as_deref()) {
            // pip may have replaced it before Underlay saw to that.
            if host.on_target().exists(prefix.join(&distribution.path))? {
                facts.push(provider.python_package(&distribution));
            }
        }
    }
    Ok(facts)
}

fn of_new(host: &Host, catalog: &Catalog, pick: &Pick, all: &[Pick]) -> Result<Vec<Fact>> {
    let Pick { name, build, .. } = pick;
    let provider =
        Provider { name, version: &build.version.as_str(), prefix: &catalog.prefix, timing: Timing::InTime };
    let needs = |language: &str| build.depends.iter().any(|spec| **catalog.specs.name(*spec) == *language);
    let mut facts = Vec::new();
    match *name {
        "python" => {
            let mut python = provider.interpreter(pick, &catalog.specs);
            python.files = files_to_run(host, catalog, pick, all)?;
            let programs = build.flavour(&catalog.specs).programs();
            facts
                .extend(programs.iter().map(|program| provider.found_at(&format!("bin/{program}"), &python)));
        }
        "r-base" => {
            let r = provider.interpreter(pick, &catalog.specs);
            facts.extend(["bin/Rscript", "lib/R/bin/Rscript"].map(|program| provider.found_at(program, &r)));
        }
        _ if needs("r-base") && provider.r_package().is_some() => facts.extend(provider.r_package()),
        _ if PYTHON_ITSELF.into_iter().any(needs) || build.is_for_any_python => {
            let files = files_of(host, catalog, pick)?;
            for distribution in python_names::of_build(host, name, build, &files.artifact)? {
                let mut fact = provider.python_package(&distribution);
                fact.files.push(files.clone());
                facts.push(fact);
            }
        }
        _ => {}
    }
    facts.iter_mut().for_each(|fact| offer_all(fact, &pick.builds, build));
    Ok(facts)
}

/// A package that facts are about.
struct Provider<'a> {
    name: &'a str,
    version: &'a str,
    prefix: &'a Path,
    timing: Timing,
}

impl Provider<'_> {
    fn fact(&self, kind: &str, subject: &str, version: &str) -> Fact {
        Fact::new(self.name, kind, subject, version).under(self.prefix.to_string_lossy())
    }

    /// pip and R install into the very directory that conda does.
    fn bound(&self, kind: &str, subject: &str, version: &str, is_guess: bool) -> Fact {
        let mut fact = self.fact(kind, subject, version);
        let binding = fact.binding.insert(Binding::default());
        binding.offers.push(VersionOffer::new(version, Vec::new()));
        binding.timing = self.timing;
        binding.is_guess = is_guess;
        fact
    }

    /// What holds for an interpreter under each of its paths.
    fn interpreter(&self, Pick { builds, build, .. }: &Pick, specs: &Specs) -> Fact {
        let mut fact = self.fact(INTERPRETER_FACT, "", self.version);
        let flavour = build.flavour(specs);
        let alike = Matches::among(self.name, builds, |other| other.flavour(specs) == flavour);
        fact.alike = (alike.candidates.len() < builds.len())
            .then(|| Requirement::new(format!("{} {flavour}", self.name), [alike]));
        fact.abi = flavour.abi;
        fact
    }

    fn found_at(&self, program: &str, interpreter: &Fact) -> Fact {
        let mut fact = interpreter.clone();
        fact.subject = self.prefix.join(program).to_string_lossy().into();
        fact
    }

    fn python_package(&self, distribution: &Distribution) -> Fact {
        let version = distribution.version.as_deref().unwrap_or(self.version);
        self.bound(PYTHON_PACKAGE_FACT, &distribution.name, version, distribution.is_guess)
    }

    fn r_package(&self) -> Option<Fact> {
        let subject = ["r-", "bioconductor-"].iter().find_map(|start| self.name.strip_prefix(start))?;
        Some(self.bound(R_PACKAGE_FACT, subject, &self.version.replace('_', "-"), false))
    }
}

/// Lists the package's other versions in a binding, if it numbers them as the provided name does.
fn offer_all(fact: &mut Fact, builds: &[Arc<Build>], chosen: &Build) {
    let Some(binding) = &mut fact.binding else { return };
    let is_r = fact.kind == R_PACKAGE_FACT;
    let numbers_alike =
        is_r || fact.version.parse::<Version>().is_ok_and(|own| own == *chosen.version.version());
    let mut positions = Vec::from_iter(0..builds.len());
    positions.sort_by(|a, b| order::compare_versions(&builds[*b], &builds[*a]));

    binding.offers.clear();
    for alike in positions.chunk_by(|a, b| order::compare_versions(&builds[*a], &builds[*b]).is_eq()) {
        let build = &builds[alike[0]];
        let version = match build.version.as_str() {
            _ if order::compare_versions(build, chosen).is_eq() => fact.version.clone(),
            version if is_r => version.replace('_', "-"),
            version if numbers_alike => version.into(),
            _ => continue,
        };
        binding.offers.push(VersionOffer::new(version, alike.into()));
    }
}

fn files_of(host: &Host, catalog: &Catalog, pick: &Pick) -> Result<Packed> {
    let artifact = catalog.locked(host, pick.name, &pick.build)?.artifact;
    Ok(Packed::new(artifact, pick.build.is_zipped().then_some("pkg-*.tar.zst")))
}

/// The files of a package, and of those among `all` that it needs.
fn files_to_run(host: &Host, catalog: &Catalog, pick: &Pick, all: &[Pick]) -> Result<Vec<Packed>> {
    let mut files = Vec::new();
    let mut unreached = Vec::from_iter(all);
    let mut pending = vec![pick.name];
    while let Some(name) = pending.pop() {
        let Some(position) = unreached.iter().position(|other| other.name == name) else { continue };
        let reached = unreached.remove(position);
        pending.extend(reached.build.depends.iter().map(|spec| &**catalog.specs.name(*spec)));
        files.push(files_of(host, catalog, reached)?);
    }
    Ok(files)
}
