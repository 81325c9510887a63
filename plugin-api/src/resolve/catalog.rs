//! Turns an [`Index`] and what is installed into candidates, requirements and demands. Since API 1.8.

use std::collections::BTreeMap;

use super::{
    Candidate, Demand, Description, Index, LockedPackage, Matches, Opened, Relations, Release, Repository,
    Request, Requirement, Standing, Use, Wanted,
};
use crate::{Context, Error, Host, Result, Time};

/// The [`Repository`] of an [`Index`]. Since API 1.8.
///
/// What is installed stays if it fits, and no replacement breaks another installed package. Each pin can be
/// moved by `update`, and `exclude_newer` is honoured.
pub struct Catalog<I> {
    index: I,
    installed: BTreeMap<String, String>,
    exclude_newer: Option<Time>,
    /// Newest first. An installed version that the index lacks comes last.
    releases: BTreeMap<String, Vec<Release>>,
}

impl<I: Index> Catalog<I> {
    /// Does the work of [`SourceAdapter::open`](super::SourceAdapter::open).
    ///
    /// `installed` is the adapter's survey. `packages_of` gives the list that [`Index::inspect_packages`] was given.
    pub fn open<S>(
        host: &Host,
        index: I,
        installed: BTreeMap<String, String>,
        request: &Request<S>,
        packages_of: impl Fn(&S) -> &[Wanted],
    ) -> Result<(Self, Opened)> {
        let mut catalog =
            Self { index, installed, exclude_newer: request.exclude_newer, releases: BTreeMap::new() };
        let mut opened =
            Opened { purl_type: Some(I::PURL_TYPE.into()), honours_exclude_newer: true, ..Opened::default() };
        for (phase, section) in request.sections() {
            for (entry, wanted) in packages_of(section).iter().enumerate() {
                let mut demand = Demand::new(phase, Some(entry), catalog.requirement(host, wanted)?);
                if wanted.version.is_some() {
                    catalog.admit_if_all_are_yanked(&mut demand.requirement.options[0]);
                    demand.unpinned = Some(catalog.requirement(host, &Wanted::new(&wanted.name, ""))?);
                }
                opened.demands.push(demand);
            }
        }
        Ok((catalog, opened))
    }

    fn releases_of(&mut self, host: &Host, name: &str) -> Result<&[Release]> {
        if !self.releases.contains_key(name) {
            let releases =
                self.read(host, name).context(|| format!("Cannot list the releases of `{name}`"))?;
            self.releases.insert(name.into(), releases);
        }
        Ok(&self.releases[name])
    }

    fn read(&mut self, host: &Host, name: &str) -> Result<Vec<Release>> {
        // A name that a release requires comes from a server, and ends up in addresses and paths.
        if !I::is_name(name) {
            return Err(Error::bad_input("It is not a valid package name"));
        }
        let mut releases = self.index.releases(host, name)?;
        I::sort_newest_first(&mut releases)?;
        if let Some(version) = self.installed.get(name)
            && releases.iter().all(|release| release.version != *version)
        {
            releases.push(Release { version: version.clone(), ..Release::default() });
        }
        Ok(releases)
    }

    fn release(&mut self, host: &Host, name: &str, index: usize) -> Result<Release> {
        let release = self.releases_of(host, name)?.get(index).cloned();
        release.ok_or_else(|| Error::new(format!("`{name}` has no candidate {index}")))
    }

    fn requirement(&mut self, host: &Host, wanted: &Wanted) -> Result<Requirement> {
        let range = wanted.version.as_deref().map(I::parse_range).transpose()?;
        let fits = |release: &Release| range.as_ref().is_none_or(|allows| allows(&release.version));
        let matches = Matches::among(&wanted.name, self.releases_of(host, &wanted.name)?, fits);
        Ok(Requirement::new(wanted.text(), [matches]))
    }

    fn admit_if_all_are_yanked(&self, matches: &mut Matches) {
        if matches.candidates.iter().all(|index| self.releases[&matches.name][*index].is_yanked) {
            matches.admits.clone_from(&matches.candidates);
        }
    }

    fn candidate(&self, name: &str, release: &Release) -> Candidate {
        let mut candidate = Candidate::new(&release.version, Standing::Installed);
        candidate.is_yanked = release.is_yanked;
        if self.installed.get(name) != Some(&release.version) {
            candidate.standing = if release.is_yanked { Standing::OnRequest } else { Standing::Available };
            candidate.unusable = Candidate::too_new(release.published, self.exclude_newer);
        }
        candidate
    }

    /// The installed packages that could break if `release` were installed. They have to join the solve.
    fn affected_by(&mut self, host: &Host, name: &str, release: &Release) -> Result<Vec<String>> {
        let mut affected = Vec::new();
        for (other, version) in self.installed.clone() {
            if other == name || !I::is_name(&other) {
                continue;
            }
            let present = self.releases_of(host, &other)?.iter().filter(|own| own.version == version);
            let mut its_relations = present.flat_map(|own| own.requires.iter().chain(&own.conflicts));
            if its_relations.any(|wanted| wanted.name == name)
                || release.conflicts.iter().any(|wanted| wanted.name == other)
            {
                affected.push(other);
            }
        }
        Ok(affected)
    }

    fn relations_of(&mut self, host: &Host, name: &str, release: &Release) -> Result<Relations> {
        let mut relations = Relations::default();
        for wanted in &release.requires {
            relations.requires.push(self.requirement(host, wanted)?);
        }
        for wanted in &release.conflicts {
            relations.forbids.push(self.requirement(host, wanted)?);
        }
        if self.installed.get(name) != Some(&release.version) {
            for other in self.affected_by(host, name, release)? {
                relations.requires.push(self.requirement(host, &Wanted::new(other, ""))?.to(Use::Keep));
            }
        }
        Ok(relations)
    }
}

impl<I: Index> Repository for Catalog<I> {
    fn candidates(&mut self, host: &Host, name: &str) -> Result<Vec<Candidate>> {
        self.releases_of(host, name)?;
        Ok(self.releases[name].iter().map(|release| self.candidate(name, release)).collect())
    }

    fn relations(&mut self, host: &Host, name: &str, index: usize) -> Result<Relations> {
        let release = self.release(host, name, index)?;
        self.relations_of(host, name, &release)
            .context(|| format!("Cannot tell what `{name}` {} requires", release.version))
    }

    fn describe(&mut self, host: &Host, name: &str, index: usize) -> Result<Description> {
        let Release { version, artifact, published, .. } = self.release(host, name, index)?;
        let package = LockedPackage::new(name, version, artifact).with_purl(I::PURL_TYPE, name, &[]);
        Ok(Description { is_undated: published.is_none(), ..Description::binary(package) })
    }
}
