//! The Python that packages are chosen for: the real one, or the one that an earlier phase will bring.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use pep440_rs::Version;
use pep508_rs::{MarkerEnvironment, MarkerEnvironmentBuilder};
use serde::Deserialize;
use underlay_plugin_api::conventions::{INTERPRETER_FACT, PYTHON_PACKAGE_FACT};
use underlay_plugin_api::resolve::{Fact, glibc_version};
use underlay_plugin_api::{Command, Context, Error, Host, Result};

use super::requirement::normal_name;
use super::tags::Tags;
use crate::environment::Environment;

/// Stands for the interpreter among the packages of a lockfile's base. No package has such a name.
const ITSELF: &str = "(python)";

#[derive(Deserialize)]
struct Probe {
    version: String,
    implementation: String,
    implementation_version: String,
    implementation_title: String,
    soabi: String,
    pip_directory: Option<PathBuf>,
    installed: Vec<Distribution>,
}

#[derive(Clone, Deserialize)]
pub struct Distribution {
    name: String,
    pub version: String,
    pub requires: Vec<String>,
}

pub struct Python {
    pub path: PathBuf,
    /// Whether it can be run now.
    pub is_present: bool,
    pub version: Version,
    pub series: (u64, u64),
    pub markers: MarkerEnvironment,
    pub tags: Tags,
    pub pip_directory: Option<PathBuf>,
    pub installed: BTreeMap<String, Distribution>,
    /// The versions of the packages that earlier phases will bring, by a name that may be a guess.
    pub expected: BTreeMap<String, String>,
    pub relies_on: Vec<Fact>,
    glibc: String,
}

impl Python {
    pub fn find(host: &Host, environment: &Environment, facts: &[Fact]) -> Result<Self> {
        let path = environment.base();
        let fact = facts.iter().rfind(|fact| fact.kind == INTERPRETER_FACT && fact.is_about_program(path));
        let probed = probe(host, environment)?
            .filter(|real| fact.is_none_or(|fact| series(&fact.version) == series(&real.version)));
        let is_present = probed.is_some();
        let mut probe = probed.or(fact.map(|fact| imagined(&fact.version))).ok_or_else(|| {
            Error::new(format!("`{}` is not there, and no earlier apt or conda phase installs it", path.display()))
                .hint("Add its package to an earlier phase. Or install the steps that bring it, and lock the rest on that machine.")
        })?;
        probe.version = fact.map_or(probe.version, |fact| fact.version.clone());

        let (series, architecture) = (series(&probe.version), host.target()?.architecture);
        let kernel = |name: &str| {
            Ok::<_, Error>(
                host.read(format!("/proc/sys/kernel/{name}"))?.unwrap_or_default().trim().to_owned(),
            )
        };
        let markers = MarkerEnvironment::try_from(MarkerEnvironmentBuilder {
            implementation_name: &probe.implementation,
            implementation_version: if probe.implementation == "cpython" {
                &probe.version
            } else {
                &probe.implementation_version
            },
            os_name: "posix",
            platform_machine: &architecture,
            platform_python_implementation: &probe.implementation_title,
            platform_release: &kernel("osrelease")?,
            platform_system: "Linux",
            platform_version: &kernel("version")?,
            python_full_version: &probe.version,
            python_version: &format!("{}.{}", series.0, series.1),
            sys_platform: "linux",
        })?;

        let root = fact.map(|fact| Path::new(&fact.root)).or(path.ancestors().nth(2));
        let is_visible = |it: &&Fact| {
            it.kind == PYTHON_PACKAGE_FACT
                && Some(Path::new(&it.root)) == root
                && matches!(environment, Environment::Declared(_))
        };
        let glibc = glibc_version(host, facts)?;
        Ok(Self {
            path: path.into(),
            is_present,
            version: probe.version.parse()?,
            series,
            markers,
            tags: Tags::new(series, &probe.soabi, self::series(&glibc), &architecture),
            pip_directory: probe.pip_directory,
            installed: by_name(probe.installed),
            expected: facts
                .iter()
                .filter(is_visible)
                .filter_map(|it| Some((normal_name(&it.subject)?, it.version.clone())))
                .collect(),
            relies_on: fact.into_iter().cloned().collect(),
            glibc,
        })
    }

    pub fn has(&self, name: &str) -> bool {
        self.installed.contains_key(name)
    }

    pub fn summary(&self) -> BTreeMap<String, String> {
        [("python".into(), self.version.to_string()), ("glibc".into(), self.glibc.clone())].into()
    }

    pub fn base(&self) -> BTreeMap<String, String> {
        self.relies_on
            .is_empty()
            .then(|| (ITSELF.into(), format!("{}.{}", self.series.0, self.series.1)))
            .into_iter()
            .collect()
    }
}

pub fn survey(host: &Host, environment: &Environment) -> Result<BTreeMap<String, String>> {
    let Some(Probe { version, installed, .. }) = probe(host, environment)? else {
        return Ok(BTreeMap::new());
    };
    let (major, minor) = series(&version);
    let packages = by_name(installed)
        .into_iter()
        .map(|(name, it)| (name, it.version.parse::<Version>().map_or(it.version, |it| it.to_string())));
    Ok(packages.chain([(ITSELF.into(), format!("{major}.{minor}"))]).collect())
}

/// Of two with one name, Python imports the first.
fn by_name(found: Vec<Distribution>) -> BTreeMap<String, Distribution> {
    found.into_iter().rev().filter_map(|it| Some((normal_name(&it.name)?, it))).collect()
}

fn probe(host: &Host, environment: &Environment) -> Result<Option<Probe>> {
    let is_there = |python: &Path| host.find_program(&python.to_string_lossy());
    let own = is_there(&environment.python())?;
    let Some(python) = own.clone().or(is_there(environment.base())?) else { return Ok(None) };
    // `-I` would hide the user's packages, which pip sees. The root directory has none to be mistaken for them.
    let answer =
        host.query(Command::new(&python).args(["-B", "-c", include_str!("probe.py")]).in_directory("/"));
    let mut probe: Probe = answer
        .and_then(|json| Ok(serde_json::from_str(json.lines().last().unwrap_or_default())?))
        .map_err(|error| {
            Error::new(format!("Cannot ask `{}` about itself", python.display()))
                .because(error.causes.concat())
                .hint("Locking needs Python 3.8 or later.")
        })
        .context(|| "Cannot find out what the packages are for")?;
    if own.is_none() {
        probe.installed.clear();
    }
    Ok(Some(probe))
}

fn imagined(version: &str) -> Probe {
    let (major, minor) = series(version);
    Probe {
        version: version.into(),
        implementation: "cpython".into(),
        implementation_version: version.into(),
        implementation_title: "CPython".into(),
        soabi: format!("cpython-{major}{minor}"),
        pip_directory: None,
        installed: Vec::new(),
    }
}

fn series(version: &str) -> (u64, u64) {
    let mut numbers =
        version.split(|it: char| !it.is_ascii_digit()).map(|number| number.parse().unwrap_or_default());
    (numbers.next().unwrap_or_default(), numbers.next().unwrap_or_default())
}
