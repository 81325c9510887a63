//! The Python that packages are chosen for: the real one, or the one that an earlier phase will bring.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use pep440_rs::Version;
use pep508_rs::{MarkerEnvironment, MarkerEnvironmentBuilder};
use underlay_plugin_api::conventions::{INTERPRETER_FACT, PYTHON_PACKAGE_FACT};
use underlay_plugin_api::resolve::{Fact, Obstacle, Provided, glibc_version};
use underlay_plugin_api::{Context, Error, Host, Result, automatic};

use super::probe::{Distribution, Probe, series};
use super::requirement::normal_name;
use super::tags::Tags;
use super::{bound, brought, installation};
use crate::environment::Environment;

/// Stands for the interpreter among the packages of a lockfile's base. No package has such a name.
const ITSELF: &str = "(python)";

pub struct Python {
    pub path: PathBuf,
    /// Whether it is installed, and on the machine.
    pub can_be_run: bool,
    pub version: Version,
    pub series: (u64, u64),
    pub markers: MarkerEnvironment,
    pub tags: Tags,
    pub pip_directory: Option<PathBuf>,
    /// Where its packages are, if it can be run.
    pub sites: Vec<PathBuf>,
    /// With those that earlier stages will bring.
    pub installed: BTreeMap<String, Distribution>,
    /// The versions of the packages that earlier stages will bring and have no files of, by a guess at the name.
    pub expected: BTreeMap<String, String>,
    /// The names that an earlier stage installs into the same directory, and that pip must not replace.
    pub bound: BTreeMap<String, Provided>,
    pub relies_on: Vec<Fact>,
    /// Set if this is another Python than `path` names. The stage that brings it then has to choose again.
    pub obstacle: Option<Obstacle>,
    soabi: String,
    glibc: String,
    unusual_abi: Option<String>,
}

impl Python {
    pub fn find(host: &Host, environment: &Environment, facts: &[Fact]) -> Result<Self> {
        let path = environment.base();
        let own = facts.iter().rfind(|fact| fact.kind == INTERPRETER_FACT && fact.is_about_program(path));
        let rival = rival_of(path, facts).filter(|_| own.is_none());
        let fact = own.or(rival);
        let foreseen = fact.map(Probe::foreseen);
        let probed = probe(host, environment)?
            .filter(|real| foreseen.as_ref().is_none_or(|coming| coming.is_like(real)));
        let is_installed = probed.is_some();
        let mut probe = probed.or(foreseen).ok_or_else(|| {
            Error::not_found(format!("`{}` is not there, and no earlier apt or conda phase installs it", path.display()))
                .hint("Add its package to an earlier phase. Or install the steps that bring it, and lock the rest on that machine.")
        })?;
        probe.version = fact.map_or(probe.version, |fact| fact.version.clone());

        let series = series(&probe.version);
        let target = host.target()?;
        // A root directory has no kernel, so this is the machine's.
        let kernel = |name: &str| {
            Ok::<_, Error>(
                host.on_machine()
                    .read(format!("/proc/sys/kernel/{name}"))?
                    .unwrap_or_default()
                    .trim()
                    .to_owned(),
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
            platform_machine: &target.architecture,
            platform_python_implementation: &probe.implementation_title,
            platform_release: &kernel("osrelease")?,
            platform_system: "Linux",
            platform_version: &kernel("version")?,
            python_full_version: &probe.version,
            python_version: &format!("{}.{}", series.0, series.1),
            sys_platform: "linux",
        })?;

        let roots = match fact {
            Some(fact) if matches!(environment, Environment::Declared(_)) => vec![fact.root.clone().into()],
            _ => environment.shared_roots(host)?,
        };
        let (bound, unbound): (Vec<_>, Vec<_>) = Provided::among(facts, PYTHON_PACKAGE_FACT)
            .filter(|provided| roots.contains(&provided.fact.root.clone().into()))
            .partition(|provided| provided.fact.binding.is_some());
        let (with_files, guesses): (Vec<_>, Vec<_>) =
            unbound.iter().map(|provided| &provided.fact).partition(|fact| !fact.files.is_empty());
        let unusual_abi = probe.unusual_abi();
        let mut installed = by_name(probe.installed);
        installed.extend(by_name(brought::distributions(host, &with_files)?));
        let glibc = glibc_version(host, facts)?;
        Ok(Self {
            path: path.into(),
            can_be_run: is_installed && !target.is_separate,
            version: probe.version.parse()?,
            series,
            markers,
            tags: Tags::new(series, &probe.soabi, self::series(&glibc), &target.architecture),
            pip_directory: probe.pip_directory,
            sites: probe.sites,
            installed,
            expected: guesses
                .iter()
                .filter_map(|brought| Some((normal_name(&brought.subject)?, brought.version.clone())))
                .collect(),
            bound: bound::by_name(host, bound)?,
            relies_on: fact.into_iter().cloned().collect(),
            obstacle: rival.map(|rival| {
                Obstacle::new(
                    format!(
                        "An earlier phase installs Python {}, which has no `{}`.",
                        rival.version,
                        path.display()
                    ),
                    "Change `python_binary_path`, or the pins that decide on that Python.",
                )
            }),
            soabi: probe.soabi,
            glibc,
            unusual_abi,
        })
    }

    /// Those of its build for the machine's processor.
    pub fn tags_on_the_machine(&self) -> Tags {
        Tags::new(self.series, &self.soabi, series(&self.glibc), std::env::consts::ARCH)
    }

    pub fn has(&self, name: &str) -> bool {
        self.installed.contains_key(name)
    }

    /// The version that is installed, or will be by an earlier stage.
    pub fn version_of(&self, name: &str) -> Option<Version> {
        self.installed.get(name)?.version.parse().ok()
    }

    pub fn summary(&self) -> BTreeMap<String, String> {
        let usual = [("python".into(), self.version.to_string()), ("glibc".into(), self.glibc.clone())];
        usual.into_iter().chain(self.unusual_abi.clone().map(|abi| ("abi".into(), abi))).collect()
    }

    pub fn base(&self) -> BTreeMap<String, String> {
        self.relies_on
            .is_empty()
            .then(|| (ITSELF.into(), format!("{}.{}", self.series.0, self.series.1)))
            .into_iter()
            .collect()
    }
}

/// The Python that takes the place of one such as `bin/python3.12`. Only the system has several side by side.
fn rival_of<'a>(path: &Path, facts: &'a [Fact]) -> Option<&'a Fact> {
    let names_a_series = path.file_name()?.to_str()?.starts_with("python3.");
    facts.iter().rfind(|fact| {
        names_a_series
            && fact.kind == INTERPRETER_FACT
            && fact.root != "/usr"
            && Path::new(&fact.subject) == path.with_file_name("python")
    })
}

pub fn survey(host: &Host, environment: &Environment) -> Result<BTreeMap<String, String>> {
    let Some(Probe { version, installed, .. }) = probe(host, environment)? else {
        return Ok(BTreeMap::new());
    };
    let (major, minor) = series(&version);
    let packages = by_name(installed).into_iter().map(|(name, package)| {
        (name, package.version.parse::<Version>().map_or(package.version, |version| version.to_string()))
    });
    Ok(packages.chain([(ITSELF.into(), format!("{major}.{minor}"))]).collect())
}

/// The packages of the declared Python, or else of the one on the target's `PATH`.
pub fn inventory(host: &Host) -> Result<BTreeMap<String, String>> {
    let python = automatic::PYTHON.declared(host)?.unwrap_or_else(|| PathBuf::from("python3"));
    let mut versions = survey(host, &Environment::Declared(python))?;
    versions.remove(ITSELF);
    Ok(versions)
}

/// Of two with one name, Python imports the first.
fn by_name(found: Vec<Distribution>) -> BTreeMap<String, Distribution> {
    found.into_iter().rev().filter_map(|package| Some((normal_name(&package.name)?, package))).collect()
}

/// `None` if the target does not have the Python yet.
fn probe(host: &Host, environment: &Environment) -> Result<Option<Probe>> {
    let own = host.on_target().find_program(environment.python())?;
    let base = host.on_target().find_program(environment.base())?;
    let Some(python) = own.as_ref().or(base.as_ref()) else { return Ok(None) };
    // Python itself knows best, since code can add to its path. Files must do where it cannot be run.
    let probed = if host.target()?.is_separate {
        installation::read(host, python)
    } else {
        Probe::by_running(host, python)
    };
    let mut probe = probed.context(|| "Cannot find out what the packages are for")?;
    if own.is_none() {
        // The virtual environment is still to be made, and will start empty.
        probe.installed.clear();
        probe.sites.clear();
    }
    Ok(Some(probe))
}
