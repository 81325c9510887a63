//! What each family of distributions has to be able to do.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use underlay_plugin_api::{Error, Host, Result};

use crate::build::Build;
use crate::database::{Database, Names};
use crate::{arch, debian, rpm};

/// How a receipt names a format.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Family {
    Debian,
    Rpm,
    Arch,
}

impl Family {
    pub const ALL: [Self; 3] = [Self::Debian, Self::Rpm, Self::Arch];

    pub fn format(self) -> &'static dyn Format {
        match self {
            Self::Debian => &debian::Debian,
            Self::Rpm => &rpm::Rpm,
            Self::Arch => &arch::Arch,
        }
    }
}

/// A package that the build made.
#[derive(Clone, Serialize, Deserialize)]
pub struct Product {
    pub name: String,
    pub version: String,
    pub file: PathBuf,
}

impl Product {
    /// From a tool's `NAME VERSION`.
    pub fn described(description: &str, file: PathBuf) -> Result<Self> {
        let unreadable = || Error::new(format!("Cannot read the name and version of `{}`", file.display()));
        let (name, version) = description.trim().split_once(' ').ok_or_else(unreadable)?;
        Ok(Self { name: name.into(), version: version.into(), file })
    }
}

/// What has to happen to the installed packages.
pub struct Change<'a> {
    pub products: &'a [Product],
    /// Those of the last build that this one did not make. They go first, since their files may have moved.
    pub stale: &'a Names,
    /// Whether the package manager was killed the last time.
    pub was_interrupted: bool,
}

pub trait Format {
    /// Its IDs in os-release.
    fn distributions(&self) -> &'static [&'static str];

    /// What its recipe is called.
    fn recipe(&self) -> &'static str;

    fn tools(&self) -> &'static [&'static str];

    fn is_recipe(&self, host: &Host, path: &Path) -> Result<bool>;

    /// Builds with borrowed build dependencies. A dry run has no products.
    fn build(&self, host: &Host, build: &Build) -> Result<Vec<Product>>;

    fn database(&self, host: &Host) -> Result<Database>;

    /// The packages that are gone but for their configuration and data.
    fn remnants(&self, _host: &Host) -> Result<Names> {
        Ok(Names::new())
    }

    /// Lets the package manager work again after it was killed, and says whether it was.
    /// Those that are `disposable` may be removed for that.
    fn mend(&self, _host: &Host, _disposable: &dyn Fn(&str) -> bool) -> Result<bool> {
        Ok(false)
    }

    /// Installs the products, and what they depend on.
    fn install(&self, host: &Host, change: &Change) -> Result;

    /// Removes these and no others. A configuration file that has been changed stays.
    fn remove(&self, host: &Host, names: &Names) -> Result;

    /// Removes packages that were only lent, with all that they have set up, unless that was there before.
    fn remove_lent(&self, host: &Host, names: &Names, _remnants_before: &Names) -> Result {
        self.remove(host, names)
    }

    /// Installs the repositories' builds of these, at the versions given if it can. Returns those that they have.
    /// Only the `disposable` may be removed for that.
    fn restore(&self, host: &Host, versions: &[(&str, &str)], disposable: &Names) -> Result<Names>;

    /// Notes that these are installed only for the sake of others.
    fn mark_automatic(&self, _host: &Host, _names: &Names) -> Result {
        Ok(())
    }
}
