//! An ecosystem as a list of releases for each name, which is all that a [`Catalog`](super::Catalog) needs. Since API 1.8.

use std::cmp::Reverse;

use serde::Deserialize;
use serde_json::{Value, json};

use super::dotted::{self, Version};
use super::{Addition, Artifact};
use crate::{Error, Host, Place, Report, Result, Time};

/// Says whether a version is in a range. Since API 1.8.
pub type VersionRange = Box<dyn Fn(&str) -> bool>;

/// Lists the releases of packages, for an ecosystem that installs one version of each. Since API 1.8.
///
/// Unless the provided methods are replaced, a version is numbers with dots between them, and a range
/// is `1.2.3`, `1.2.*`, `*`, or comparisons such as `>=1.2, <2, !=1.5`.
pub trait Index: Send + 'static {
    /// The type of its package URLs, for the bill of materials.
    const PURL_TYPE: &'static str = "generic";

    /// Every release of a package, in any order, or none if there is no such package. It is asked once
    /// for each name. A server that cannot answer must give an error, and never an empty list.
    fn releases(&mut self, host: &Host, name: &str) -> Result<Vec<Release>>;

    /// Whether a package may have this name. By default, it has to be safe in a path, an address and a command.
    fn is_name(name: &str) -> bool {
        name.starts_with(|first: char| first.is_ascii_alphanumeric())
            && name.chars().all(|character| character.is_ascii_alphanumeric() || "-_.".contains(character))
    }

    /// Reads a range, as the package file or a release states it.
    fn parse_range(text: &str) -> Result<VersionRange> {
        dotted::parse_range(text)
    }

    /// Puts the releases of one package in order.
    fn sort_newest_first(releases: &mut [Release]) -> Result {
        if let Some(odd) = releases.iter().find(|release| Version::parse(&release.version).is_none()) {
            return Err(Error::bad_input(format!("The version `{}` is not numbers with dots", odd.version))
                .hint("The plugin needs its own `Index::sort_newest_first` and `Index::parse_range`."));
        }
        releases.sort_by_cached_key(|release| Reverse(Version::parse(&release.version)));
        Ok(())
    }

    /// Checks the names and ranges of a section's `packages`, and lists each as an [entry](Report::entry).
    fn inspect_packages(packages: &[Wanted], report: &mut Report) {
        for (position, Wanted { name, version }) in packages.iter().enumerate() {
            let place = Place::package(position);
            let hint = "Write it as its index does.";
            report.require(Self::is_name(name), place.at("name"), name, "package name", hint);
            if let Some(Err(error)) = version.as_deref().map(Self::parse_range) {
                report.error(place.at("version"), error);
            }
            report.entry(place, name, version.is_some());
        }
    }
}

/// A package that is asked for: an item of [`Shape::packages`](crate::Shape::packages), or a dependency. Since API 1.8.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[non_exhaustive]
pub struct Wanted {
    /// Its name.
    pub name: String,
    /// The range of its versions that will do. Without one, any will.
    #[serde(default)]
    pub version: Option<String>,
}

impl Wanted {
    /// A blank range is the same as none.
    pub fn new(name: impl Into<String>, range: &str) -> Self {
        Self { name: name.into(), version: Some(range.trim().to_owned()).filter(|range| !range.is_empty()) }
    }

    /// Reads `NAME`, `NAME>=1.2` or `NAME 1.2`.
    pub fn parse(text: &str) -> Self {
        let Addition { name, spec } = Addition::split(text.trim(), Addition::OPERATORS);
        Self { name, version: spec }
    }

    /// As an item of `packages`, for [`read_package`](crate::SectionInstaller::read_package).
    pub fn to_entry(&self) -> Value {
        match &self.version {
            Some(range) => json!({"name": self.name, "version": range}),
            None => json!({"name": self.name}),
        }
    }

    pub(super) fn text(&self) -> String {
        self.version.as_ref().map_or_else(|| self.name.clone(), |range| format!("{} {range}", self.name))
    }
}

/// One version of a package in an [`Index`]. Since API 1.8.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Release {
    /// Its version.
    pub version: String,
    /// Its file.
    pub artifact: Artifact,
    /// The packages that it needs.
    pub requires: Vec<Wanted>,
    /// The packages that it cannot be installed beside.
    pub conflicts: Vec<Wanted>,
    /// When it was published, for `exclude_newer`.
    pub published: Option<Time>,
    /// Whether its publisher has withdrawn it. It is then chosen only for a range of the package file that no other meets.
    pub is_yanked: bool,
}

impl Release {
    /// A release that needs nothing.
    pub fn new(version: impl Into<String>, artifact: Artifact) -> Self {
        Self { version: version.into(), artifact, ..Self::default() }
    }

    /// Adds packages that it needs.
    #[must_use]
    pub fn requiring(mut self, packages: impl IntoIterator<Item = Wanted>) -> Self {
        self.requires.extend(packages);
        self
    }
}

impl Host<'_> {
    /// The text of a [page](Self::page), or `None` if the server has no such page. Since API 1.8.
    pub fn read_page(&self, url: &str) -> Result<Option<String>> {
        let Some(page) = self.page(url, "*/*")? else { return Ok(None) };
        let text = self.read(page.path)?;
        text.map(Some).ok_or_else(|| Error::new(format!("The copy of {url} has left the cache")))
    }
}
