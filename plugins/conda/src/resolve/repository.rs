//! The builds of each package, from the channels, the environment and the target itself.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::sync::Arc;

use rattler_conda_types::{MatchSpec, ParseStrictness, Version};
use underlay_plugin_api::resolve::{
    self, Artifact, Candidate, Description, LockedPackage, Matches, Packed, Relations, Request, Requirement,
    Review, Standing, fingerprint,
};
use underlay_plugin_api::{Error, Host, Result, Time};

use super::channel::Subdir;
use super::record::{self, Record, name_of};
use super::virtual_packages::{self, VirtualPackage};
use super::{facts, order};
use crate::install;
use crate::section::Section;

/// What micromamba uses when nothing names a channel.
const DEFAULT_CHANNEL: &str = "conda-forge";

#[derive(Clone)]
pub struct Build {
    pub record: Record,
    pub version: Version,
    pub standing: Standing,
    /// The position of its subdir, unless only the environment has it.
    subdir: Option<usize>,
    /// The position of its channel.
    pub priority: usize,
    /// The newest version of each dependency in which it differs from its siblings.
    pub reach: Vec<Option<Version>>,
}

pub struct CondaRepository {
    pub prefix: PathBuf,
    pub installed: BTreeMap<String, Record>,
    platform: &'static str,
    exclude_newer: Option<Time>,
    /// The traits of the target, which packages name as if they were packages.
    virtual_packages: BTreeMap<String, VirtualPackage>,
    channels: Vec<String>,
    subdirs: Vec<Subdir>,
    unsorted: HashMap<String, Arc<Vec<Build>>>,
    sorted: HashMap<String, Arc<Vec<Build>>>,
    newest: HashMap<String, Option<Version>>,
}

impl CondaRepository {
    pub fn open(host: &Host, request: &Request<Section>) -> Result<Self> {
        let sections = || request.sections().map(|(_, section)| section);
        let mut channels = install::channels(sections());
        channels.retain(|channel| *channel != "nodefaults");
        if channels.is_empty()
            && sections().flat_map(|section| &section.packages).any(|package| package.channel.is_none())
        {
            channels.push(DEFAULT_CHANNEL);
        }
        for own in
            sections().flat_map(|section| &section.packages).filter_map(|package| package.channel.as_deref())
        {
            channels.extend((!channels.contains(&own)).then_some(own));
        }
        let architecture = host.target()?.architecture;
        let platform = match architecture.as_str() {
            "x86_64" => "linux-64",
            "aarch64" => "linux-aarch64",
            other => {
                return Err(Error::new(format!(
                    "conda packages are resolved for x86_64 and aarch64 only, and this is {other}"
                )));
            }
        };
        let prefix = install::prefix(host, request.cell.as_deref())?;
        Ok(Self {
            installed: record::installed(host, &prefix)?,
            prefix,
            platform,
            exclude_newer: request.exclude_newer,
            virtual_packages: virtual_packages::of_target(host, &request.facts)?,
            subdirs: channels
                .iter()
                .map(|channel| Subdir::both(host, channel, platform))
                .collect::<Result<Vec<_>>>()?
                .into_iter()
                .flatten()
                .collect(),
            channels: channels.into_iter().map(Into::into).collect(),
            unsorted: HashMap::new(),
            sorted: HashMap::new(),
            newest: HashMap::new(),
        })
    }

    /// The kernel is left out, since it differs between machines that run one image.
    pub fn summary(&self) -> BTreeMap<String, String> {
        let stated = ["__glibc", "__cuda"]
            .into_iter()
            .filter_map(|name| Some((name.to_owned(), self.virtual_packages.get(name)?.version.clone())));
        stated.chain([("subdir".into(), self.platform.into())]).collect()
    }

    pub fn state(&self) -> String {
        let pages: Vec<_> = self.subdirs.iter().map(|subdir| (&subdir.url, &subdir.page.sha256)).collect();
        fingerprint(
            serde_json::json!([pages, self.installed, self.virtual_packages, self.prefix]).to_string(),
        )
    }

    fn unsorted(&mut self, host: &Host, name: &str) -> Result<Arc<Vec<Build>>> {
        if let Some(known) = self.unsorted.get(name) {
            return Ok(known.clone());
        }
        let build = |record: Record, standing, subdir, priority| {
            Some(Build {
                version: record.version.parse().ok()?,
                record,
                standing,
                subdir,
                priority,
                reach: Vec::new(),
            })
        };
        let mut builds: Vec<Build> = Vec::new();
        for (position, subdir) in self.subdirs.iter_mut().enumerate() {
            let priority =
                self.channels.iter().position(|channel| *channel == subdir.channel).unwrap_or_default();
            // A later channel is used only if the first that has the package will not do.
            let is_in_time =
                |build: &&Build| Candidate::too_new(build.record.built(), self.exclude_newer).is_none();
            let is_outranked = builds.iter().find(is_in_time).is_some_and(|first| first.priority < priority);
            let standing = if is_outranked { Standing::LastResort } else { Standing::Available };
            let mut records = subdir.records(host, name)?;
            records.sort_by_cached_key(|build| {
                (build.version.clone(), build.build.clone(), !build.file.ends_with(".conda"))
            });
            records.dedup_by(|later, first| later.is_same_build(first));
            builds.extend(
                records.into_iter().filter_map(|record| build(record, standing, Some(position), priority)),
            );
        }
        if let Some(record) = self.installed.get(name) {
            match builds.iter_mut().find(|build| build.record.is_same_build(record)) {
                Some(same) => same.standing = Standing::Installed,
                None => builds.extend(build(
                    record.clone(),
                    Standing::Installed,
                    None,
                    builds.first().map_or(0, |first| first.priority),
                )),
            }
        }
        if let Some(package) = self.virtual_packages.get(name) {
            let mut record = Record::default();
            record.version.clone_from(&package.version);
            record.build.clone_from(&package.build);
            builds = Vec::from_iter(build(record, Standing::Virtual, None, 0));
        }
        Ok(self.unsorted.entry(name.into()).or_insert(builds.into()).clone())
    }

    /// The builds of a package, best first.
    pub fn builds(&mut self, host: &Host, name: &str) -> Result<Arc<Vec<Build>>> {
        if let Some(known) = self.sorted.get(name) {
            return Ok(known.clone());
        }
        let mut builds = self.unsorted(host, name)?.to_vec();
        order::sort(&mut builds, |spec| {
            if !self.newest.contains_key(spec) {
                let (all, parsed) = (self.unsorted(host, name_of(spec))?, parse(spec).ok());
                let fitting =
                    all.iter().filter(|build| parsed.as_ref().is_some_and(|spec| fits(spec, build)));
                self.newest.insert(spec.into(), fitting.map(|build| &build.version).max().cloned());
            }
            Ok(self.newest[spec].clone())
        })?;
        Ok(self.sorted.entry(name.into()).or_insert(builds.into()).clone())
    }

    /// The builds that a spec accepts, of one channel if that is given.
    pub fn requirement(&mut self, host: &Host, spec: &str, channel: Option<&str>) -> Result<Requirement> {
        let (parsed, name) = (parse(spec)?, name_of(spec).to_lowercase());
        let builds = self.builds(host, &name)?;
        let is_from = |build: &Build, channel| {
            build.subdir.is_none_or(|subdir| self.subdirs[subdir].channel == channel)
        };
        let mut matches = Matches::among(name, &builds, |build| {
            fits(&parsed, build) && channel.is_none_or(|channel| is_from(build, channel))
        });
        if channel.is_some() {
            matches.admits.clone_from(&matches.candidates);
        }
        Ok(Requirement::new(spec, [matches]))
    }
}

fn parse(spec: &str) -> Result<MatchSpec> {
    MatchSpec::from_str(spec, ParseStrictness::Lenient)
        .map_err(|cause| Error::bad_input(format!("`{spec}` is not a valid conda spec")).because(cause))
}

fn fits(spec: &MatchSpec, build: &Build) -> bool {
    spec.version.as_ref().is_none_or(|wanted| wanted.matches(&build.version))
        && spec.build.as_ref().is_none_or(|wanted| wanted.matches(&build.record.build))
        && spec.build_number.as_ref().is_none_or(|wanted| wanted.matches(&build.record.build_number))
}

impl CondaRepository {
    /// The files of a package and of those among `picks` that it needs.
    fn files_to_run(&mut self, host: &Host, package: &str, picks: &[(String, usize)]) -> Result<Vec<Packed>> {
        let mut files = Vec::new();
        let mut unreached = Vec::from_iter(picks);
        let mut pending = vec![package.to_owned()];
        while let Some(name) = pending.pop() {
            let Some(position) = unreached.iter().position(|(picked, _)| *picked == name) else { continue };
            let (_, index) = *unreached.remove(position);
            let record = &self.builds(host, &name)?[index].record;
            pending.extend(record.depends.iter().map(|spec| super::record::name_of(spec).to_owned()));
            let artifact = resolve::Repository::describe(self, host, &name, index)?.package.artifact;
            files.push(Packed::new(artifact, record.file.ends_with(".conda").then_some("pkg-*.tar.zst")));
        }
        Ok(files)
    }
}

impl resolve::Repository for CondaRepository {
    fn candidates(&mut self, host: &Host, name: &str) -> Result<Vec<Candidate>> {
        let exclude_newer = self.exclude_newer;
        let candidate = |build: &Build| {
            let mut candidate = Candidate::new(&build.record.version, build.standing);
            candidate.build.clone_from(&build.record.build);
            if build.standing != Standing::Installed {
                candidate.unusable = Candidate::too_new(build.record.built(), exclude_newer);
            }
            candidate
        };
        Ok(self.builds(host, name)?.iter().map(candidate).collect())
    }

    fn relations(&mut self, host: &Host, name: &str, index: usize) -> Result<Relations> {
        let builds = self.builds(host, name)?;
        let mut relations = Relations::default();
        let Record { depends, constrains, .. } = &builds[index].record;
        if let Some(error) = depends.iter().chain(constrains).find_map(|spec| parse(spec).err()) {
            relations.unusable = Some(format!("cannot be used: {}", error.message));
            return Ok(relations);
        }
        // The target is always there, so a constraint on it is as good as a dependency.
        let (on_target, on_packages): (Vec<_>, Vec<_>) =
            constrains.iter().partition(|spec| self.virtual_packages.contains_key(name_of(spec)));
        for spec in depends.iter().chain(on_target) {
            relations.requires.push(self.requirement(host, spec, None)?);
        }
        // conda and mamba add this dependency themselves, and later pip phases count on it.
        if name == "python" && !self.builds(host, "pip")?.is_empty() {
            relations.requires.push(self.requirement(host, "pip", None)?);
        }
        for spec in on_packages {
            let (parsed, other) = (parse(spec)?, name_of(spec).to_lowercase());
            let outside = Matches::among(&other, &self.builds(host, &other)?, |build| !fits(&parsed, build));
            relations.forbids.push(Requirement::new(other, [outside]).sparing(spec));
        }
        Ok(relations)
    }

    fn describe(&mut self, host: &Host, name: &str, index: usize) -> Result<Description> {
        let builds = self.builds(host, name)?;
        let Build { record, subdir, .. } = &builds[index];
        let subdir = &mut self.subdirs
            [subdir.ok_or_else(|| Error::new(format!("No channel has `{name}` {}", record.version)))?];
        let url = subdir.url_of(host, &record.file)?;
        // A channel's URL may hold credentials, and its last part is its name.
        let channel = subdir
            .channel
            .trim_end_matches('/')
            .rsplit('/')
            .next()
            .filter(|_| subdir.channel.contains("://"))
            .unwrap_or(&subdir.channel);
        let kind = if record.file.ends_with(".conda") { "conda" } else { "tar.bz2" };
        let package =
            LockedPackage::new(name, &record.version, Artifact::file(url, record.sha256.as_deref()))
                .with("build", &record.build)
                .with("channel", channel)
                .with_purl(
                    super::PURL_TYPE,
                    name,
                    &[
                        ("build", &record.build),
                        ("channel", channel),
                        ("subdir", &subdir.name),
                        ("type", kind),
                    ],
                );
        let mut description = Description::binary(package);
        description.is_undated = record.built().is_none();
        Ok(description)
    }

    fn review(&mut self, host: &Host, picks: &[(String, usize)]) -> Result<Review> {
        let mut review = Review::default();
        for (name, index) in picks {
            let mut facts = facts::of(name, &self.builds(host, name)?, *index, &self.prefix);
            if name == "python" {
                let files = self.files_to_run(host, name, picks)?;
                facts.iter_mut().for_each(|fact| fact.files.clone_from(&files));
            }
            review.facts.extend(facts);
        }
        Ok(review)
    }
}
