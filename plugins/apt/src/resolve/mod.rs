//! Resolves apt packages against the target's sources, the file's `repos` and the dpkg state.

mod answers;
mod contents;
mod demands;
mod drift;
mod facts;
mod family;
mod forecast;
mod index;
mod installed;
mod local;
mod obstacles;
pub mod owners;
mod packaged_file;
mod priority;
mod record;
mod relations;
mod repository;
mod scan;
mod unpacked;
mod upgrades;

use std::collections::BTreeMap;
use std::path::PathBuf;

pub use contents::FileOwners;
pub use local::LocalPackage;
pub use packaged_file::PackagedFile;
pub use repository::bare;
use underlay_plugin_api::resolve::{
    Candidate, Drift, DriftVerdict, Inventory, Opened, Request, SecurityUpgrade, SourceAdapter, Transaction,
};
use underlay_plugin_api::{Access, Host, Result, Value, conventions, json};
pub use unpacked::{UnpackedGit, UnpackedPackage};

use self::family::Viewpoint;
use self::installed::Installed;
use self::repository::AptRepository;
use crate::config::access;
use crate::section::{Section, UpgradeScope};
use crate::version::{self, Pin};
use crate::{database, locked};

/// What `upgrade` would take on the target as it is now.
pub fn pending_upgrades(
    host: &Host,
    scope: UpgradeScope,
    target_release: Option<&str>,
) -> Result<Vec<SecurityUpgrade>> {
    let mut repository = AptRepository::as_installed(host)?;
    repository.look_from(Viewpoint {
        target_release: target_release.map(Into::into),
        ..Viewpoint::AFTER_EVERY_PHASE
    });
    upgrades::pending(host, &mut repository, scope)
}

pub struct Adapter;

impl SourceAdapter for Adapter {
    type Section = Section;
    type Repository = AptRepository;
    const STAGE: u32 = 0;
    const SUPPLIES: &'static [&'static str] =
        &[conventions::BUILD_TOOLS, conventions::BUILD_PACKAGES, conventions::SYSTEM_PACKAGES];
    const TARGET_FILES: &'static [&'static str] = &[
        "/etc/apt/*",
        "/etc/passwd",
        "*/keyrings/*",
        "*/os-release",
        "*-sequoia.config",
        "/var/lib/apt/lists/*Release*",
        database::STATUS,
        "/var/lib/dpkg/arch",
        "/var/lib/dpkg/updates/*",
    ];

    fn open(&self, host: &Host, request: Request<Section>) -> Result<(AptRepository, Opened)> {
        let mut repository = AptRepository::open(host, &request)?;
        forecast::apply(host, &mut repository, &request)?;
        let mut opened = Opened::default();
        opened.demands = demands::of(host, &mut repository, &request)?;
        opened.target.insert("architecture".into(), repository.installed.native.clone());
        // Under a prefix nothing changes, so only the packages that are used matter.
        opened.is_whole_base = !repository.is_frozen;
        if opened.is_whole_base {
            opened.base = repository.installed.versions();
        }
        opened.honours_exclude_newer = true;
        opened.repositories = repository.locked_repositories();
        opened.state = Some(repository.state());
        opened.purl_type = Some(repository.purl_type.clone());
        Ok((repository, opened))
    }

    fn survey(&self, host: &Host, _cell: Option<&str>) -> Result<BTreeMap<String, String>> {
        Ok(Installed::read(host)?.versions())
    }

    fn inventory(&self, host: &Host) -> Result<Inventory> {
        if !host.on_target().exists(database::STATUS)? {
            return Ok(Inventory::default());
        }
        Ok(Inventory::new(repository::purl_type(host)?, Installed::read(host)?.versions()))
    }

    fn judge_drift(&self, host: &Host, drift: &Drift<Section>) -> Result<Option<DriftVerdict>> {
        drift::judge(host, drift).map(Some)
    }

    fn security_upgrades(&self, host: &Host) -> Result<Vec<SecurityUpgrade>> {
        if host.target()?.prefix.is_some() || !host.on_target().exists(database::STATUS)? {
            return Ok(Vec::new());
        }
        pending_upgrades(host, UpgradeScope::Security, None)
    }

    fn owners(&self, host: &Host, paths: &[PathBuf]) -> Result<BTreeMap<PathBuf, String>> {
        owners::of(host, paths)
    }

    fn install_locked(&self, host: &Host, section: Option<&Section>, transaction: &Transaction) -> Result {
        locked::install(host, section, transaction)
    }

    fn access(&self, host: &Host) -> Result<Access> {
        access::read(host)
    }

    fn repin(&self, mut entry: Value, candidate: &Candidate) -> Value {
        entry["version"] =
            Pin(entry["version"].as_str().unwrap_or_default()).moved_to(&candidate.version).into();
        entry
    }

    fn repin_for_all(&self, mut entry: Value, candidates: &[Candidate]) -> Option<Value> {
        entry["version"] =
            version::pin_for_rebuilds(candidates.iter().map(|build| build.version.as_str()))?.into();
        Some(entry)
    }

    fn entry(&self, name: &str, spec: Option<&str>) -> Value {
        spec.map_or_else(
            || json!({"name": name}),
            |spec| json!({"name": name, "version": spec.trim_start_matches('=')}),
        )
    }
}
