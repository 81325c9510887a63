//! Resolves Python packages against pip's indexes, for a Python that need not be installed yet.

mod catalog;
mod direct;
mod installation;
mod metadata;
mod probe;
mod project;
mod python;
mod repository;
mod requirement;
mod requirement_parts;
pub mod settings;
mod simple;
mod solver_name;
mod speculate;
mod tags;

pub use self::requirement::is_marker;
use std::collections::BTreeMap;

use underlay_plugin_api::conventions::{PIP_TOOL, PipTool};
use underlay_plugin_api::resolve::{
    Addition, Candidate, Demand, Opened, Request, SourceAdapter, Transaction, restyle,
};
use underlay_plugin_api::{Host, Result, Value};

use self::catalog::{Catalog, Want};
use self::python::Python;
use self::repository::PipRepository;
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

    fn open(&self, host: &Host, request: Request<Section>) -> Result<(PipRepository, Opened)> {
        let environment = Environment::of(host, request.cell.as_deref())?;
        let python = Python::find(host, &environment, &request.facts)?;
        let mut opened = Opened::default();
        opened.purl_type = Some(PURL_TYPE.into());
        opened.target = python.summary();
        opened.base = python.base();
        opened.relies_on = python.relies_on.clone();

        let settings = Settings::read(host)?;
        if host.target()?.is_separate {
            settings.require_remote_indexes()?;
        }
        let mut catalog = Catalog::new(python, settings, &request);
        let listed = listed(host, &mut catalog, &request, &environment)?;
        let wants: Vec<_> = listed.iter().map(|listed| listed.want.clone()).collect();
        catalog.prepare(host, &wants)?;
        for Listed { phase, entry, want } in listed {
            let mut demand = Demand::new(phase, entry, catalog.requirement(host, &want)?);
            if entry.is_some() && !want.requirement.specifiers.is_empty() {
                let mut unpinned = want.clone();
                unpinned.requirement.specifiers = Default::default();
                demand.unpinned = Some(catalog.requirement(host, &unpinned)?);
            }
            opened.demands.push(demand);
        }
        Ok((PipRepository::new(catalog), opened))
    }

    fn survey(&self, host: &Host, cell: Option<&str>) -> Result<BTreeMap<String, String>> {
        python::survey(host, &Environment::of(host, cell)?)
    }

    fn install_locked(&self, host: &Host, section: Option<&Section>, transaction: &Transaction) -> Result {
        locked::install(host, section, transaction)
    }

    fn private_urls(&self, host: &Host) -> Result<Vec<String>> {
        Ok(Settings::read(host)?.urls())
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

/// A requirement of the package file, with the positions of its phase and its entry.
struct Listed {
    phase: usize,
    entry: Option<usize>,
    want: Want,
}

/// What each phase lists and this Python needs.
fn listed(
    host: &Host,
    catalog: &mut Catalog,
    request: &Request<Section>,
    environment: &Environment,
) -> Result<Vec<Listed>> {
    let mut listed = Vec::new();
    for (position, phase) in request.phases.iter().enumerate() {
        let mut lines: Vec<(Option<usize>, String)> = Vec::new();
        for (entry, package) in phase.section.iter().flat_map(|section| &section.packages).enumerate() {
            // What history took from a URL stays as it is.
            let is_settled =
                phase.is_installed && package.url.is_some() && catalog.python.has(&package.normal_name());
            lines.push((
                Some(entry),
                if is_settled { package.normal_name() } else { package.requirement(package.url.as_deref()) },
            ));
        }
        let is_virtual = matches!(environment, Environment::Virtual(_));
        for need in phase.needs.iter().filter(|_| !phase.is_installed || is_virtual) {
            lines.push((
                None,
                format!("pip =={}", serde_json::from_value::<PipTool>(need.args.clone())?.version),
            ));
            // get-pip.py brings these too.
            let has_companions = !is_virtual && catalog.python.series < (3, 12);
            lines.extend(
                ["setuptools", "wheel"]
                    .into_iter()
                    .filter(|_| has_companions)
                    .map(|name| (None, name.into())),
            );
        }
        if lines.is_empty() {
            continue;
        }
        let indexes = catalog.indexes_of(host, phase.section.as_ref())?;
        for (entry, line) in lines {
            let requirement = requirement::Requirement::parse(&line)?;
            if requirement.applies(&catalog.python.markers, &[]) {
                listed.push(Listed {
                    phase: position,
                    entry,
                    want: Want { requirement, indexes: indexes.clone() },
                });
            }
        }
    }
    Ok(listed)
}
