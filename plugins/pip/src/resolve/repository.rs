//! Answers the solver from the catalog, under the names that `solver_name` describes.

use std::collections::HashMap;
use std::sync::Arc;

use underlay_plugin_api::resolve::{
    self, Candidate, Description, LockedPackage, Matches, Relations, Review, Standing,
};
use underlay_plugin_api::{Error, ErrorKind, Host, Result};

use super::catalog::{Catalog, Want};
use super::metadata::{Fault, SourceTree};
use super::project::{Project, Release, Source};
use super::requirement::{Requirement, allows_python};
use super::settings::Indexes;
use super::solver_name::SolverName;
use super::speculate;
use crate::locked::UV_RELEASES;

/// What build backends ask for only once they run, which is too late for a lockfile.
const LATE_BUILD_REQUIRES: [(&str, &str); 5] = [
    ("setuptools", "wheel"),
    ("meson-python", "ninja"),
    ("meson-python", "patchelf"),
    ("scikit-build-core", "cmake"),
    ("scikit-build-core", "ninja"),
];

pub struct PipRepository {
    catalog: Catalog,
    /// How many releases of each project the solver has asked about.
    tried: HashMap<SolverName, usize>,
}

impl PipRepository {
    pub fn new(catalog: Catalog) -> Self {
        Self { catalog, tried: HashMap::new() }
    }

    fn project(&self, host: &Host, name: &SolverName) -> Result<Arc<Project>> {
        match self.catalog.loaded(name.project()) {
            Some(project) => Ok(project),
            None => self.catalog.project(host, &want(name.project(), &self.catalog.main_indexes)?),
        }
    }

    /// What the metadata of a release says that it needs, with these extras.
    fn stated_relations(
        &mut self,
        host: &Host,
        name: &SolverName,
        index: usize,
        extras: &[String],
    ) -> Result<Relations> {
        let project = self.project(host, name)?;
        let tried = *self.tried.entry(name.clone()).and_modify(|count| *count += 1).or_insert(1);
        if tried > 2 {
            speculate::below(host, &self.catalog, &project, index, tried);
        }

        let mut relations = Relations::default();
        let is_first_choice = tried == 1;
        let python = &self.catalog.python.version;
        let fail = |error: Error| {
            error.context(format!("Cannot use `{}` {}", project.name, project.releases[index].version))
        };
        match self.catalog.wants_of(host, &project, index, extras) {
            Ok(wants) => match &self.catalog.metadata(host, &project, index)?.requires_python {
                Some(wanted) if !allows_python(wanted, python) => {
                    relations.unusable = Some(format!("needs Python {wanted}, and this is {python}"));
                }
                _ => relations.requires = self.requirements(host, &wants)?,
            },
            Err(Fault::Failed(error)) => return Err(fail(error)),
            // The solver's first choice fails loudly, as with pip. One that it fell back on is only ruled out.
            Err(Fault::NeedsBuild(error)) if is_first_choice => return Err(fail(error)),
            Err(Fault::NeedsBuild(error) | Fault::Invalid(error)) => {
                host.debug(error.to_string());
                relations.unusable = Some(format!("cannot be used: {}", error.message));
            }
        }
        Ok(relations)
    }

    fn requirements(&self, host: &Host, wants: &[Want]) -> Result<Vec<resolve::Requirement>> {
        speculate::from(host, &self.catalog, wants);
        wants.iter().map(|want| self.catalog.requirement(host, want)).collect()
    }

    fn build_requires(
        &self,
        host: &Host,
        project: &Project,
        tree: &SourceTree,
    ) -> Result<Vec<resolve::Requirement>> {
        let mut wants = tree
            .build_requires(host)?
            .iter()
            .map(|line| want(line, &project.indexes))
            .collect::<Result<Vec<_>>>()?;
        wants.retain(|want| want.requirement.applies(&self.catalog.python.markers, &[]));
        let late = LATE_BUILD_REQUIRES
            .iter()
            .filter(|(backend, _)| wants.iter().any(|want| want.requirement.name == *backend));
        let late = late.map(|(_, tool)| want(tool, &project.indexes)).collect::<Result<Vec<_>>>()?;
        let mut requirements = self.requirements(host, &wants)?;
        requirements.extend(
            self.requirements(host, &late)?.into_iter().filter(|requirement| !requirement.is_hopeless()),
        );
        // An installed release has no file to put into a build environment.
        for matches in requirements.iter_mut().flat_map(|requirement| &mut requirement.options) {
            let project = self.project(host, &SolverName::parse(&matches.name))?;
            matches.candidates.retain(|index| project.releases[*index].listed_source().is_some());
        }
        Ok(requirements)
    }

    /// The installer, if the main index has a release of it that is known to work.
    fn uv(&self, host: &Host) -> Result<Option<LockedPackage>> {
        let only_main = Indexes {
            urls: self.catalog.main_indexes.urls.iter().take(1).cloned().collect(),
            links: self.catalog.main_indexes.links.clone(),
        };
        let want = want(UV_RELEASES, &only_main.into())?;
        let project = self.catalog.project(host, &want)?;
        let locked = self.catalog.locked.get(&project.name).map(|package| &package.version);
        let wheels = project
            .releases
            .iter()
            .filter(|release| release.is_regular() && want.requirement.accepts(&release.version))
            .filter_map(|release| match release.listed_source()? {
                Source::Wheel(file) => Some((&release.candidate.version, file)),
                _ => None,
            });
        let best = wheels.min_by_key(|(version, _)| Some(*version) != locked);
        best.map(|(version, file)| Ok(LockedPackage::new(&project.name, version, file.artifact()?)))
            .transpose()
    }
}

fn want(line: &str, indexes: &Arc<Indexes>) -> Result<Want> {
    Ok(Want { requirement: Requirement::parse(line)?, indexes: indexes.clone() })
}

/// Needs each of `names` in the version at `index`, whatever its standing.
fn in_same_version(names: [SolverName; 2], index: usize) -> Relations {
    let mut relations = Relations::default();
    for name in names {
        let mut same_version = Matches::new(name.to_string(), [index]);
        same_version.admits = vec![index];
        relations.requires.push(resolve::Requirement::new(name.to_string(), [same_version]));
    }
    relations
}

impl resolve::Repository for PipRepository {
    fn candidates(&mut self, host: &Host, name: &str) -> Result<Vec<Candidate>> {
        let name = SolverName::parse(name);
        let candidate = |release: &Release| match name {
            // Whether a release may be used is decided under its other names.
            SolverName::NeedsOfExtras { .. } => {
                Candidate::new(&release.candidate.version, Standing::Available)
            }
            _ => release.candidate.clone(),
        };
        Ok(self.project(host, &name)?.releases.iter().map(candidate).collect())
    }

    fn relations(&mut self, host: &Host, name: &str, index: usize) -> Result<Relations> {
        let name = SolverName::parse(name);
        match &name {
            SolverName::Project(_) => self.stated_relations(host, &name, index, &[]),
            SolverName::NeedsOfExtras { extras, .. } => self.stated_relations(host, &name, index, extras),
            SolverName::WithExtras { project, extras } => {
                let needs = SolverName::NeedsOfExtras { project: project.clone(), extras: extras.clone() };
                Ok(in_same_version([SolverName::Project(project.clone()), needs], index))
            }
        }
    }

    fn describe(&mut self, host: &Host, name: &str, index: usize) -> Result<Description> {
        let project = self.project(host, &SolverName::parse(name))?;
        let release = &project.releases[index];
        let (artifact, variant, is_wheel) = match release.listed_source() {
            Some(Source::Wheel(file)) => (file.artifact()?, Default::default(), true),
            Some(Source::Sdist(file, _)) => (host.pin(&file.artifact()?)?, Default::default(), false),
            Some(Source::Direct(direct)) => {
                (direct.artifact.clone(), direct.variant.clone(), direct.is_wheel())
            }
            _ => {
                return Err(Error::not_found(format!(
                    "No index has a file for `{name}` {}",
                    release.version
                )));
            }
        };
        let mut package = LockedPackage::new(name, &release.candidate.version, artifact).with_purl(
            super::PURL_TYPE,
            name,
            &[],
        );
        package.variant = variant;
        if is_wheel {
            return Ok(Description::binary(package));
        }
        let build_requires = self.build_requires(
            host,
            &project,
            &SourceTree { artifact: &package.artifact, variant: &package.variant },
        )?;
        Ok(Description::source(package, build_requires))
    }

    fn review(&mut self, host: &Host, picks: &[(String, usize)]) -> Result<Review> {
        let mut review = Review::default();
        if picks.is_empty() {
            return Ok(review);
        }
        match self.uv(host) {
            Ok(uv) => review.tools.extend(uv),
            // A lockfile must not depend on the weather. A private index may refuse any name but its own.
            Err(error) if error.kind.is_outage() && error.kind != ErrorKind::Authentication => {
                return Err(
                    error.context("Cannot find out whether the index has uv, which installs the wheels")
                );
            }
            Err(error) => host.warn(format!("pip will install the wheels, since uv cannot be had: {error}")),
        }
        Ok(review)
    }
}
