//! Answers the solver from the catalog, under the names that `solver_name` describes.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use underlay_plugin_api::resolve::{
    self, Candidate, Demand, Description, Equipped, Inquiry, LockedPackage, Matches, Opened, Relations,
    Requirement, Review, Standing,
};
use underlay_plugin_api::{Context, Error, ErrorKind, Host, Result, cores, in_parallel};

use super::asker::Asker;
use super::catalog::{Catalog, Fault};
use super::listing::{Listed, Want};
use super::project::{Origin, Project, Release, Source};
use super::python::Python;
use super::requirement::allows_python;
use super::solver_name::SolverName;
use super::source::SourceRelease;
use super::{speculate, spelling};
use crate::backend::Workshop;
use crate::locked::UV_RELEASES;

pub struct PipRepository {
    catalog: Catalog,
    forbids_builds: bool,
    workshop: OnceLock<Result<Workshop>>,
    has_stated_demands: bool,
    /// How many releases of each project the solver has asked about.
    tried: HashMap<SolverName, usize>,
}

impl PipRepository {
    pub fn new(catalog: Catalog, forbids_builds: bool) -> Self {
        Self {
            catalog,
            forbids_builds,
            workshop: OnceLock::new(),
            has_stated_demands: false,
            tried: HashMap::new(),
        }
    }

    /// The demands, or the inquiries that have to come before them.
    pub fn opened(&mut self, host: &Host) -> Result<Opened> {
        let mut opened = Opened::default();
        opened.purl_type = Some(super::PURL_TYPE.into());
        opened.target = self.catalog.python.summary();
        opened.base = self.catalog.python.base();
        opened.relies_on = self.catalog.python.relies_on.clone();
        opened.decides_in_order = true;
        opened.honours_exclude_newer = true;
        if let Python { obstacle: Some(obstacle), path, .. } = &self.catalog.python {
            let phase = self.catalog.listing.requirements.last().map_or(0, |listed| listed.phase);
            let mut demand = Demand::new(phase, None, Requirement::new(path.display().to_string(), []));
            demand.obstacle = Some(obstacle.clone());
            opened.demands.push(demand);
            return Ok(opened);
        }
        for source in self.catalog.prepare(host)? {
            let inquiry = self.inquiry(host, &source)?;
            if !opened.inquiries.contains(&inquiry) {
                opened.inquiries.push(inquiry);
            }
        }
        self.has_stated_demands = opened.inquiries.is_empty();
        for Listed { phase, entry, want } in
            self.catalog.listing.requirements.iter().filter(|_| self.has_stated_demands)
        {
            let mut demand = Demand::new(*phase, *entry, self.catalog.requirement(host, want)?);
            // A private index need not have the pip that we would add of our own accord.
            let is_our_idea =
                entry.is_none() && want.requirement.name == "pip" && want.requirement.specifiers.is_empty();
            if is_our_idea && demand.requirement.is_hopeless() {
                continue;
            }
            if !want.requirement.specifiers.is_empty() {
                let mut unpinned = want.clone();
                unpinned.requirement.specifiers = Default::default();
                demand.unpinned = Some(self.catalog.requirement(host, &unpinned)?);
            }
            opened.demands.push(demand);
        }
        Ok(opened)
    }

    fn project(&self, host: &Host, name: &SolverName) -> Result<Arc<Project>> {
        match self.catalog.loaded(name.project()) {
            Some(project) => Ok(project),
            None => {
                Ok(self.catalog.project(host, &Want::parse(name.project(), &self.catalog.main_origin())?)?)
            }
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
        let cannot_use = || format!("Cannot use `{}` {}", project.name, project.releases[index].version);
        let mut relations = Relations::default();
        match self.complete(host, &mut relations, &project, index, extras) {
            Ok(()) => {}
            Err(Fault::Awaits(source)) => {
                relations.inquiry = Some(self.inquiry(host, &source).context(cannot_use)?)
            }
            Err(Fault::Failed(error)) => return Err(error.context(cannot_use())),
            Err(Fault::Invalid(error)) => {
                host.debug(error.to_string());
                let line = error.causes.first().map(|cause| format!(" ({cause})")).unwrap_or_default();
                relations.unusable = Some(format!("cannot be used: {}{line}", error.message));
            }
        }
        Ok(relations)
    }

    /// Fills in as much as is known.
    fn complete(
        &self,
        host: &Host,
        relations: &mut Relations,
        project: &Project,
        index: usize,
        extras: &[String],
    ) -> Result<(), Fault> {
        let python = &self.catalog.python.version;
        if let Some(wanted) = &self.catalog.metadata(host, project, index)?.requires_python
            && !allows_python(wanted, python)
        {
            relations.unusable = Some(format!("needs Python {wanted}, and this is {python}"));
            return Ok(());
        }
        relations.requires =
            self.requirements(host, &self.catalog.wants_of(host, project, index, extras)?)?;
        if project.releases[index].candidate.standing == Standing::Installed {
            return Ok(());
        }
        // Even a source that states its requirements has yet to say what it is built with.
        let unasked = self.catalog.source(host, project, index)?.filter(|source| source.findings().is_none());
        unasked.map_or(Ok(()), |source| Err(Fault::Awaits(source)))
    }

    fn requirements(&self, host: &Host, wants: &[Want]) -> Result<Vec<resolve::Requirement>, Fault> {
        speculate::from(host, &self.catalog, wants);
        wants.iter().map(|want| self.catalog.requirement(host, want)).collect()
    }

    /// The next inquiry of a source, or of a tool at a URL that has to be asked before it.
    fn inquiry(&self, host: &Host, source: &SourceRelease) -> Result<Inquiry> {
        let mut waiting = vec![source.label()];
        let mut inquiry = self.tools(host, source, &source.tools_to_ask_with());
        while let Err(Fault::Awaits(tool)) = &inquiry
            && !waiting.contains(&tool.label())
        {
            waiting.push(tool.label());
            inquiry = self.tools(host, tool, &tool.tools_to_ask_with());
        }
        Ok(inquiry?)
    }

    fn tools(&self, host: &Host, source: &SourceRelease, lines: &[String]) -> Result<Inquiry, Fault> {
        let origin = &source.identity.origin;
        let wants =
            self.catalog.wants_among(lines, &[], origin).context(|| "Cannot read what it is built with")?;
        let mut requires = self.requirements(host, &wants)?;
        // An installed release has no file to put into a build environment.
        for matches in requires.iter_mut().flat_map(|requirement| &mut requirement.options) {
            let project = self.project(host, &SolverName::parse(&matches.name))?;
            matches.candidates.retain(|index| project.releases[*index].listed_source().is_some());
        }
        let mut forbids = Vec::new();
        for constraint in &origin.build_constraints {
            let project = self
                .catalog
                .project(host, &Want { requirement: constraint.clone(), origin: origin.clone() })?;
            let others = Matches::among(&project.name, &project.releases, |release| {
                !constraint.accepts(&release.version)
            });
            forbids.push(
                resolve::Requirement::new(&project.name, [others]).sparing(constraint.specifiers.to_string()),
            );
        }
        Ok(Inquiry::new(&source.identity.name, source.label(), requires, forbids))
    }

    fn check_listed_hash(&self, host: &Host, package: &mut LockedPackage) -> Result {
        let listed = self.catalog.listed_hash(&package.name);
        // With no hash from the index, only the file itself can tell.
        if let Some(hash) = listed.filter(|hash| package.artifact.sha256.as_ref() != Some(&hash.value)) {
            package.artifact.sha256 = Some(hash.value.clone());
            host.artifact(&package.artifact)?;
        }
        Ok(())
    }

    /// The installer, if the main index has a release of it that is known to work.
    fn uv(&self, host: &Host) -> Result<Option<LockedPackage>> {
        let mut indexes = self.catalog.main_origin().indexes.clone();
        indexes.urls.truncate(1);
        let want = Want::parse(UV_RELEASES, &Origin { indexes, ..Origin::default() }.into())?;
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
        let Python { obstacle, path, .. } = &self.catalog.python;
        if obstacle.is_some() && path.as_os_str() == name {
            return Ok(Vec::new());
        }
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

    fn similar_names(&mut self, _host: &Host, name: &str) -> Result<Vec<String>> {
        Ok(spelling::similar_names(name, self.catalog.python.installed.keys().map(String::as_str)))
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

    fn inquire(&mut self, host: &Host, equipped: &[Equipped]) -> Result<Option<Opened>> {
        let Catalog { python, listing, sources, .. } = &self.catalog;
        let asker = Asker {
            python,
            forbids_builds: self.forbids_builds,
            workshop: &self.workshop,
            build_packages: &listing.build_packages,
        };
        in_parallel(equipped, cores(), |Equipped { source, tools, .. }| {
            let unknown = || Error::new(format!("No inquiry was made about {source}"));
            let tools = tools.clone().and_then(|tools| self.catalog.tools_for_the_machine(host, &tools));
            sources.get(source).ok_or_else(unknown)??.inquire(host, &asker, &tools)
        })?;
        if self.has_stated_demands { Ok(None) } else { self.opened(host).map(Some) }
    }

    fn describe(&mut self, host: &Host, name: &str, index: usize) -> Result<Description> {
        let project = self.project(host, &SolverName::parse(name))?;
        let release = &project.releases[index];
        let mut package = LockedPackage::new(name, &release.candidate.version, Default::default()).with_purl(
            super::PURL_TYPE,
            name,
            &[],
        );
        let is_undated;
        match release.listed_source() {
            Some(Source::Wheel(file) | Source::Sdist(file, _)) => {
                is_undated = file.uploaded().is_none();
                package.artifact = file.artifact()?;
                if release.candidate.constraint.is_none() {
                    self.check_listed_hash(host, &mut package)?;
                }
            }
            Some(Source::Direct(direct)) => {
                package.artifact = direct.artifact.clone();
                package.variant = direct.variant.clone();
                package.is_direct = true;
                is_undated = !direct.artifact.url.starts_with("file:");
            }
            _ => {
                return Err(Error::not_found(format!(
                    "No index has a file for `{name}` {}",
                    release.version
                )));
            }
        }
        let Some(source) = self.catalog.source(host, &project, index)? else {
            let mut description = Description::binary(package);
            description.is_undated = is_undated;
            return Ok(description);
        };

        let findings = source.findings().transpose()?;
        package.is_unverified = findings.as_ref().is_none_or(|findings| findings.doubt.is_some());
        if let Some(doubt) = findings.and_then(|findings| findings.doubt) {
            host.warn(format!("`{name}` {} is unverified: {doubt}", release.version));
        }
        let Inquiry { requires, forbids, .. } = self.tools(host, &source, &source.build_requires())?;
        let mut description = Description::source(package, requires);
        description.build_forbids = forbids;
        description.is_undated = is_undated;
        Ok(description)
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
