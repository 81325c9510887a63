//! The builds of each package, from the channels, the environment and the target itself.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use rattler_conda_types::VersionWithSource;
use underlay_plugin_api::resolve::{Artifact, Candidate, LockedPackage, Request, Standing, fingerprint};
use underlay_plugin_api::{Error, Host, Result, Time, in_parallel, json};

use super::build::{self, Build};
use super::installed::Installed;
use super::order::{self, Reach};
use super::pins::Pin;
use super::record::{Record, Text};
use super::specs::{SpecId, Specs};
use super::subdir::Subdir;
use super::virtual_packages::{self, VirtualPackage};
use crate::condarc::Condarc;
use crate::section::Section;
use crate::{channels, install};

const DOWNLOADS_AT_ONCE: usize = 16;

pub type Builds = Arc<[Arc<Build>]>;

pub struct Catalog {
    pub prefix: PathBuf,
    pub installed: BTreeMap<String, Installed>,
    /// The traits of the target, which packages name as if they were packages.
    pub virtual_packages: BTreeMap<String, VirtualPackage>,
    pub exclude_newer: Option<Time>,
    pub pins: Vec<Pin>,
    pub specs: Specs,
    pub subdirs: Vec<Subdir>,
    platform: &'static str,
    prefetched: HashSet<Arc<str>>,
    newest_first: HashMap<String, Builds>,
    best_first: HashMap<String, Builds>,
    pub(super) reaches: HashMap<SpecId, Reach>,
}

impl Catalog {
    pub fn open(host: &Host, request: &Request<Section>) -> Result<Self> {
        let platform = match host.target()?.architecture.as_str() {
            "x86_64" => "linux-64",
            "aarch64" => "linux-aarch64",
            other => {
                return Err(Error::new(format!(
                    "conda packages are resolved for x86_64 and aarch64 only, and this is {other}"
                )));
            }
        };
        let condarc = Condarc::read(host)?;
        let mut subdirs: Vec<Subdir> = Vec::new();
        let sections = request.sections().map(|(_, section)| section);
        for (priority, channel) in channels::in_use(sections, &condarc).into_iter().enumerate() {
            for location in channels::locate(host, &condarc, channel)? {
                subdirs.extend(Subdir::both(host, channel, priority, &location, platform)?);
            }
        }
        let prefix = install::prefix(host, request.cell.as_deref())?;
        let mut specs = Specs::default();
        Ok(Self {
            installed: Installed::all(host, &prefix)?,
            pins: Pin::all(host, &prefix, &condarc, &mut specs)?,
            prefix,
            virtual_packages: virtual_packages::of_target(host, &request.facts)?,
            exclude_newer: request.exclude_newer,
            specs,
            subdirs,
            platform,
            prefetched: HashSet::new(),
            newest_first: HashMap::new(),
            best_first: HashMap::new(),
            reaches: HashMap::new(),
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
        let pages = Vec::from_iter(
            self.subdirs.iter().map(|subdir| (&subdir.url, &subdir.page.sha256, subdir.priority)),
        );
        let installed = Vec::from_iter(self.installed.values().map(Installed::fingerprint));
        let pins = Vec::from_iter(self.pins.iter().map(|pin| self.specs.text(pin.spec)));
        fingerprint(json!([pages, installed, pins, self.virtual_packages, self.prefix]).to_string())
    }

    fn is_sharded(&self) -> bool {
        self.subdirs.iter().any(|subdir| subdir.is_sharded)
    }

    /// Fetches the shards of some specs together, where the solver would ask for one after another.
    pub fn prefetch(&mut self, host: &Host, specs: impl IntoIterator<Item = SpecId>) -> Result {
        if !self.is_sharded() {
            return Ok(());
        }
        let names = specs.into_iter().map(|spec| self.specs.name(spec));
        let unread = Vec::from_iter(names.filter(|name| self.prefetched.insert(Arc::clone(name))));
        let wanted = Vec::from_iter(
            unread.iter().flat_map(|name| self.subdirs.iter().map(move |subdir| (name, subdir))),
        );
        in_parallel(&wanted, DOWNLOADS_AT_ONCE, |(name, subdir)| subdir.prepare(host, name)).map(drop)
    }

    /// The same for all that those specs lead to, one level after another.
    pub fn prefetch_reachable(&mut self, host: &Host, mut level: HashSet<SpecId>) -> Result {
        let mut seen = level.clone();
        while self.is_sharded() && !level.is_empty() {
            self.prefetch(host, level.iter().copied())?;
            let mut constraints = HashSet::new();
            for spec in std::mem::take(&mut level) {
                let Ok(parsed) = self.specs.parsed(spec) else { continue };
                let builds = self.newest_first(host, &self.specs.name(spec).clone())?;
                for build in build::fitting(&parsed, &builds).map(|position| &builds[position]) {
                    level.extend(build.depends.iter().filter(|needed| seen.insert(**needed)));
                    constraints.extend(&build.constrains);
                }
            }
            self.prefetch(host, constraints)?;
        }
        Ok(())
    }

    /// The builds of a package, best first.
    pub fn builds(&mut self, host: &Host, name: &str) -> Result<Builds> {
        if let Some(known) = self.best_first.get(name) {
            return Ok(known.clone());
        }
        let mut builds = self.newest_first(host, name)?.to_vec();
        order::sort(host, self, &mut builds)?;
        Ok(self.best_first.entry(name.into()).or_insert(builds.into()).clone())
    }

    pub fn newest_first(&mut self, host: &Host, name: &str) -> Result<Builds> {
        if let Some(known) = self.newest_first.get(name) {
            return Ok(known.clone());
        }
        let mut builds = self.read(host, name)?;
        builds.sort_by(|a, b| order::compare_versions(b, a));
        Ok(self.newest_first.entry(name.into()).or_insert(builds.into_iter().map(Arc::new).collect()).clone())
    }

    fn read(&mut self, host: &Host, name: &str) -> Result<Vec<Build>> {
        let mut versions = Versions::default();
        let specs = &mut self.specs;
        let mut build_of = |record: Record, standing: Standing| {
            let version = versions.parse(&record.version.0)?;
            Some(Build::new(record, version, standing, specs))
        };
        if name.starts_with("__")
            && let Some(VirtualPackage { version, build }) = self.virtual_packages.get(name)
        {
            let mut record = Record::default();
            record.version = Text(version.into());
            record.build = Text(build.into());
            return Ok(Vec::from_iter(build_of(record, Standing::Virtual)));
        }

        let mut builds: Vec<Build> = Vec::new();
        for (position, subdir) in self.subdirs.iter().enumerate() {
            // A later channel is used only if the first that has the package will not do.
            let is_in_time = |build: &&Build| Candidate::too_new(build.built(), self.exclude_newer).is_none();
            let is_outranked =
                builds.iter().find(is_in_time).is_some_and(|first| first.priority < subdir.priority);
            let standing = if is_outranked { Standing::LastResort } else { Standing::Available };
            let mut own = Vec::new();
            subdir.for_each_record(host, name, &mut |file, record| {
                own.extend(build_of(record, standing).map(|mut build| {
                    build.file = file.into();
                    build.subdir = Some(position);
                    build.priority = subdir.priority;
                    build
                }));
            })?;
            // Of one build in both formats, the zipped one counts.
            own.sort_by(|a, b| {
                (a.version.as_str(), &a.build, !a.is_zipped()).cmp(&(
                    b.version.as_str(),
                    &b.build,
                    !b.is_zipped(),
                ))
            });
            own.dedup_by(|later, first| later.is_same(first));
            builds.extend(own);
        }

        let record = self.installed.get(name).map(Installed::record).transpose()?;
        if let Some(mut installed) = record.and_then(|record| build_of(record, Standing::Installed)) {
            installed.priority = builds.first().map_or(0, |first| first.priority);
            match builds.iter_mut().find(|build| build.is_same(&installed)) {
                Some(same) => same.standing = Standing::Installed,
                None => builds.push(installed),
            }
        }
        Ok(builds)
    }

    /// A build as a lockfile has it.
    pub fn locked(&self, host: &Host, name: &str, build: &Build) -> Result<LockedPackage> {
        let version = build.version.as_str();
        let (url, channel, subdir) = match build.subdir.map(|position| &self.subdirs[position]) {
            Some(subdir) => (subdir.url_of(host, &build.file)?, subdir.label.clone(), subdir.name.clone()),
            None => {
                let origin = self.installed.get(name).map(Installed::origin).transpose()?;
                let url = origin.and_then(|origin| origin.url);
                let url =
                    url.ok_or_else(|| Error::not_found(format!("No channel has `{name}` {version}")))?;
                let mut parts = url.rsplitn(3, '/').skip(1);
                let subdir = parts.next().unwrap_or_default().into();
                let channel = channels::label_of(parts.next().unwrap_or_default()).into();
                (url, channel, subdir)
            }
        };
        let kind = if url.ends_with(".conda") { "conda" } else { "tar.bz2" };
        let qualifiers =
            [("build", &*build.build), ("channel", &channel), ("subdir", &subdir), ("type", kind)];
        Ok(LockedPackage::new(name, version, Artifact::file(url, build.sha256.as_deref()))
            .with("build", &build.build)
            .with("channel", &channel)
            .with_purl(super::PURL_TYPE, name, &qualifiers))
    }
}

/// The versions of one package, each parsed once.
#[derive(Default)]
struct Versions(HashMap<String, Option<Arc<VersionWithSource>>>);

impl Versions {
    fn parse(&mut self, text: &str) -> Option<Arc<VersionWithSource>> {
        if let Some(known) = self.0.get(text) {
            return known.clone();
        }
        self.0.entry(text.into()).or_insert(text.parse().ok().map(Arc::new)).clone()
    }
}
