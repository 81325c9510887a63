//! The versions of each R package, from the repositories and the library.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use underlay_plugin_api::resolve::{
    self, Candidate, Description, LockedPackage, Matches, Relations, Request, Requirement, Review, Standing,
    Stanza, Use, closest_names,
};
use underlay_plugin_api::{Error, Host, Result, Time, in_parallel};

use super::binary::{File, Platform};
use super::index::{self, Index, Listed};
use super::interpreter::{BASE_PACKAGES, Interpreter};
use crate::section::{CONFIGURE_ARGS, Section};
use crate::version::{Bound, Version};

const DOWNLOADS_AT_ONCE: usize = 8;

struct Release {
    version: Version,
    candidate: Candidate,
    listed: Option<Listed>,
}

/// What the file says about a package.
#[derive(Default)]
struct Named {
    repos: Vec<String>,
    exact_versions: Vec<String>,
}

pub struct RRepository {
    r: Interpreter,
    platform: Platform,
    /// The packages that have settings for their build.
    configured: BTreeSet<String>,
    locked: Vec<LockedPackage>,
    exclude_newer: Option<Time>,
    indexes: Vec<Index>,
    named: HashMap<String, Named>,
    releases: HashMap<String, Arc<Vec<Release>>>,
}

impl RRepository {
    pub fn open(host: &Host, r: Interpreter, request: &Request<Section>) -> Result<Self> {
        let configured = request.variants.iter().filter(|(_, variant)| variant.contains_key(CONFIGURE_ARGS));
        let mut repository = Self {
            platform: Platform::new(&r.version, host.target()?.architecture),
            configured: configured.map(|(name, _)| name.clone()).collect(),
            locked: request.locked.clone(),
            r,
            exclude_newer: request.exclude_newer,
            indexes: Vec::new(),
            named: HashMap::new(),
            releases: HashMap::new(),
        };
        for (_, section) in request
            .sections()
            .filter(|(phase, section)| !request.phases[*phase].is_installed && !section.packages.is_empty())
        {
            for url in section.repos() {
                if !repository.indexes.iter().any(|index| index.url == url) {
                    repository.indexes.push(Index::open(host, url)?);
                }
            }
            for package in &section.packages {
                let named = repository.named.entry(package.name.clone()).or_default();
                named.repos.extend(section.repos().into_iter().map(Into::into));
                named.exact_versions.extend(
                    package
                        .bounds()
                        .into_iter()
                        .filter(|bound| bound.operator == "==")
                        .map(|bound| bound.text),
                );
            }
        }

        // Each name costs a request for its archive, so those that the current versions lead to go together.
        let (mut names, mut pending) = (BTreeSet::new(), Vec::from_iter(repository.named.keys().cloned()));
        while let Some(name) = pending.pop() {
            let current = repository.indexes.iter().flat_map(|index| index.current(&name));
            let needs: Vec<_> = current
                .flat_map(|listed| listed.needs.iter().flat_map(|needs| &needs.packages))
                .map(|need| need.name.clone())
                .collect();
            pending.extend(names.insert(name).then_some(needs).into_iter().flatten());
        }
        let names = Vec::from_iter(names);
        let releases = in_parallel(&names, DOWNLOADS_AT_ONCE, |name| repository.load(host, name))?;
        repository.releases = names.into_iter().zip(releases).collect();
        Ok(repository)
    }

    fn load(&self, host: &Host, name: &str) -> Result<Arc<Vec<Release>>> {
        let release = |version: &String, standing, listed| {
            Some(Release {
                version: Version::parse(version)?,
                candidate: Candidate::new(version, standing),
                listed,
            })
        };
        if BASE_PACKAGES.contains(&name) {
            return Ok(Vec::from_iter(release(&self.r.version, Standing::Virtual, None)).into());
        }
        let named = self.named.get(name);
        let indexes =
            || self.indexes.iter().filter(|index| named.is_none_or(|named| named.repos.contains(&index.url)));
        let pinned: Vec<_> =
            named.iter().flat_map(|named| &named.exact_versions).map(String::as_str).collect();

        let present = |candidate: Candidate| {
            Some(Release { version: Version::parse(&candidate.version)?, candidate, listed: None })
        };
        let mut releases = Vec::from_iter(self.r.has(name).into_iter().filter_map(present));
        let current = indexes().flat_map(|index| index.current(name));
        releases.extend(
            current.filter_map(|listed| release(&listed.version, Standing::Available, Some(listed.clone()))),
        );
        for index in indexes() {
            let archived = index.archive(host, name, &pinned)?;
            releases.extend(
                archived.iter().filter_map(|listed| {
                    release(&listed.version, Standing::LastResort, Some(listed.clone()))
                }),
            );
        }
        releases.sort_by(|a, b| b.version.cmp(&a.version));
        // A version that its supplier could provide is not yet there, so the repository's copy of it stays listed.
        releases.dedup_by(|later, first| later.version == first.version && first.candidate.hold.is_none());
        if let Some(provided) = self.r.provider_of(name) {
            for Release { version, candidate, .. } in
                releases.iter_mut().filter(|release| release.listed.is_some())
            {
                candidate.hold =
                    provided.hold_on(|offered| Version::parse(offered).as_ref() == Some(version));
            }
        }
        if self.exclude_newer.is_some() {
            self.rule_out_newer(host, &mut releases)?;
        }
        Ok(releases.into())
    }

    /// Goes down to the release that was current at the time, which is then no last resort. Most dates take a
    /// download, so those of the older releases are left until the solver tries one.
    fn rule_out_newer(&self, host: &Host, releases: &mut [Release]) -> Result {
        let mut is_past_current = false;
        for Release { candidate, listed, .. } in releases {
            let Some(listed) = listed else { break };
            candidate.unusable = Candidate::too_new(listed.find_publication(host)?, self.exclude_newer);
            if candidate.unusable.is_none() {
                candidate.standing = if is_past_current { Standing::Available } else { candidate.standing };
                break;
            }
            is_past_current |= candidate.standing == Standing::Available;
        }
        Ok(())
    }

    fn releases(&mut self, host: &Host, name: &str) -> Result<Arc<Vec<Release>>> {
        if !self.releases.contains_key(name) {
            self.releases.insert(name.into(), self.load(host, name)?);
        }
        Ok(self.releases[name].clone())
    }

    pub fn requirement(&mut self, host: &Host, name: &str, bounds: &[Bound]) -> Result<Requirement> {
        let releases = self.releases(host, name)?;
        let mut matches = Matches::among(name, &releases, |release| {
            bounds.iter().all(|bound| bound.allows(&release.version))
        });
        if matches.candidates.iter().all(|index| releases[*index].candidate.standing == Standing::LastResort)
        {
            matches.admits.clone_from(&matches.candidates);
        }
        let written: Vec<_> =
            bounds.iter().map(|bound| format!(" {} {}", bound.operator, bound.text)).collect();
        Ok(Requirement::new(format!("{name}{}", written.join(",")), [matches]))
    }

    fn file_of(&self, host: &Host, name: &str, listed: &Listed) -> Result<File> {
        let mut artifact = listed.artifact.clone();
        if self.r.is_condas || self.configured.contains(name) {
            return Ok(File { artifact, is_binary: false });
        }
        // What the last lockfile found out needs no second download.
        match self.locked.iter().find(|locked| locked.artifact.has_address_of(&artifact)) {
            Some(locked) if locked.build_hash.is_some() => Ok(File { artifact, is_binary: false }),
            Some(locked) if locked.artifact.user_agent == Some(self.platform.user_agent()) => {
                artifact.sha256.clone_from(&locked.artifact.sha256);
                artifact.user_agent.clone_from(&locked.artifact.user_agent);
                Ok(File { artifact, is_binary: true })
            }
            _ => self.platform.best_file(host, &artifact),
        }
    }

    pub fn is_met_by(&mut self, host: &Host, requirement: &Requirement, standing: Standing) -> Result<bool> {
        let Some(matches) = requirement.options.first() else { return Ok(false) };
        let releases = self.releases(host, &matches.name)?;
        Ok(matches.candidates.iter().any(|index| releases[*index].candidate.standing == standing))
    }
}

impl resolve::Repository for RRepository {
    fn candidates(&mut self, host: &Host, name: &str) -> Result<Vec<Candidate>> {
        Ok(self.releases(host, name)?.iter().map(|release| release.candidate.clone()).collect())
    }

    fn similar_names(&mut self, _host: &Host, name: &str) -> Result<Vec<String>> {
        let listed = self.indexes.iter().flat_map(Index::names);
        Ok(closest_names(name, &[], listed.chain(BASE_PACKAGES.iter().copied())))
    }

    fn relations(&mut self, host: &Host, name: &str, index: usize) -> Result<Relations> {
        let (releases, mut relations) = (self.releases(host, name)?, Relations::default());
        let needs = match &releases[index].listed {
            None => index::Needs::default(),
            Some(Listed { needs: Some(needs), .. }) => needs.clone(),
            Some(archived) => index::needs(Stanza(&archived.description(host)?)),
        };
        relations.unusable = needs.is_for_windows.then(|| "is for Windows only".into());
        if let Some(listed) = releases[index].listed.as_ref().filter(|_| self.exclude_newer.is_some()) {
            let too_new = Candidate::too_new(listed.find_publication(host)?, self.exclude_newer);
            relations.unusable = too_new.or(relations.unusable);
        }
        for need in needs.packages {
            // R loads a package's dependencies while it installs it.
            relations.requires.push(self.requirement(host, &need.name, &need.bounds)?.to(Use::Build));
        }
        Ok(relations)
    }

    fn describe(&mut self, host: &Host, name: &str, index: usize) -> Result<Description> {
        let releases = self.releases(host, name)?;
        let listed = releases[index]
            .listed
            .as_ref()
            .ok_or_else(|| Error::new(format!("No repository has `{name}`")))?;
        let File { artifact, is_binary } = self.file_of(host, name, listed)?;
        let package =
            LockedPackage::new(name, &listed.version, artifact).with_purl(super::PURL_TYPE, name, &[]);
        let mut description =
            if is_binary { Description::binary(package) } else { Description::source(package, Vec::new()) };
        description.is_undated = self.exclude_newer.is_some() && listed.find_publication(host)?.is_none();
        Ok(description)
    }

    /// Fetches the files together, before each is described. A failure is reported then.
    fn review(&mut self, host: &Host, picks: &[(String, usize)]) -> Result<Review> {
        let _ = in_parallel(picks, DOWNLOADS_AT_ONCE, |(name, index)| {
            let listed = self.releases.get(name).and_then(|releases| releases[*index].listed.as_ref());
            listed.map(|listed| self.file_of(host, name, listed)).transpose()
        });
        Ok(Review::default())
    }
}
