//! The projects of one resolution. Several threads may load them at once, and each is loaded once.

mod foreign;
mod releases;
mod sources;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use underlay_plugin_api::resolve::{self, LockedPackage, Matches, Request, Standing, Variant};
use underlay_plugin_api::{Error, Host, Result, Time};

use super::constraints::Constraints;
use super::listing::{Details, ListedHash, Listing, Want};
use super::metadata::{self, Metadata};
use super::project::{Direct, Origin, Project, Release, Source};
use super::python::Python;
use super::requirement::Requirement;
use super::settings::Settings;
use super::source::SourceRelease;
use super::{bound, speculate};
use crate::environment::Environment;
use crate::once::OnceMap;
use crate::section::Section;

/// Why the requirements of a release are not known.
#[derive(Clone)]
pub enum Fault {
    /// Its metadata is not valid.
    Invalid(Error),
    /// The build of this source has yet to be asked.
    Awaits(Arc<SourceRelease>),
    /// A download or a build failed. That may pass, so it says nothing about the release.
    Failed(Error),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Invalid(error) | Fault::Failed(error) => error,
            Fault::Awaits(source) => {
                Error::new(format!("The build of {} has not been asked", source.label()))
            }
        }
    }
}

pub struct Catalog {
    pub python: Python,
    pub listing: Listing,
    pub locked: BTreeMap<String, LockedPackage>,
    /// What the package file asks of each name, itself or through URLs. That decides where the name is sought.
    pub listed: HashMap<String, Vec<Want>>,
    /// By label.
    pub sources: OnceMap<Result<Arc<SourceRelease>>>,
    settings: Settings,
    exclude_newer: Option<Time>,
    constraints: Constraints,
    variants: BTreeMap<String, Variant>,
    projects: OnceMap<Result<Arc<Project>>>,
    /// By name.
    urls: OnceMap<Result<Direct>>,
}

impl Catalog {
    pub fn open(host: &Host, request: &Request<Section>) -> Result<Self> {
        let environment = Environment::of(host, request.cell.as_deref())?;
        let python = Python::find(host, &environment, &request.facts)?;
        let settings = environment.settings(host)?;
        if host.target()?.is_separate {
            settings.require_remote_indexes()?;
        }
        Ok(Self {
            listing: Listing::read(host, request, &environment, &python, &settings)?,
            constraints: Constraints::read(
                host,
                request.sections(),
                &settings.list("constraint"),
                &python.markers,
            )?,
            python,
            settings,
            exclude_newer: request.exclude_newer,
            variants: request.variants.clone(),
            locked: request.locked.iter().map(|package| (package.name.clone(), package.clone())).collect(),
            listed: HashMap::new(),
            sources: OnceMap::default(),
            projects: OnceMap::default(),
            urls: OnceMap::default(),
        })
    }

    pub fn main_origin(&self) -> Arc<Origin> {
        self.listing.requirements.first().map(|listed| listed.want.origin.clone()).unwrap_or_default()
    }

    /// Notes the file's own requirements, and fetches what they will probably lead to. It returns the sources
    /// at URLs that have to be asked first, and is then called again.
    pub fn prepare(&mut self, host: &Host) -> Result<Vec<Arc<SourceRelease>>> {
        let wants = Vec::from_iter(self.listing.requirements.iter().map(|listed| listed.want.clone()));
        self.listed.clear();
        // A URL must be known before an index is asked for the same name, so those are followed first.
        let mut pending: Vec<_> = wants.iter().rev().cloned().collect();
        let mut awaited = Vec::new();
        while let Some(want) = pending.pop() {
            let known = self.listed.entry(want.requirement.name.clone()).or_default();
            let is_new = !known.iter().any(|other| other.requirement.text() == want.requirement.text());
            known.push(want.clone());
            if self.url_for(&want).is_none() || !is_new {
                continue;
            }
            match self
                .project(host, &want)
                .and_then(|project| self.wants_of(host, &project, 0, &want.requirement.extras))
            {
                Ok(needs) => pending.extend(needs.into_iter().filter(|need| need.requirement.url.is_some())),
                Err(Fault::Awaits(source)) => awaited.push(source),
                Err(fault) => return Err(fault.into()),
            }
        }
        if awaited.is_empty() {
            // One origin after another, so that it is no race which of them a name is sought in.
            wants.chunk_by(|a, b| a.origin == b.origin).for_each(|alike| speculate::from(host, self, alike));
        }
        Ok(awaited)
    }

    pub fn loaded(&self, name: &str) -> Option<Arc<Project>> {
        self.projects.get(name)?.ok()
    }

    pub fn details(&self, name: &str) -> Option<&Details> {
        self.listing.details.get(name)
    }

    pub fn listed_hash(&self, name: &str) -> Option<&ListedHash> {
        self.details(name)?.sha256.as_ref()
    }

    fn url_for<'a>(&'a self, want: &'a Want) -> Option<&'a str> {
        let name = &want.requirement.name;
        let listed = self.listed.get(name).into_iter().flatten().map(|listed| &listed.requirement);
        listed
            .chain(self.constraints.on(name))
            .chain([&want.requirement])
            .find_map(|requirement| requirement.url.as_deref())
    }

    pub fn project(&self, host: &Host, want: &Want) -> Result<Arc<Project>, Fault> {
        let name = &want.requirement.name;
        if let Some(known) = self.projects.get(name) {
            return Ok(known?);
        }
        let origin = &self.listed.get(name).and_then(|listed| listed.first()).unwrap_or(want).origin;
        let direct = match self.url_for(want).map(|url| (url, self.direct_release(host, name, url, origin))) {
            Some((url, Err(Fault::Failed(error)))) => {
                return Err(error.context(format!("Cannot use {url}")).into());
            }
            Some((_, release)) => Some(release?),
            None => None,
        };
        let load = || {
            let mut releases = match direct {
                Some(release) => vec![release],
                None => self.listed_releases(host, name, &origin.indexes)?,
            };
            bound::apply(&self.python, name, &mut releases);
            releases.iter_mut().for_each(|release| self.constraints.apply(name, release));
            Ok(Arc::new(Project { name: name.clone(), origin: origin.clone(), releases }))
        };
        Ok(self.projects.get_or_make(name, load)?)
    }

    fn variant(&self, name: &str) -> Variant {
        self.variants.get(name).cloned().unwrap_or_default()
    }

    pub fn metadata(&self, host: &Host, project: &Project, index: usize) -> Result<Arc<Metadata>, Fault> {
        let release = &project.releases[index];
        match &release.source {
            Source::Installed(requires, _) => {
                Ok(Metadata { requires_dist: requires.clone(), ..Metadata::default() }.into())
            }
            // The package manager of an earlier stage sees to the needs of what it installs.
            Source::Provided { .. } => Ok(Arc::default()),
            Source::Wheel(file) => Ok(release
                .metadata
                .get_or_init(|| metadata::of_listed_wheel(host, file).map(Arc::new))
                .clone()?),
            Source::Sdist(..) | Source::Direct(_) => {
                let Some(source) = self.source(host, project, index)? else {
                    return Ok(release.metadata.get().cloned().transpose()?.unwrap_or_default());
                };
                match source.metadata()? {
                    Some(metadata) => Ok(metadata),
                    // The same goes for a package that is known only by a guess at its name.
                    None if release.candidate.standing == Standing::Installed => Ok(Arc::default()),
                    None => Err(Fault::Awaits(source)),
                }
            }
        }
    }

    /// What a release needs with these extras.
    pub fn wants_of(
        &self,
        host: &Host,
        project: &Project,
        index: usize,
        extras: &[String],
    ) -> Result<Vec<Want>, Fault> {
        let metadata = self.metadata(host, project, index)?;
        let listed = self.details(&project.name).and_then(|details| details.requires.as_ref());
        let lines = metadata.requires_dist.iter().chain(listed.into_iter().flatten());
        let invalid = |error: Error| Fault::Invalid(error.context("its metadata is invalid"));
        let mut wants = self.wants_among(lines, extras, &project.origin).map_err(invalid)?;
        // Its supplier knows nothing of its extras.
        if !extras.is_empty()
            && matches!(project.releases[index].source, Source::Provided { is_chosen: true })
        {
            let lines = bound::requirements(host, &self.python, &project.name)?;
            let with_extras = self.wants_among(&lines, extras, &project.origin).map_err(invalid)?;
            wants.extend(
                with_extras.into_iter().filter(|want| !want.requirement.applies(&self.python.markers, &[])),
            );
        }
        Ok(wants)
    }

    /// The requirements that hold for this Python and these extras.
    pub fn wants_among<'a>(
        &self,
        lines: impl IntoIterator<Item = &'a String>,
        extras: &[String],
        origin: &Arc<Origin>,
    ) -> Result<Vec<Want>> {
        let mut wants = Vec::new();
        // Most lines are for extras, and reading one takes longer than this test.
        for line in lines.into_iter().filter(|line| !extras.is_empty() || !is_only_for_an_extra(line)) {
            let want = Want::parse(line, origin)?;
            if want.requirement.applies(&self.python.markers, extras) {
                wants.push(want);
            }
        }
        Ok(wants)
    }

    /// The releases that meet a requirement, with pre-releases and yanked ones as pip treats them.
    pub fn requirement(&self, host: &Host, want: &Want) -> Result<resolve::Requirement, Fault> {
        let (Want { requirement, .. }, project) = (want, self.project(host, want)?);
        let fits = |release: &Release| match (&requirement.url, &release.source) {
            (Some(url), Source::Direct(direct)) => direct.typed == *url,
            (Some(_), _) => false,
            (None, _) => requirement.accepts(&release.version),
        };
        let mut matches = Matches::among(requirement.solver_name().to_string(), &project.releases, fits);
        let has_regular = matches.candidates.iter().any(|index| project.releases[*index].is_regular());
        let bounds = || self.constraints.on(&project.name).chain([requirement]);
        let is_admitted = |index: &usize| match &project.releases[*index] {
            release if release.candidate.standing == Standing::OnRequest => {
                bounds().any(Requirement::is_exact)
            }
            release if release.candidate.standing == Standing::LastResort => {
                !has_regular
                    || release.version.any_prerelease() && bounds().any(Requirement::names_a_prerelease)
            }
            _ => false,
        };
        matches.admits = matches.candidates.iter().copied().filter(is_admitted).collect();
        Ok(resolve::Requirement::new(requirement.text(), [matches]))
    }
}

fn is_only_for_an_extra(line: &str) -> bool {
    line.split_once(';').is_some_and(|(_, marker)| marker.contains("extra ==") && !marker.contains(" or "))
}
