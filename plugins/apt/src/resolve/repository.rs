//! What the target's repositories, its dpkg and the package file's own `.deb` files offer to a solve.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use underlay_plugin_api::resolve::{
    Artifact, LockedRepository, Packed, Request, Stanza, closest_names, fingerprint,
};
use underlay_plugin_api::{Error, Host, Result, Time};

use super::family::{Choice, Family, Viewpoint};
use super::index::{Index, Listing};
use super::installed::{Installed, Mentions};
use super::local::LocalPackage;
use super::priority::Preferences;
use super::record::{Record, atoms};
use crate::archive::{Archives, List};
use crate::config::{Config, access};
use crate::section::{Package, Section};

pub struct AptRepository {
    index: Index,
    /// Under a prefix, only what is installed counts.
    pub is_frozen: bool,
    pub installed: Installed,
    /// The native one first.
    architectures: Vec<String>,
    pub depended_on_by: Mentions,
    pub opposed_by: Mentions,
    pub built_from: Mentions,
    /// The installed and local packages that provide each name.
    pub provided_by: Mentions,
    pub preferences: Preferences,
    /// By key.
    pub local: BTreeMap<String, LocalPackage>,
    /// The sources of the installed packages that the file pins to another version.
    pub downgradable_sources: BTreeSet<String>,
    /// The keys whose recommendations are followed.
    pub recommending: BTreeSet<String>,
    /// The key that apt is foreseen to take for an item of a key's relations, where it has a choice.
    pub foreseen: HashMap<(String, String), String>,
    /// The keys that an `upgrade` asks for.
    pub upgrading: BTreeSet<String>,
    pub purl_type: String,
    /// That of each name that has none of its own in `viewpoints`.
    viewpoint: Viewpoint,
    viewpoints: HashMap<String, Viewpoint>,
    families: HashMap<String, Arc<Family>>,
}

fn has_prefix(host: &Host) -> Result<bool> {
    Ok(host.target()?.prefix.is_some())
}

impl AptRepository {
    pub fn open(host: &Host, request: &Request<Section>) -> Result<Self> {
        let planned =
            Vec::from_iter(request.sections().filter(|(phase, _)| !request.phases[*phase].is_installed));
        let mut repository = Self::with_sections(
            host,
            Installed::read(host)?,
            &planned,
            request.exclude_newer,
            has_prefix(host)?,
        )?;
        if !repository.is_frozen {
            repository.preferences.check_default_release(repository.lists())?;
        }
        for package in planned.iter().flat_map(|(_, section)| &section.packages) {
            let key = repository.key_of(package);
            let present = repository.installed.records.get(&key);
            let unwanted = present.filter(|record| !package.accepts(&record.version));
            repository.downgradable_sources.extend(unwanted.map(|record| record.source.clone()));
            if let Some(local) =
                LocalPackage::read(host, package, &request.locked)?.filter(|_| !repository.is_frozen)
            {
                repository.add_local(local)?;
            }
        }
        Ok(repository)
    }

    /// For work outside a solve. It has the repositories of the earlier phases.
    pub fn as_of_this_phase(host: &Host) -> Result<Self> {
        Self::with_earlier_sections(host, Installed::read(host)?, has_prefix(host)?)
    }

    /// The same with the archives' packages under a prefix too, for one that is only read.
    pub fn to_read_from(host: &Host) -> Result<Self> {
        Self::with_earlier_sections(host, Installed::read(host)?, false)
    }

    /// The same, with the packages that the machine's processor can run.
    pub fn for_the_machine(host: &Host) -> Result<Self> {
        let installed = Installed::read(host)?;
        let installed = if host.target()?.is_foreign() { installed.for_the_machine() } else { installed };
        Self::with_earlier_sections(host, installed, has_prefix(host)?)
    }

    fn with_earlier_sections(host: &Host, installed: Installed, is_frozen: bool) -> Result<Self> {
        host.use_access(access::read(host)?)?;
        let earlier: Vec<Section> = host.earlier_sections("apt")?;
        Self::with_sections(
            host,
            installed,
            &Vec::from_iter(earlier.iter().map(|section| (0, section))),
            None,
            is_frozen,
        )
    }

    /// With the sources that the target has now.
    pub fn as_installed(host: &Host) -> Result<Self> {
        host.use_access(access::read(host)?)?;
        Self::with_sections(host, Installed::read(host)?, &[], None, has_prefix(host)?)
    }

    fn with_sections(
        host: &Host,
        installed: Installed,
        planned: &[(usize, &Section)],
        exclude_newer: Option<Time>,
        is_frozen: bool,
    ) -> Result<Self> {
        let target = host.on_target();
        let config = Config::read(target)?;

        let mut architectures = IndexSet::from([installed.native.clone()]);
        architectures.extend(config.list("APT::Architectures"));
        architectures.extend(
            target.read("/var/lib/dpkg/arch")?.unwrap_or_default().split_whitespace().map(String::from),
        );
        architectures.extend(planned.iter().flat_map(|(_, section)| section.architectures.clone()));
        let architectures = Vec::from_iter(architectures);

        let apt_version = installed.records.get("apt").map_or("0", |apt| &apt.version);
        let archives =
            Archives { config: &config, architectures: &architectures, apt_version, planned, exclude_newer };
        Ok(Self {
            index: Index::new(if is_frozen { Vec::new() } else { archives.lists(host)? }),
            is_frozen,
            architectures,
            depended_on_by: installed.mentions(|record| &record.depends),
            opposed_by: installed.mentions(|record| &record.conflicts),
            built_from: installed.mentions(|record| &record.source),
            provided_by: installed.mentions(|record| &record.provides),
            installed,
            preferences: Preferences::read(host, &config)?,
            local: BTreeMap::new(),
            downgradable_sources: BTreeSet::new(),
            recommending: BTreeSet::new(),
            foreseen: HashMap::new(),
            upgrading: BTreeSet::new(),
            purl_type: purl_type(host)?,
            viewpoint: Viewpoint::AFTER_EVERY_PHASE,
            viewpoints: HashMap::new(),
            families: HashMap::new(),
        })
    }

    fn add_local(&mut self, local: LocalPackage) -> Result {
        let record = &local.record;
        if !self.has_architecture(record.home(&self.installed.native)) {
            return Err(Error::bad_input(format!(
                "The file of `{}` is for {}, and the target is {}",
                record.name, record.architecture, self.installed.native
            ))
            .hint("Name the right file, or add that one to `architectures`."));
        }
        let key = record.key(&self.installed.native);
        for provided in atoms(&record.provides) {
            self.provided_by.entry(provided.name.into()).or_default().insert(key.clone());
        }
        self.local.insert(key, local);
        Ok(())
    }

    pub fn has_architecture(&self, name: &str) -> bool {
        self.architectures.iter().any(|known| known == name)
    }

    /// The key that an entry means.
    pub fn key_of(&self, package: &Package) -> String {
        let name = package.bare_name().to_lowercase();
        match package.architecture().map(str::to_lowercase) {
            Some(foreign) if ![&self.installed.native, "all", "any", "native"].contains(&&*foreign) => {
                format!("{name}:{foreign}")
            }
            _ => name,
        }
    }

    /// Ranks the names that are not [fixed](Self::fix_viewpoint) as one phase would.
    pub fn look_from(&mut self, viewpoint: Viewpoint) {
        self.viewpoint = viewpoint;
        self.families.clear();
    }

    /// Keeps the present viewpoint for a key, whose version is chosen in that phase.
    pub fn fix_viewpoint(&mut self, key: &str) {
        self.viewpoints.insert(bare(key).into(), self.viewpoint.clone());
        self.families.remove(bare(key));
    }

    /// The native versions of a package that have a file, best first, whether or not one is installed.
    pub fn downloadable(&mut self, host: &Host, name: &str) -> Result<Vec<Choice>> {
        let Listing { records, .. } = self.index.look_up(host, name)?;
        let mut choices = Vec::new();
        for ranked in self.family(host, name)?.choices_of(name).iter().filter(|choice| !choice.is_removal()) {
            let is_same = |record: &Record| {
                record.version == ranked.record.version && record.key(&self.installed.native) == name
            };
            let is_checked =
                |list: usize, record: &Record| self.lists()[list].is_trusted && record.sha256.is_some();
            if let Some((list, record)) =
                records.iter().find(|(list, record)| is_same(record) && is_checked(*list, record))
            {
                choices.push(Choice {
                    candidate: ranked.candidate.clone(),
                    record: record.clone(),
                    lists: vec![*list],
                });
            }
        }
        Ok(choices)
    }

    /// The files that a package installs.
    pub fn files(&self, choice: &Choice) -> Packed {
        Packed::new(self.artifact(choice), Some("data.tar*"))
    }

    pub fn lists(&self) -> &[List] {
        &self.index.lists
    }

    /// The names of the repositories' and the installed packages that a pattern matches.
    pub fn names_matching(&mut self, host: &Host, pattern: &str) -> Result<BTreeSet<String>> {
        let pattern = wildmatch::WildMatch::new(pattern);
        let installed = self.installed.records.values().map(|record| record.name.as_str());
        Ok(self
            .index
            .names(host)?
            .into_iter()
            .chain(installed)
            .filter(|name| pattern.matches(name))
            .map(Into::into)
            .collect())
    }

    /// The names that may have been meant by a key. Debian puts a language or `lib` before many a project's name.
    pub fn names_like(&mut self, host: &Host, key: &str) -> Result<Vec<String>> {
        let name = bare(key);
        let mut names = self.index.names(host)?;
        names.extend(self.installed.records.values().map(|record| record.name.as_str()));
        // Under a prefix the lists are not read, and a name that they have is only lacking for this architecture.
        if self.is_frozen || names.contains(name) {
            return Ok(Vec::new());
        }
        let guesses = [
            format!("python3-{}", name.trim_start_matches("python-")),
            format!("r-cran-{name}"),
            format!(
                "lib{}-dev",
                name.trim_start_matches("lib").trim_end_matches("-devel").trim_end_matches("-dev")
            ),
        ];
        Ok(closest_names(name, &guesses, names))
    }

    /// One for each address. The files of all its suites were there when the last of them changed.
    pub fn locked_repositories(&self) -> Vec<LockedRepository> {
        let mut by_url: IndexMap<&str, LockedRepository> = IndexMap::new();
        // One with no date has no past to find, and the time of this run would make each lockfile differ.
        let is_worth_keeping = |list: &&List| list.date.is_some() || !list.repository.mirrors.is_empty();
        for List { repository, .. } in self.lists().iter().filter(is_worth_keeping) {
            let known = by_url.entry(&repository.url).or_insert_with(|| repository.clone());
            known.as_of = known.as_of.max(repository.as_of);
            known.snapshots = known.snapshots.take().or_else(|| repository.snapshots.clone());
        }
        by_url.into_values().collect()
    }

    pub fn state(&self) -> String {
        let lists = serde_json::to_string(self.lists()).unwrap_or_default();
        let local = Vec::from_iter(self.local.values().map(|local| &local.artifact));
        fingerprint(format!(
            "{lists} {local:?} {} {:?} {:?} {}",
            self.installed.fingerprint, self.architectures, self.preferences, self.purl_type
        ))
    }

    /// The family of a name or a key.
    pub fn family(&mut self, host: &Host, key: &str) -> Result<Arc<Family>> {
        let name = bare(key);
        if let Some(known) = self.families.get(name) {
            return Ok(known.clone());
        }
        let listing = self.index.look_up(host, name)?;
        let viewpoint = self.viewpoints.get(name).unwrap_or(&self.viewpoint);
        let family = Arc::new(Family::arrange(self, name, listing, viewpoint));
        self.families.insert(name.into(), family.clone());
        Ok(family)
    }

    pub fn local_of(&self, choice: &Choice) -> Option<&LocalPackage> {
        self.local.get(&choice.record.key(&self.installed.native)).filter(|_| choice.is_local())
    }

    pub fn artifact(&self, choice: &Choice) -> Artifact {
        if let Some(local) = self.local_of(choice) {
            return local.artifact.clone();
        }
        let url = choice.lists.first().map(|position| self.lists()[*position].url_of(&choice.record.file));
        Artifact::file(url.unwrap_or_default(), choice.record.sha256.as_deref())
    }
}

pub fn bare(key: &str) -> &str {
    key.split(':').next().unwrap_or(key)
}

pub fn purl_type(host: &Host) -> Result<String> {
    let os = host.on_target().read("/etc/os-release")?.unwrap_or_default().replace('=', ":");
    Ok(format!("deb/{}", Stanza(&os).get("ID").unwrap_or("debian").trim_matches('"')))
}
