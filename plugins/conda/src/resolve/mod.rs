//! Resolves conda packages against their channels' repodata.

mod channel;
mod facts;
mod order;
pub mod record;
mod repository;
mod virtual_packages;

use std::collections::BTreeMap;

use underlay_plugin_api::resolve::{Candidate, Demand, Opened, Request, SourceAdapter, Transaction, restyle};
use underlay_plugin_api::{Host, Result, Value};

use self::repository::CondaRepository;
use crate::section::Section;
use crate::{install, locked};

const PURL_TYPE: &str = "conda";

pub struct Adapter;

impl SourceAdapter for Adapter {
    type Section = Section;
    type Repository = CondaRepository;
    const STAGE: u32 = 1;
    const HAS_CELLS: bool = true;

    fn open(&self, host: &Host, request: Request<Section>) -> Result<(CondaRepository, Opened)> {
        let (mut repository, mut opened) = (CondaRepository::open(host, &request)?, Opened::default());
        opened.purl_type = Some(PURL_TYPE.into());
        opened.honours_exclude_newer = true;
        for (phase, section) in request.sections() {
            for (entry, package) in section.packages.iter().enumerate() {
                let channel = package.channel.as_deref();
                let mut demand = Demand::new(
                    phase,
                    Some(entry),
                    repository.requirement(host, &package.spec(None), channel)?,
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
        for name in repository.installed.keys().cloned().collect::<Vec<_>>() {
            opened.demands.push(Demand::new(0, None, repository.requirement(host, &name, None)?));
        }
        opened.target = repository.summary();
        opened.state = Some(repository.state());
        Ok((repository, opened))
    }

    fn survey(&self, host: &Host, cell: Option<&str>) -> Result<BTreeMap<String, String>> {
        let installed = record::installed(host, &install::prefix(host, cell)?)?;
        Ok(installed.into_iter().map(|(name, record)| (name, record.version)).collect())
    }

    fn install_locked(&self, host: &Host, _section: Option<&Section>, transaction: &Transaction) -> Result {
        locked::install(host, transaction)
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
