//! Answers the solver from the catalog.
//!
//! `NAME[EXTRAS]` needs `NAME` and `NAME[EXTRAS][needs]` in its own version. Only the last reads
//! metadata, so the solver rules out versions without fetching anything for them.

use std::collections::HashMap;
use std::sync::Arc;

use underlay_plugin_api::resolve::{
    self, Candidate, Description, LockedPackage, Matches, Relations, Review, Standing,
};
use underlay_plugin_api::{Error, Host, Result};

use super::catalog::{Catalog, UNBUILDABLE, UNREADABLE, Want};
use super::metadata::SourceTree;
use super::project::{Project, Source};
use super::requirement::{Requirement, allows_python};
use super::settings::Indexes;
use super::speculate;
use crate::locked::UV_RELEASES;

const NEEDS: &str = "[needs]";
/// What build backends ask for only once they run, which is too late for a lockfile.
const LATE_BUILD_REQUIRES: [(&str, &str); 5] = [
    ("setuptools", "wheel"),
    ("meson-python", "ninja"),
    ("meson-python", "patchelf"),
    ("scikit-build-core", "cmake"),
    ("scikit-build-core", "ninja"),
];

pub struct Repository {
    catalog: Catalog,
    /// How many releases of each project the solver has asked about.
    tried: HashMap<String, usize>,
}

impl Repository {
    pub fn new(catalog: Catalog) -> Self {
        Self { catalog, tried: HashMap::new() }
    }

    /// The project and the extras of a solver's name.
    fn project(&self, host: &Host, key: &str) -> Result<(Arc<Project>, Vec<String>)> {
        let name = key.split('[').next().unwrap_or(key);
        let extras = key
            .split(['[', ']'])
            .nth(1)
            .into_iter()
            .flat_map(|list| list.split(','))
            .map(Into::into)
            .collect();
        let project = match self.catalog.loaded(name) {
            Some(project) => project,
            None => self.catalog.project(host, &want(name, &self.catalog.main_indexes)?)?,
        };
        Ok((project, extras))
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
        requirements.extend(self.requirements(host, &late)?.into_iter().filter(|it| !it.is_hopeless()));
        // An installed release has no file to put into a build environment.
        for matches in requirements.iter_mut().flat_map(|requirement| &mut requirement.options) {
            let (project, _) = self.project(host, &matches.name)?;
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
            .filter(|it| it.is_regular() && want.requirement.accepts(&it.version))
            .filter_map(|it| match it.listed_source()? {
                Source::Wheel(file) => Some((&it.candidate.version, file)),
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

impl resolve::Repository for Repository {
    fn candidates(&mut self, host: &Host, key: &str) -> Result<Vec<Candidate>> {
        let (project, _) = self.project(host, key)?;
        let candidates = project.releases.iter().map(|release| &release.candidate);
        Ok(candidates
            .map(|it| {
                if key.ends_with(NEEDS) {
                    Candidate::new(&it.version, Standing::Available)
                } else {
                    it.clone()
                }
            })
            .collect())
    }

    fn relations(&mut self, host: &Host, key: &str, index: usize) -> Result<Relations> {
        let ((project, extras), mut relations) = (self.project(host, key)?, Relations::default());
        if !extras.is_empty() && !key.ends_with(NEEDS) {
            relations.requires = [project.name.clone(), format!("{key}{NEEDS}")]
                .map(|name| {
                    let mut same_version = Matches::new(&name, [index]);
                    same_version.admits = vec![index];
                    resolve::Requirement::new(name, [same_version])
                })
                .into();
            return Ok(relations);
        }

        let tried = *self.tried.entry(key.into()).and_modify(|count| *count += 1).or_insert(1);
        if tried > 2 {
            speculate::below(host, &self.catalog, &project, index, tried);
        }
        let python = &self.catalog.python.version;
        match self.catalog.wants_of(host, &project, index, &extras) {
            Ok(wants) => match &self.catalog.metadata(host, &project, index)?.requires_python {
                Some(wanted) if !allows_python(wanted, python) => {
                    relations.unusable = Some(format!("needs Python {wanted}, and this is {python}"))
                }
                _ => relations.requires = self.requirements(host, &wants)?,
            },
            // The solver's first choice fails loudly, as with pip. One that it fell back on is only ruled out.
            Err(error) if error.message == UNREADABLE || error.message == UNBUILDABLE && tried > 1 => {
                host.debug(error.to_string());
                relations.unusable = Some(format!("cannot be used: {}", error.message));
            }
            Err(error) => {
                return Err(error
                    .context(format!("Cannot use `{}` {}", project.name, project.releases[index].version)));
            }
        }
        Ok(relations)
    }

    fn describe(&mut self, host: &Host, key: &str, index: usize) -> Result<Description> {
        let (project, _) = self.project(host, key)?;
        let release = &project.releases[index];
        let (artifact, variant, is_wheel) = match release.listed_source() {
            Some(Source::Wheel(file)) => (file.artifact()?, Default::default(), true),
            Some(Source::Sdist(file, _)) => (host.pin(&file.artifact()?)?, Default::default(), false),
            Some(Source::Direct(direct)) => {
                (direct.artifact.clone(), direct.variant.clone(), direct.is_wheel())
            }
            _ => return Err(Error::new(format!("No index has a file for `{key}` {}", release.version))),
        };
        let mut package =
            LockedPackage::new(key, &release.candidate.version, artifact).with_purl("pypi", key, &[]);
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
        if !picks.is_empty() {
            let uv = self.uv(host).inspect_err(|error| {
                host.warn(format!("pip will install the wheels, since uv cannot be had: {error}"))
            });
            review.tools.extend(uv.ok().flatten());
        }
        Ok(review)
    }
}
