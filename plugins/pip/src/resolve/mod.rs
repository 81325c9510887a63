//! Resolves Python packages against pip's indexes, for a Python that need not be installed yet.

mod access;
mod asker;
pub mod bound;
mod brought;
mod catalog;
mod constraints;
mod direct;
mod installation;
mod listing;
pub mod metadata;
mod owners;
mod probe;
mod project;
mod python;
mod repository;
mod requirement;
mod requirement_parts;
pub mod settings;
mod simple;
mod solver_name;
mod source;
mod source_files;
mod speculate;
mod spelling;
mod tags;

use std::collections::BTreeMap;
use std::path::PathBuf;

use underlay_plugin_api::conventions::PIP_TOOL;
use underlay_plugin_api::resolve::{
    Addition, Candidate, HeadStart, Inventory, Opened, Request, SourceAdapter, Transaction, restyle,
};
use underlay_plugin_api::{Access, Host, Result, Value};

use self::catalog::Catalog;
pub use self::python::Python;
use self::repository::PipRepository;
pub use self::requirement::{Requirement, is_marker, normal_name};
use self::settings::Settings;
use crate::environment::Environment;
use crate::locked;
use crate::section::Section;

const PURL_TYPE: &str = "pypi";
/// Starts the environment marker that may follow a version.
const MARKER_START: char = ';';

pub struct Adapter;

impl SourceAdapter for Adapter {
    type Section = Section;
    type Repository = PipRepository;
    const SUPPLIES: &'static [&'static str] = &[PIP_TOOL];
    const HAS_CELLS: bool = true;
    const TARGET_FILES: &'static [&'static str] = &[
        "*.dist-info/METADATA",
        "*.egg-info",
        "*.egg-info/PKG-INFO",
        "*.egg-info/requires.txt",
        "*-packages/*.pth",
        "*/pip.conf",
        "*/pip/_internal/models/index.py",
        "/etc/*.crt",
        "*/pyvenv.cfg",
        "*/bin/python3*",
        "*/libpython3*.so.1.0",
        "*/lib*/python3*/site.py",
        "*/patchlevel.h",
        "*/libc.so.6",
    ];

    fn open(&self, host: &Host, request: Request<Section>) -> Result<(PipRepository, Opened)> {
        let mut repository = PipRepository::new(Catalog::open(host, &request)?, request.forbids_builds);
        let opened = repository.opened(host)?;
        Ok((repository, opened))
    }

    fn survey(&self, host: &Host, cell: Option<&str>) -> Result<BTreeMap<String, String>> {
        python::survey(host, &Environment::of(host, cell)?)
    }

    fn inventory(&self, host: &Host) -> Result<Inventory> {
        Ok(Inventory::new(PURL_TYPE, python::inventory(host)?))
    }

    /// A wheel's own version may have a local part that its name lacks.
    fn is_installed_as(&self, locked: &str, installed: &str) -> bool {
        installed == locked || installed.split_once('+').is_some_and(|(public, _)| public == locked)
    }

    fn owners(&self, host: &Host, paths: &[PathBuf]) -> Result<BTreeMap<PathBuf, String>> {
        owners::of(host, paths)
    }

    fn prepare_locked(&self, host: &Host, transaction: &Transaction, head_start: &HeadStart) -> Result {
        locked::prepare(host, transaction, head_start)
    }

    fn install_locked(&self, host: &Host, section: Option<&Section>, transaction: &Transaction) -> Result {
        locked::install(host, section, transaction)
    }

    fn private_urls(&self, host: &Host) -> Result<Vec<String>> {
        Ok(access::all_settings(host)?.iter().flat_map(Settings::urls).collect())
    }

    fn access(&self, host: &Host) -> Result<Access> {
        access::read(host)
    }

    fn split_addition(&self, text: &str) -> Addition {
        Addition::split(text, &format!("{}{MARKER_START}", Addition::OPERATORS))
    }

    /// An exact pin, with the marker that was typed.
    fn pin_addition(&self, addition: &Addition, chosen: &Candidate) -> Value {
        if addition.has_wildcard() {
            return self.entry(&addition.name, addition.spec.as_deref());
        }
        let typed = addition.spec.as_deref().unwrap_or_default();
        let marker = typed.find(MARKER_START).map_or("", |start| &typed[start..]);
        self.entry(&addition.name, Some(&format!("=={}{marker}", chosen.version)))
    }

    fn repin(&self, mut entry: Value, candidate: &Candidate) -> Value {
        let typed = entry["version"].as_str().unwrap_or("==");
        let (specifiers, marker) = typed.split_at(typed.find(MARKER_START).unwrap_or(typed.len()));
        // Only `==` may name a local version such as `1.0+cpu`.
        let is_exact = !specifiers.contains(['<', '>', '~', '*', '!']);
        let version = if is_exact {
            &candidate.version
        } else {
            candidate.version.split('+').next().unwrap_or_default()
        };
        entry["version"] = (restyle(specifiers, version) + marker).into();
        entry
    }
}
