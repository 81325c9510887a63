//! Resolves conda packages against their channels' repodata.

mod build;
mod catalog;
mod facts;
mod flavour;
mod installed;
mod json_stream;
mod order;
mod owners;
mod pins;
pub mod python_names;
mod record;
mod repodata;
mod repository;
mod shards;
mod specs;
mod subdir;
mod virtual_packages;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use underlay_plugin_api::automatic::conda_root;
use underlay_plugin_api::resolve::{
    Candidate, Demand, Fact, Inventory, Opened, Request, SourceAdapter, Transaction, restyle,
};
use underlay_plugin_api::{Access, Host, Result, Value};

use self::catalog::Catalog;
pub use self::installed::Installed;
use self::repository::CondaRepository;
use crate::condarc::Condarc;
use crate::section::Section;
use crate::{channels, install, locked};

const PURL_TYPE: &str = "conda";

fn versions_in(host: &Host, prefix: &Path) -> Result<BTreeMap<String, String>> {
    let installed = Installed::all(host, prefix)?;
    installed.iter().map(|(name, package)| Ok((name.clone(), package.record()?.version.0.into()))).collect()
}

pub struct Adapter;

impl SourceAdapter for Adapter {
    type Section = Section;
    type Repository = CondaRepository;
    const STAGE: u32 = 1;
    const HAS_CELLS: bool = true;
    const TARGET_FILES: &'static [&'static str] =
        &["*/conda-meta/*", "*condarc*", "*mambarc*", "*/libc.so.6"];

    fn open(&self, host: &Host, request: Request<Section>) -> Result<(CondaRepository, Opened)> {
        let mut catalog = Catalog::open(host, &request)?;
        let installed = Vec::from_iter(catalog.installed.keys().cloned());
        let listed =
            request.sections().flat_map(|(_, section)| &section.packages).map(|package| &package.name);
        let wanted = listed.chain(&installed).map(|name| catalog.specs.id_of(name)).collect();
        catalog.prefetch_reachable(host, wanted)?;

        let mut repository = CondaRepository::new(catalog, request.has_later_stage);
        let mut opened = Opened::default();
        opened.purl_type = Some(PURL_TYPE.into());
        opened.has_cheap_relations = true;
        opened.honours_exclude_newer = true;
        for (phase, section) in request.sections() {
            for (entry, package) in section.packages.iter().enumerate() {
                let channel = package.channel.as_deref();
                let mut demand = Demand::new(
                    phase,
                    Some(entry),
                    repository.requirement(host, &package.spec_as_read_by(section.binary), channel)?,
                );
                demand.requirement.text = package.spec(channel);
                demand.unpinned = package
                    .unpinned_spec()
                    .map(|spec| repository.requirement(host, &spec, channel))
                    .transpose()?;
                opened.demands.push(demand);
            }
        }
        // conda keeps the whole environment working, and not only what was asked for.
        for name in installed {
            opened.demands.push(Demand::new(0, None, repository.requirement(host, &name, None)?));
        }
        opened.target = repository.catalog.summary();
        opened.state = Some(repository.catalog.state());
        Ok((repository, opened))
    }

    fn survey(&self, host: &Host, cell: Option<&str>) -> Result<BTreeMap<String, String>> {
        versions_in(host, &install::prefix(host, cell)?)
    }

    /// That of the declared root, or else of the usual one of conda's images.
    fn inventory(&self, host: &Host) -> Result<Inventory> {
        let root = conda_root(host)?.unwrap_or_else(|| "/opt/conda".into());
        Ok(Inventory::new(PURL_TYPE, versions_in(host, &root)?))
    }

    fn installed_facts(&self, host: &Host) -> Result<Vec<Fact>> {
        let mut prefixes = Vec::from_iter(conda_root(host)?);
        for cell in BTreeSet::from_iter(
            host.earlier_sections::<Section>("conda")?.into_iter().flat_map(|section| section.cell),
        ) {
            prefixes.push(host.target()?.cell(&cell));
        }
        let mut facts = Vec::new();
        for prefix in prefixes {
            for package in Installed::all(host, &prefix)?.values() {
                facts.extend(facts::of_installed(host, &prefix, package)?);
            }
        }
        Ok(facts)
    }

    /// A locked install may well do without the settings, so a mistake in them is an error only to a solve.
    fn private_urls(&self, host: &Host) -> Result<Vec<String>> {
        let mut condarc =
            Condarc::read(host).inspect_err(|error| host.warn(error.to_string())).unwrap_or_default();
        let mut urls = channel_urls(host, &condarc)?;
        urls.extend(condarc.addresses().map(std::mem::take).filter(|text| text.contains("://")));
        Ok(urls)
    }

    fn access(&self, host: &Host) -> Result<Access> {
        let condarc = Condarc::read(host).unwrap_or_default();
        let mut access = condarc.access(host)?;
        if condarc.trusts_any_certificate() {
            for channel in channel_urls(host, &condarc)? {
                let url = url::Url::parse(&host.mirrored(&channel)?).ok();
                access.unchecked_hosts.extend(url.as_ref().and_then(url::Url::host_str).map(Into::into));
            }
        }
        Ok(access)
    }

    fn owners(&self, host: &Host, paths: &[PathBuf]) -> Result<BTreeMap<PathBuf, String>> {
        owners::of(host, paths)
    }

    fn install_locked(&self, host: &Host, section: Option<&Section>, transaction: &Transaction) -> Result {
        locked::install(host, section, transaction)
    }

    fn entry(&self, name: &str, spec: Option<&str>) -> Value {
        let (channel, name) =
            name.rsplit_once("::").map_or((None, name), |(channel, name)| (Some(channel), name));
        let keys = [("name", Some(name)), ("version", spec), ("channel", channel)];
        keys.into_iter().filter_map(|(key, value)| Some((key, value?))).collect()
    }

    fn repin(&self, mut entry: Value, candidate: &Candidate) -> Value {
        let typed = entry["version"].as_str().unwrap_or("=").to_owned();
        let (version, build) = crate::section::split_build(&typed);
        let build_of =
            |typed: &str| if typed.contains('*') { typed.to_owned() } else { candidate.build.clone() };
        let suffix = build.map(|(separator, build)| format!("{separator}{}", build_of(build)));
        // Of alternatives, the last one moves.
        let (others, last) = version.split_at(version.rfind('|').map_or(0, |bar| bar + 1));
        entry["version"] =
            format!("{others}{}{}", restyle(last, &candidate.version), suffix.unwrap_or_default()).into();
        if let Some(build) = entry["build"].as_str().map(build_of) {
            entry["build"] = build.into();
        }
        entry
    }
}

/// The address of each channel of the sections so far.
fn channel_urls(host: &Host, condarc: &Condarc) -> Result<Vec<String>> {
    let mut urls = Vec::new();
    for channel in channels::in_use(host.earlier_sections::<Section>("conda")?.iter(), condarc) {
        urls.extend(channels::locate(host, condarc, channel)?.into_iter().map(|location| location.url));
    }
    Ok(urls)
}
