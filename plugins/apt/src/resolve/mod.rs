//! Resolves apt packages against the target's sources, the file's `repos` and the dpkg state.

mod contents;
mod demands;
mod facts;
mod index;
mod installed;
mod lists;
mod packaged_file;
mod priority;
mod record;
mod relations;
mod repository;
mod separate_target;
mod unpacked;

use std::collections::BTreeMap;

pub use contents::FileOwners;
pub use packaged_file::PackagedFile;
use underlay_plugin_api::resolve::{Opened, Request, SourceAdapter, Transaction};
use underlay_plugin_api::{Host, Result, Value, conventions, json};
pub use unpacked::{UnpackedGit, UnpackedPackage};

use self::installed::Installed;
use self::repository::AptRepository;
use crate::section::Section;
use crate::{locked, sources};

pub struct Adapter;

impl SourceAdapter for Adapter {
    type Section = Section;
    type Repository = AptRepository;
    const STAGE: u32 = 0;
    const SUPPLIES: &'static [&'static str] = &[conventions::BUILD_TOOLS, conventions::BUILD_PACKAGES];

    fn open(&self, host: &Host, request: Request<Section>) -> Result<(AptRepository, Opened)> {
        let planned = request
            .phases
            .iter()
            .filter(|phase| !phase.is_installed)
            .filter_map(|phase| phase.section.as_ref());
        let mut repository = AptRepository::open(host, planned)?;
        let mut opened = Opened::default();
        opened.demands = demands::of(host, &mut repository, &request)?;
        opened.target.insert("architecture".into(), repository.installed.native.clone());
        // Under a prefix nothing changes, so only the packages that are used matter.
        opened.is_whole_base = !repository.is_frozen;
        if opened.is_whole_base {
            opened.base = repository.installed.versions();
        }
        opened.state = Some(repository.state());
        opened.purl_type = Some(repository.purl_type.clone());
        Ok((repository, opened))
    }

    fn survey(&self, host: &Host, _cell: Option<&str>) -> Result<BTreeMap<String, String>> {
        Ok(Installed::read(host)?.versions())
    }

    fn install_locked(&self, host: &Host, section: Option<&Section>, transaction: &Transaction) -> Result {
        locked::install(host, section, transaction)
    }

    fn private_urls(&self, host: &Host) -> Result<Vec<String>> {
        sources::private_urls(host)
    }

    fn entry(&self, name: &str, spec: Option<&str>) -> Value {
        spec.map_or_else(
            || json!({"name": name}),
            |spec| json!({"name": name, "version": spec.trim_start_matches('=')}),
        )
    }
}
