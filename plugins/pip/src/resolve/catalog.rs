//! The projects of one resolution. Several threads may load them at once, and each is loaded once.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, OnceLock};

use underlay_plugin_api::resolve::{self, Constraint, LockedPackage, Matches, Request, Standing, Variant};
use underlay_plugin_api::{Context, Error, Host, Place, Result};

use super::constraints::Constraints;
use super::listing::{Details, ListedHash, Listing, Want};
use super::metadata::{self, Metadata};
use super::project::{self, Direct, Formats, Origin, Project, Release, Source};
use super::python::Python;
use super::requirement::{Requirement, normal_name};
use super::settings::{Indexes, Settings};
use super::source::{self, Identity, SourceRelease};
use super::{direct, simple, speculate};
use crate::environment::Environment;
use crate::once::OnceMap;
use crate::section::Section;
use crate::variant;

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
            releases.iter_mut().for_each(|release| self.constraints.apply(name, release));
            Ok(Arc::new(Project { name: name.clone(), origin: origin.clone(), releases }))
        };
        Ok(self.projects.get_or_make(name, load)?)
    }

    fn variant(&self, name: &str) -> Variant {
        self.variants.get(name).cloned().unwrap_or_default()
    }

    fn listed_releases(&self, host: &Host, name: &str, indexes: &Indexes) -> Result<Vec<Release>> {
        let (wheels, sdists) = match variant::format(&self.variant(name)) {
            Some(format) => (format == variant::BINARY, format != variant::BINARY),
            None => (!self.settings.covers("no-binary", name), !self.settings.covers("only-binary", name)),
        };
        let listed_hash = self.listed_hash(name);
        let formats = Formats { wheels, sdists, sha256: listed_hash.map(|hash| hash.value.as_str()) };
        let files = simple::files(host, indexes, name)?;
        let mut releases = project::releases(name, files, &self.python, formats, self.settings.is_on("pre"));
        if let Some(hash) = listed_hash {
            releases.iter_mut().for_each(|release| require_hash(name, release, hash));
        }

        // A guess at the name of an earlier stage's package counts only if the index has that very release.
        let expected = self.python.expected.get(name).and_then(|version| version.parse().ok());
        if let Some(release) = releases.iter_mut().find(|release| Some(&release.version) == expected.as_ref())
        {
            release.candidate = resolve::Candidate::new(&release.candidate.version, Standing::Installed);
        } else if let Some(installed) = self.python.installed.get(name)
            && let Ok(version) = installed.version.parse()
        {
            let same = releases
                .iter()
                .position(|other| other.version == version)
                .map(|index| releases.remove(index));
            let is_yanked = same.as_ref().is_some_and(|same| same.candidate.is_yanked);
            let listed = same.filter(|same| same.candidate.unusable.is_none()).map(|same| same.source.into());
            let mut release = Release::new(
                version,
                Standing::Installed,
                Source::Installed(installed.requires.clone(), listed),
            );
            release.candidate.is_yanked = is_yanked;
            release.candidate.brought_by.clone_from(&installed.brought_by);
            releases.insert(releases.partition_point(|other| other.version > release.version), release);
        }
        Ok(releases)
    }

    fn direct_release(
        &self,
        host: &Host,
        name: &str,
        url: &str,
        origin: &Arc<Origin>,
    ) -> Result<Release, Fault> {
        let sha256 = self.listed_hash(name).map(|hash| hash.value.as_str());
        let direct = self.urls.get_or_make(name, || {
            direct::pin(host, url, sha256, self.variant(name), self.locked.get(name))
        })?;
        let metadata = if direct.is_wheel() {
            metadata::of_wheel(host, &direct.artifact)?.into()
        } else {
            let source = self.direct_source(host, name, &direct, origin)?;
            source.metadata()?.ok_or(Fault::Awaits(source))?
        };
        if normal_name(&metadata.name).is_none_or(|own| own != name) {
            return Err(Error::bad_input(format!("it holds `{}`, and not `{name}`", metadata.name)).into());
        }
        let file_name = direct
            .artifact
            .url
            .split('?')
            .next()
            .and_then(|path| path.rsplit('/').next())
            .unwrap_or_default();
        let tags = project::FileName::parse(file_name, name).and_then(|parts| parts.wheel);
        let is_foreign = tags.is_some_and(|(_, [pythons, abis, platforms])| {
            self.python.tags.rank(pythons, abis, platforms).is_none()
        });
        let version = metadata
            .version
            .parse()
            .context(|| format!("its version `{}` is not valid", metadata.version))?;
        let mut release = Release::new(version, Standing::Available, Source::Direct(direct));
        release.candidate.unusable = is_foreign.then(|| "is a wheel for another Python or platform".into());
        release.metadata = OnceLock::from(Ok(metadata));
        Ok(release)
    }

    fn direct_source(
        &self,
        host: &Host,
        name: &str,
        direct: &Direct,
        origin: &Arc<Origin>,
    ) -> Result<Arc<SourceRelease>> {
        self.sources.get_or_make(&source::label(name, None), || {
            let identity = Identity {
                version: self.details(name).and_then(|details| details.version.clone()),
                is_direct: true,
                variant: direct.variant.clone(),
                ..self.identity(name, direct.artifact.clone(), origin)
            };
            SourceRelease::open(host, identity).map(Arc::new)
        })
    }

    fn identity(&self, name: &str, artifact: resolve::Artifact, origin: &Arc<Origin>) -> Identity {
        let brought = self.python.installed.iter().filter(|(_, package)| package.brought_by.is_some());
        let brought = brought.map(|(name, _)| name).chain(self.python.expected.keys());
        Identity {
            name: name.into(),
            version: None,
            is_direct: false,
            artifact,
            variant: self.variant(name),
            origin: origin.clone(),
            sibling: None,
            listed_requires: self.details(name).and_then(|details| details.requires.clone()),
            earlier: self
                .listing
                .before(name)
                .cloned()
                .chain(brought.flat_map(|name| Requirement::parse(name)))
                .collect(),
        }
    }

    /// `None` unless the release's file has to be built.
    pub fn source(&self, host: &Host, project: &Project, index: usize) -> Result<Option<Arc<SourceRelease>>> {
        let Project { name, origin, releases } = project;
        let version = &releases[index].version;
        match releases[index].listed_source() {
            Some(Source::Direct(direct)) if !direct.is_wheel() => {
                self.direct_source(host, name, direct, origin).map(Some)
            }
            Some(Source::Sdist(file, sibling)) => self
                .sources
                .get_or_make(&source::label(name, Some(version)), || {
                    let identity = Identity {
                        version: Some(version.clone()),
                        sibling: sibling.as_deref().cloned(),
                        ..self.identity(name, host.pin(&file.artifact()?)?, origin)
                    };
                    SourceRelease::open(host, identity).map(Arc::new)
                })
                .map(Some),
            _ => Ok(None),
        }
    }

    pub fn metadata(&self, host: &Host, project: &Project, index: usize) -> Result<Arc<Metadata>, Fault> {
        let release = &project.releases[index];
        match &release.source {
            Source::Installed(requires, _) => {
                Ok(Metadata { requires_dist: requires.clone(), ..Metadata::default() }.into())
            }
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
                    // The package manager of an earlier stage sees to the needs of what it installs.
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
        self.wants_among(lines, extras, &project.origin)
            .map_err(|error| Fault::Invalid(error.context("its metadata is invalid")))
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

/// A file that the index gives no hash of is checked once it is chosen.
fn require_hash(name: &str, release: &mut Release, hash: &ListedHash) {
    let (Source::Wheel(file) | Source::Sdist(file, _)) = &release.source else { return };
    if let Some(own) = file.sha256().filter(|own| *own != hash.value) {
        let place = Place::package(hash.entry).at("sha256");
        let reason = format!("comes as `{}`, whose SHA-256 is {own}", file.filename);
        let text = format!("{name} with the SHA-256 {}", hash.value);
        release.candidate.constraint = Some(Constraint::new(hash.phase, place, text, reason));
    }
}
