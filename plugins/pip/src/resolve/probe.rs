//! What a Python says about itself.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use underlay_plugin_api::resolve::Fact;
use underlay_plugin_api::{Command, Error, Host, Result};

use super::metadata::{Metadata, egg_requirements};
use super::tags::abi_tag;

#[derive(Deserialize)]
pub struct Probe {
    pub version: String,
    pub implementation: String,
    pub implementation_version: String,
    pub implementation_title: String,
    pub soabi: String,
    pub pip_directory: Option<PathBuf>,
    pub installed: Vec<Distribution>,
    /// The directories that packages are installed in.
    pub sites: Vec<PathBuf>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Distribution {
    pub name: String,
    pub version: String,
    pub requires: Vec<String>,
    /// The package of an earlier stage that will install it, unless it is there already.
    #[serde(skip)]
    pub brought_by: Option<String>,
}

impl Distribution {
    /// From its `METADATA` or `PKG-INFO`, and an egg's `requires.txt`.
    pub fn of(metadata: &str, egg_requires: Option<&str>) -> Option<Self> {
        let Metadata { name, version, requires_dist: mut requires, .. } = Metadata::of_text(metadata);
        if requires.is_empty() {
            requires = egg_requirements(egg_requires.unwrap_or_default());
        }
        (!name.is_empty() && !version.is_empty()).then_some(Self {
            name,
            version,
            requires,
            brought_by: None,
        })
    }
}

impl Probe {
    pub fn by_running(host: &Host, python: &Path) -> Result<Self> {
        // `-I` would hide the user's packages, which pip sees. The root directory has none to be mistaken for them.
        let command = Command::new(python).args(["-B", "-c", include_str!("probe.py")]).in_directory("/");
        let ask = || -> Result<Self> {
            Ok(serde_json::from_str(host.query(command)?.lines().last().unwrap_or_default())?)
        };
        ask().map_err(|error| {
            Error::new(format!("Cannot ask `{}` about itself", python.display()))
                .of_kind(error.kind)
                .because(error.causes.concat())
                .hint("Locking needs Python 3.8 or later.")
        })
    }

    /// What a usual CPython of this version would say, with nothing installed.
    pub fn of_cpython(version: &str) -> Self {
        let (major, minor) = series(version);
        Self {
            version: version.into(),
            implementation: "cpython".into(),
            implementation_version: version.into(),
            implementation_title: "CPython".into(),
            soabi: format!("cpython-{major}{minor}"),
            pip_directory: None,
            installed: Vec::new(),
            sites: Vec::new(),
        }
    }

    /// What the Python that an earlier phase brings will say.
    pub fn foreseen(fact: &Fact) -> Self {
        let mut probe = Self::of_cpython(&fact.version);
        let Some(abi) = &fact.abi else { return probe };
        if let Some(rest) = abi.strip_prefix("cp") {
            probe.soabi = format!("cpython-{rest}");
        } else {
            probe.soabi = abi.replacen('_', "-", 1);
            probe.implementation = abi.chars().take_while(char::is_ascii_alphabetic).collect();
            probe.implementation_title =
                probe.implementation.replace("pypy", "PyPy").replace("graalpy", "GraalVM");
        }
        probe
    }

    /// The ABI tag of its wheels, unless it is the usual CPython.
    pub fn unusual_abi(&self) -> Option<String> {
        let (major, minor) = series(&self.version);
        Some(abi_tag(&self.soabi)).filter(|abi| *abi != format!("cp{major}{minor}"))
    }

    /// Whether both take the same wheels.
    pub fn is_like(&self, other: &Self) -> bool {
        series(&self.version) == series(&other.version) && self.unusual_abi() == other.unusual_abi()
    }
}

/// The first two numbers of a version.
pub fn series(version: &str) -> (u64, u64) {
    let mut numbers = version
        .split(|character: char| !character.is_ascii_digit())
        .map(|number| number.parse().unwrap_or_default());
    (numbers.next().unwrap_or_default(), numbers.next().unwrap_or_default())
}
