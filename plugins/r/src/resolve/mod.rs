//! Resolves R packages against CRAN-like repositories, archived versions included.

mod archive_list;
mod binary;
mod index;
mod installation;
mod interpreter;
mod owners;
mod repository;

use std::collections::BTreeMap;
use std::path::PathBuf;

use underlay_plugin_api::resolve::{
    Demand, Inventory, Opened, Request, SourceAdapter, Standing, Transaction,
};
use underlay_plugin_api::{Host, Result};

pub use self::index::Index;
pub use self::interpreter::BASE_PACKAGES;
use self::interpreter::Interpreter;
use self::repository::RRepository;
use crate::locked;
use crate::section::Section;

/// A plain install leaves this package behind, so a locked one does too.
const REMOTES: &str = "remotes";

const PURL_TYPE: &str = "cran";

pub struct Adapter;

impl SourceAdapter for Adapter {
    type Section = Section;
    type Repository = RRepository;
    const TARGET_FILES: &'static [&'static str] = &["*/DESCRIPTION", "*Renviron*", "*/bin/Rscript"];

    fn open(&self, host: &Host, request: Request<Section>) -> Result<(RRepository, Opened)> {
        let (r, mut opened) = (Interpreter::find(host, &request.facts)?, Opened::default());
        opened.target.insert("R".into(), r.version.clone());
        opened.purl_type = Some(PURL_TYPE.into());
        opened.honours_exclude_newer = true;
        (opened.base, opened.relies_on) = (r.base(), r.relies_on.clone());
        let mut repository = RRepository::open(host, r, &request)?;

        let is_listed_later = |name: &str, phase| {
            request.sections().any(|(later, section)| {
                later > phase && section.packages.iter().any(|package| package.name == name)
            })
        };
        for (phase, section) in request.sections().filter(|(_, section)| !section.packages.is_empty()) {
            let is_installed = request.phases[phase].is_installed;
            for (entry, package) in section.packages.iter().enumerate() {
                let mut demand = Demand::new(
                    phase,
                    Some(entry),
                    repository.requirement(host, &package.name, &package.bounds())?,
                );
                if !is_installed {
                    demand.unpinned = package
                        .version
                        .as_ref()
                        .map(|_| repository.requirement(host, &package.name, &[]))
                        .transpose()?;
                    demand.wants_newest = true;
                } else if is_listed_later(&package.name, phase)
                    || !repository.is_met_by(host, &demand.requirement, Standing::Installed)?
                {
                    continue;
                }
                opened.demands.push(demand);
            }
            let remotes = repository.requirement(host, REMOTES, &[])?;
            if !is_installed && repository.is_met_by(host, &remotes, Standing::Available)? {
                opened.demands.push(Demand::new(phase, None, remotes));
            }
        }
        Ok((repository, opened))
    }

    fn survey(&self, host: &Host, _cell: Option<&str>) -> Result<BTreeMap<String, String>> {
        interpreter::survey(host)
    }

    fn inventory(&self, host: &Host) -> Result<Inventory> {
        Ok(Inventory::new(PURL_TYPE, interpreter::inventory(host)?))
    }

    fn owners(&self, host: &Host, paths: &[PathBuf]) -> Result<BTreeMap<PathBuf, String>> {
        owners::of(host, paths)
    }

    fn install_locked(&self, host: &Host, section: Option<&Section>, transaction: &Transaction) -> Result {
        section.map_or(Ok(()), |section| locked::install(host, section, transaction))
    }
}
