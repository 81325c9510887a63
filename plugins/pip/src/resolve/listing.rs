//! What the package file asks of one environment.

use std::collections::HashMap;
use std::sync::Arc;

use pep440_rs::Version;
use underlay_plugin_api::conventions::PipTool;
use underlay_plugin_api::resolve::{Request, RequestedPhase};
use underlay_plugin_api::{Host, Result};

use super::constraints;
use super::project::Origin;
use super::python::Python;
use super::requirement::Requirement;
use super::settings::{self, Indexes, Settings};
use crate::environment::{Environment, is_automatic};
use crate::package::Package;
use crate::section::Section;

/// A requirement, and the origin of whoever has it.
#[derive(Clone)]
pub struct Want {
    pub requirement: Requirement,
    pub origin: Arc<Origin>,
}

impl Want {
    pub fn parse(line: &str, origin: &Arc<Origin>) -> Result<Self> {
        Ok(Self { requirement: Requirement::parse(line)?, origin: origin.clone() })
    }
}

/// A requirement of the package file, with the positions of its phase and its entry.
pub struct Listed {
    pub phase: usize,
    pub entry: Option<usize>,
    pub want: Want,
}

/// What the package file says about a package, beside which versions it takes.
#[derive(Default)]
pub struct Details {
    pub requires: Option<Vec<String>>,
    pub sha256: Option<ListedHash>,
    /// The exact version beside a URL.
    pub version: Option<Version>,
}

pub struct ListedHash {
    pub value: String,
    pub phase: usize,
    pub entry: usize,
}

/// What each phase lists and this Python needs.
#[derive(Default)]
pub struct Listing {
    pub requirements: Vec<Listed>,
    /// By name.
    pub details: HashMap<String, Details>,
    pub build_packages: Vec<String>,
    default_index: Option<String>,
}

impl Listing {
    pub fn read(
        host: &Host,
        request: &Request<Section>,
        environment: &Environment,
        python: &Python,
        settings: &Settings,
    ) -> Result<Self> {
        let mut listing = Self::default();
        let lacks_pip = is_automatic(host)? && !python.has("pip") && !python.bound.contains_key("pip");
        for (position, phase) in request.phases.iter().enumerate() {
            let mut requirements = Vec::new();
            for (entry, package) in phase.section.iter().flat_map(|section| &section.packages).enumerate() {
                let mut requirement = Requirement::parse(&package.requirement(package.url.as_deref()))?;
                if !requirement.applies(&python.markers, &[]) {
                    continue;
                }
                // What history took from a URL stays as it is.
                if phase.is_installed && python.has(&requirement.name) {
                    requirement.url = None;
                }
                listing.note_details(package, position, entry);
                requirements.push((Some(entry), requirement));
            }
            for line in pip_itself(phase, environment, python)? {
                requirements.push((None, Requirement::parse(&line)?));
            }
            if requirements.is_empty() {
                continue;
            }
            if !phase.is_installed && lacks_pip {
                requirements.push((None, Requirement::parse("pip")?));
            }
            let no_section = Section::default();
            let section = phase.section.as_ref().unwrap_or(&no_section);
            listing.build_packages.extend_from_slice(&section.build_packages);
            let origin = Arc::new(listing.origin_of(host, section, python, settings)?);
            for (entry, requirement) in requirements {
                listing.requirements.push(Listed {
                    phase: position,
                    entry,
                    want: Want { requirement, origin: origin.clone() },
                });
            }
        }
        Ok(listing)
    }

    fn note_details(&mut self, package: &Package, phase: usize, entry: usize) {
        let details = self.details.entry(package.normal_name()).or_default();
        if let Some(lines) = &package.requires {
            details.requires.get_or_insert_default().extend_from_slice(lines);
        }
        if let Some(sha256) = &package.sha256 {
            details.sha256 = Some(ListedHash { value: sha256.to_lowercase(), phase, entry });
        }
        if package.url.is_some() {
            details.version =
                package.specifiers().strip_prefix("==").and_then(|version| version.parse().ok());
        }
    }

    fn origin_of(
        &mut self,
        host: &Host,
        section: &Section,
        python: &Python,
        settings: &Settings,
    ) -> Result<Origin> {
        let mut indexes = Indexes { urls: Vec::new(), links: settings.list("find-links") };
        if !settings.is_on("no-index") {
            let named = section.index_url.clone().or(settings.list("index-url").pop());
            indexes.urls.push(match (named, &mut self.default_index) {
                (Some(url), _) => url,
                (None, Some(known)) => known.clone(),
                (None, unknown) => {
                    unknown.insert(settings::default_index(host, python.pip_directory.as_deref())?).clone()
                }
            });
            indexes.urls.extend(settings.list("extra-index-url"));
            indexes.urls.extend_from_slice(&section.extra_index_urls);
        }
        let own = section.build_constraints.iter().map(|line| Requirement::parse(line));
        let mut build_constraints = own.collect::<Result<Vec<_>>>()?;
        let of_pip = constraints::read_files(host, &settings.list("build-constraint"))?;
        build_constraints.extend(of_pip.into_iter().map(|(requirement, _)| requirement));
        build_constraints.retain(|constraint| constraint.applies(&python.markers, &[]));
        Ok(Origin { indexes, build_constraints })
    }

    /// What is listed before the first phase that lists `name`, or else before the last phase.
    pub fn before(&self, name: &str) -> impl Iterator<Item = &Requirement> {
        let own = self.requirements.iter().find(|listed| listed.want.requirement.name == name);
        let phase = own.or(self.requirements.last()).map_or(0, |listed| listed.phase);
        let earlier =
            self.requirements.iter().filter(move |listed| listed.phase < phase && listed.entry.is_some());
        earlier.map(|listed| &listed.want.requirement)
    }
}

/// The requirements of a `tools.pip`.
fn pip_itself(
    phase: &RequestedPhase<Section>,
    environment: &Environment,
    python: &Python,
) -> Result<Vec<String>> {
    let is_virtual = matches!(environment, Environment::Virtual(_));
    let mut lines = Vec::new();
    for need in phase.needs.iter().filter(|_| !phase.is_installed || is_virtual) {
        lines.push(format!("pip =={}", serde_json::from_value::<PipTool>(need.args.clone())?.version));
        // get-pip.py brings these too.
        if !is_virtual && python.series < (3, 12) {
            lines.extend(["setuptools".into(), "wheel".into()]);
        }
    }
    Ok(lines)
}
