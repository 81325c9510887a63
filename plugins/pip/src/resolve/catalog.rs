//! The projects of one resolution. Several threads may load them at once, and each is loaded once.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use underlay_plugin_api::resolve::{self, LockedPackage, Matches, Request, Standing, Variant};
use underlay_plugin_api::{Context, Error, Host, Result};

use super::metadata::{self, Fault, Metadata, SourceTree};
use super::project::{self, Formats, Project, Release, Source};
use super::python::Python;
use super::requirement::{Requirement, normal_name};
use super::settings::{self, Indexes, Settings};
use super::{direct, simple, speculate};
use crate::section::Section;
use crate::variant;

/// A requirement, and the indexes of whoever has it.
#[derive(Clone)]
pub struct Want {
    pub requirement: Requirement,
    pub indexes: Arc<Indexes>,
}

type Loaded = Arc<OnceLock<Result<Arc<Project>>>>;

pub struct Catalog {
    pub python: Python,
    settings: Settings,
    variants: BTreeMap<String, Variant>,
    pub locked: BTreeMap<String, LockedPackage>,
    /// What the package file asks of each name. Its indexes and its URL count before anyone else's.
    pub listed: HashMap<String, Vec<Want>>,
    pub main_indexes: Arc<Indexes>,
    default_index: Option<String>,
    projects: Mutex<HashMap<String, Loaded>>,
}

impl Catalog {
    pub fn new(python: Python, settings: Settings, request: &Request<Section>) -> Self {
        Self {
            python,
            settings,
            variants: request.variants.clone(),
            locked: request.locked.iter().map(|package| (package.name.clone(), package.clone())).collect(),
            listed: HashMap::new(),
            main_indexes: Arc::default(),
            default_index: None,
            projects: Mutex::default(),
        }
    }

    pub fn indexes_of(&mut self, host: &Host, section: Option<&Section>) -> Result<Arc<Indexes>> {
        let mut indexes = Indexes { urls: Vec::new(), links: self.settings.list("find-links") };
        if !self.settings.is_on("no-index") {
            let named = section
                .and_then(|section| section.index_url.clone())
                .or(self.settings.list("index-url").pop());
            indexes.urls.push(match (named, &mut self.default_index) {
                (Some(url), _) => url,
                (None, Some(known)) => known.clone(),
                (None, unknown) => unknown
                    .insert(settings::default_index(host, self.python.pip_directory.as_deref())?)
                    .clone(),
            });
            indexes.urls.extend(self.settings.list("extra-index-url"));
            indexes.urls.extend(section.iter().flat_map(|section| section.extra_index_urls.clone()));
        }
        Ok(indexes.into())
    }

    /// Notes the file's own requirements, and fetches what they will probably lead to.
    pub fn prepare(&mut self, host: &Host, wants: &[Want]) -> Result {
        self.main_indexes = wants.first().map(|want| want.indexes.clone()).unwrap_or_default();
        // A URL must be known before an index is asked for the same name, so those are followed first.
        let mut pending: Vec<_> = wants.iter().rev().cloned().collect();
        while let Some(want) = pending.pop() {
            let known = self.listed.entry(want.requirement.name.clone()).or_default();
            let is_new = !known.iter().any(|other| other.requirement.text() == want.requirement.text());
            known.push(want.clone());
            if want.requirement.url.is_some() && is_new {
                let project = self.project(host, &want)?;
                let needs = self.wants_of(host, &project, 0, &want.requirement.extras)?;
                pending.extend(needs.into_iter().filter(|need| need.requirement.url.is_some()));
            }
        }
        // One set of indexes after another, so that it is no race which of them a name is sought in.
        wants.chunk_by(|a, b| a.indexes == b.indexes).for_each(|alike| speculate::from(host, self, alike));
        Ok(())
    }

    fn slot(&self, name: &str) -> Loaded {
        self.projects.lock().unwrap_or_else(PoisonError::into_inner).entry(name.into()).or_default().clone()
    }

    pub fn loaded(&self, name: &str) -> Option<Arc<Project>> {
        self.slot(name).get()?.clone().ok()
    }

    pub fn project(&self, host: &Host, want: &Want) -> Result<Arc<Project>> {
        let name = &want.requirement.name;
        let listed = self.listed.get(name).into_iter().flatten();
        let deciding = listed
            .clone()
            .find(|other| other.requirement.url.is_some())
            .or(listed.clone().next())
            .unwrap_or(want);
        let load = || {
            let releases = match &deciding.requirement.url {
                Some(url) => vec![
                    self.direct_release(host, name, url, &deciding.indexes)
                        .context(|| format!("Cannot use {url}"))?,
                ],
                None => self.listed_releases(host, name, &deciding.indexes)?,
            };
            Ok(Arc::new(Project { name: name.clone(), indexes: deciding.indexes.clone(), releases }))
        };
        self.slot(name).get_or_init(load).clone()
    }

    pub fn variant(&self, name: &str) -> Variant {
        self.variants.get(name).cloned().unwrap_or_default()
    }

    fn listed_releases(&self, host: &Host, name: &str, indexes: &Indexes) -> Result<Vec<Release>> {
        let variant = self.variant(name);
        let formats = match variant::format(&variant) {
            Some(format) => Formats { wheels: format == variant::BINARY, sdists: format != variant::BINARY },
            None => Formats {
                wheels: !self.settings.covers("no-binary", name),
                sdists: !self.settings.covers("only-binary", name),
            },
        };
        let mut releases = project::releases(
            name,
            simple::files(host, indexes, name)?,
            &self.python,
            formats,
            self.settings.is_on("pre"),
        );

        // A guess at a system package's name counts only if the index has that very release.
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
            releases.insert(releases.partition_point(|other| other.version > release.version), release);
        }
        Ok(releases)
    }

    fn direct_release(&self, host: &Host, name: &str, url: &str, indexes: &Indexes) -> Result<Release> {
        let direct = direct::pin(host, url, self.variant(name), self.locked.get(name))?;
        let tree = SourceTree { artifact: &direct.artifact, variant: &direct.variant };
        let metadata = match direct.is_wheel() {
            true => metadata::of_wheel(host, &direct.artifact)?,
            false => match tree.stated(host)? {
                Some(stated) => stated,
                None => tree.built(host, &self.python, indexes)?,
            },
        };
        if normal_name(&metadata.name).is_none_or(|own| own != name) {
            return Err(Error::bad_input(format!("it holds `{}`, and not `{name}`", metadata.name)));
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
        let mut release =
            Release::new(metadata.version.parse()?, Standing::Available, Source::Direct(direct));
        release.candidate.unusable = is_foreign.then(|| "is a wheel for another Python or platform".into());
        release.metadata = OnceLock::from(Ok(metadata.into()));
        Ok(release)
    }

    pub fn metadata(&self, host: &Host, project: &Project, index: usize) -> Result<Arc<Metadata>, Fault> {
        let release = &project.releases[index];
        let find = || match &release.source {
            Source::Installed(requires, _) => {
                Ok(Metadata { requires_dist: requires.clone(), ..Metadata::default() })
            }
            Source::Wheel(file) => Ok(metadata::of_listed_wheel(host, file)?),
            Source::Sdist(file, sibling) => {
                let tree = SourceTree {
                    artifact: &host.pin(&file.artifact()?)?,
                    variant: &self.variant(&project.name),
                };
                match (tree.stated(host)?, sibling) {
                    (Some(stated), _) => Ok(stated),
                    (None, Some(wheel)) => Ok(metadata::of_listed_wheel(host, wheel)?),
                    // The system's package manager sees to the needs of what it installs.
                    (None, None) if release.candidate.standing == Standing::Installed => {
                        Ok(Metadata::default())
                    }
                    (None, None) => tree.built(host, &self.python, &project.indexes),
                }
            }
            Source::Direct(_) => Err(Error::new("The metadata of a URL is read with it").into()),
        };
        release.metadata.get_or_init(|| find().map(Arc::new)).clone()
    }

    /// What a release needs with these extras.
    pub fn wants_of(
        &self,
        host: &Host,
        project: &Project,
        index: usize,
        extras: &[String],
    ) -> Result<Vec<Want>, Fault> {
        let mut wants = Vec::new();
        // Most lines are for extras, and reading one takes longer than this test.
        for line in self
            .metadata(host, project, index)?
            .requires_dist
            .iter()
            .filter(|line| !extras.is_empty() || !is_only_for_an_extra(line))
        {
            let requirement = Requirement::parse(line)
                .map_err(|error| Fault::Invalid(error.context("its metadata is invalid")))?;
            if requirement.applies(&self.python.markers, extras) {
                wants.push(Want { requirement, indexes: project.indexes.clone() });
            }
        }
        Ok(wants)
    }

    /// The releases that meet a requirement, with pre-releases and yanked ones as pip treats them.
    pub fn requirement(&self, host: &Host, want: &Want) -> Result<resolve::Requirement> {
        let (Want { requirement, .. }, project) = (want, self.project(host, want)?);
        let fits = |release: &Release| match (&requirement.url, &release.source) {
            (Some(url), Source::Direct(direct)) => direct.typed == *url,
            (Some(_), _) => false,
            (None, _) => requirement.accepts(&release.version),
        };
        let mut matches = Matches::among(requirement.solver_name().to_string(), &project.releases, fits);
        let has_regular = matches.candidates.iter().any(|index| project.releases[*index].is_regular());
        let is_admitted = |index: &usize| match &project.releases[*index] {
            release if release.candidate.standing == Standing::OnRequest => requirement.is_exact(),
            release if release.candidate.standing == Standing::LastResort => {
                !has_regular || release.version.any_prerelease() && requirement.names_a_prerelease()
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
