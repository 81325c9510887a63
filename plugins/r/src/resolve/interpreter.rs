//! The R that packages are chosen for: the real one, or the one that an earlier phase will bring.

use std::collections::BTreeMap;
use std::path::PathBuf;

use underlay_plugin_api::conventions::{INTERPRETER_FACT, R_PACKAGE_FACT};
use underlay_plugin_api::resolve::{Candidate, Fact, Provided, Standing, Timing};
use underlay_plugin_api::{Error, Host, Result, automatic};

use super::installation::Installation;
use crate::script;

/// Stands for R among the packages of a lockfile's base.
const ITSELF: &str = "(R)";

/// These come with R, in its version.
pub const BASE_PACKAGES: &[&str] = &[
    "R",
    "base",
    "compiler",
    "datasets",
    "graphics",
    "grDevices",
    "grid",
    "methods",
    "parallel",
    "splines",
    "stats",
    "stats4",
    "tcltk",
    "tools",
    "utils",
];

/// Of two copies of a package, R loads the first.
const SURVEY: &str = r#"all <- installed.packages(noCache = TRUE); writeLines(paste("package", c(rev(all[, "Package"]), "(R)"), c(rev(all[, "Version"]), format(getRversion()))))"#;

pub struct Interpreter {
    pub version: String,
    installed: BTreeMap<String, String>,
    /// What other package managers bring, by name in lower case.
    provided: BTreeMap<String, Provided>,
    /// Whether it has libraries of its own, which no repository's binaries are linked with.
    pub is_condas: bool,
    pub relies_on: Vec<Fact>,
}

impl Interpreter {
    pub fn find(host: &Host, facts: &[Fact]) -> Result<Self> {
        let (path, installed) = (automatic::R.path(host)?, survey(host)?);
        let fact = facts.iter().rfind(|fact| fact.kind == INTERPRETER_FACT && fact.is_about_program(&path));
        let version = fact.map(|fact| &fact.version).or(installed.get(ITSELF)).cloned().ok_or_else(|| {
            Error::not_found(format!("`{}` is not there, and no earlier apt or conda phase installs it", path.display()))
                .hint("Add its package to an earlier phase. Or install the steps that bring it, and lock the rest on that machine.")
        })?;
        let is_visible = |root: &String| fact.map_or_else(|| path.starts_with(root), |own| own.root == *root);
        let has_own_library = script::own_library(host)?.is_some();
        let mut provided = BTreeMap::new();
        for mut package in
            Provided::among(facts, R_PACKAGE_FACT).filter(|package| is_visible(&package.fact.root))
        {
            // Nothing is overwritten in another library.
            if has_own_library && package.is_too_late() {
                continue;
            }
            package.fact.binding.take_if(|_| has_own_library);
            provided.insert(package.fact.subject.clone(), package);
        }

        let mut is_condas = fact.is_some_and(|fact| fact.root != "/usr");
        for folder in path.ancestors().skip(1) {
            is_condas |= host.on_target().is_directory(folder.join("conda-meta"))?;
        }
        Ok(Self { version, installed, provided, is_condas, relies_on: fact.into_iter().cloned().collect() })
    }

    pub fn provider_of(&self, name: &str) -> Option<&Provided> {
        self.provided.get(&name.to_lowercase())
    }

    /// The versions of a package that are or could be there without us.
    pub fn has(&self, name: &str) -> Vec<Candidate> {
        let real = self.installed.get(name);
        let Some(provided) = self.provider_of(name) else {
            return Vec::from_iter(real.map(|version| Candidate::new(version, Standing::Installed)));
        };
        let is_installed =
            provided.fact.binding.as_ref().is_some_and(|binding| binding.timing == Timing::Installed);
        let mut candidates = provided.candidates();
        for candidate in &mut candidates {
            // Only what R itself sees can be part of the lockfile's base.
            let seen = real.filter(|_| is_installed && candidate.version == provided.fact.version);
            candidate.brought_by.take_if(|_| seen.is_some());
            candidate.version = seen.cloned().unwrap_or_else(|| candidate.version.replace('_', "-"));
        }
        candidates
    }

    pub fn base(&self) -> BTreeMap<String, String> {
        self.relies_on.is_empty().then(|| (ITSELF.into(), self.version.clone())).into_iter().collect()
    }
}

/// The version of each installed package, and of R itself. It is empty if R is not there.
pub fn survey(host: &Host) -> Result<BTreeMap<String, String>> {
    let Some(rscript) = host.on_target().find_program(automatic::R.path(host)?)? else {
        return Ok(BTreeMap::new());
    };
    // R itself knows best, since a profile can add libraries. Files must do where it cannot be run.
    if host.target()?.is_separate {
        let Installation { version, mut packages } = Installation::read(host, &rscript)?;
        packages.insert(ITSELF.into(), version);
        return Ok(packages);
    }
    let listing = host.query(script::rscript(host)?.args(["-e", SURVEY]))?;
    let rows = listing.lines().filter_map(|line| line.strip_prefix("package ")?.split_once(' '));
    Ok(rows.map(|(name, version)| (name.into(), version.into())).collect())
}

/// The packages of the declared R, or else of the one on the target's `PATH`, without R's own.
pub fn inventory(host: &Host) -> Result<BTreeMap<String, String>> {
    let name = automatic::R.declared(host)?.unwrap_or_else(|| PathBuf::from("Rscript"));
    let Some(rscript) = host.on_target().find_program(name)? else { return Ok(BTreeMap::new()) };
    let mut packages = Installation::read(host, &rscript)?.packages;
    packages.retain(|name, _| !BASE_PACKAGES.contains(&name.as_str()));
    Ok(packages)
}
