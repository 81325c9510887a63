//! One entry of `packages`.

use serde::Deserialize;
use underlay_plugin_api::resolve::Variant;
use underlay_plugin_api::{Error, Field, Place, Report, Shape};
use wildmatch::WildMatch;

use super::is_argument;
use crate::version::Pin;

#[derive(Clone, Default, Deserialize)]
#[serde(remote = "Self", default)]
pub struct Package {
    /// It may end in `:ARCH`, `/RELEASE` or both, and have a `*`.
    pub name: String,
    pub version: Option<String>,
    variant: Variant,
    pub(super) recommends: Option<bool>,
    pub path: Option<String>,
    pub url: Option<String>,
    pub sha256: Option<String>,
}

/// The variant's architecture becomes part of the name.
impl<'de> Deserialize<'de> for Package {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let mut package = Self::deserialize(deserializer)?;
        if let Some(architecture) = package.variant.get("architecture").and_then(|values| values.first()) {
            let end_of_name = package.name.find('/').unwrap_or(package.name.len());
            package.name.insert_str(end_of_name, &format!(":{architecture}"));
        }
        Ok(package)
    }
}

pub fn list_shape() -> Shape {
    Shape::packages(
        "A Debian version, in which `*` matches anything, or bounds such as `>= 1.2, < 2`.",
        [
            Field::optional("repository", Shape::Line, "Kept in history, and not used."),
            Field::variant("Its `architecture`."),
            Field::optional("recommends", Shape::Flag, "Whether to install what it recommends."),
            Field::optional("path", Shape::Line, "A `.deb` to install, from the package file's directory."),
            Field::optional("url", Shape::Line, "A `.deb` to download and install."),
            Field::sha256(),
        ],
    )
}

impl Package {
    pub fn named(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Reads `NAME` or `NAME=VERSION`.
    pub fn parse(argument: &str) -> Self {
        match argument.split_once('=') {
            Some((name, version)) => Self { version: Some(version.into()), ..Self::named(name) },
            None => Self::named(argument),
        }
    }

    /// The same entry for one of the names that its pattern matches.
    pub fn renamed(&self, name: &str) -> Self {
        Self { name: self.name.replacen(self.bare_name(), name, 1), ..self.clone() }
    }

    /// The name without `:ARCH` or `/RELEASE`.
    pub fn bare_name(&self) -> &str {
        self.name.split([':', '/']).next().unwrap_or_default()
    }

    /// The name without `/RELEASE`.
    pub fn qualified_name(&self) -> &str {
        self.name.split('/').next().unwrap_or_default()
    }

    pub fn architecture(&self) -> Option<&str> {
        Some(self.qualified_name().split_once(':')?.1)
    }

    pub fn release(&self) -> Option<&str> {
        Some(self.name.split_once('/')?.1)
    }

    pub fn is_pattern(&self) -> bool {
        self.bare_name().contains('*')
    }

    pub fn is_file(&self) -> bool {
        self.path.is_some() || self.url.is_some()
    }

    /// A `.deb` pins itself.
    pub fn is_pinned(&self) -> bool {
        self.version.is_some() || self.is_file()
    }

    pub fn is_named(&self, name: &str) -> bool {
        WildMatch::new_case_insensitive(self.bare_name()).matches(name)
    }

    pub fn accepts(&self, version: &str) -> bool {
        self.version.as_ref().is_none_or(|pin| Pin(pin).accepts(version))
    }

    /// `NAME`, `NAME=VERSION` or `NAME BOUNDS`.
    pub fn argument(&self) -> String {
        match &self.version {
            Some(bounds) if Pin(bounds).is_range() => format!("{} {bounds}", self.name),
            Some(version) => format!("{}={version}", self.name),
            None => self.name.clone(),
        }
    }

    pub(super) fn inspect(&self, place: Place, report: &mut Report) {
        let Self { name, version, variant, .. } = self;
        let hint = "Use letters, digits and `+-.`, with an optional `:ARCH`. The version has its own key.";
        report.require(is_argument(name, "+-._:/*"), place.at("name"), name, "apt package name", hint);
        if let Some(version) = version {
            let hint = "Write a version such as `1:2.39.5-0+deb12u2`, a pattern such as `1:2.39.*`, or bounds such as `>= 1.2, < 2`.";
            report.require(Pin(version).is_valid(), place.at("version"), version, "apt version", hint);
        }
        self.inspect_file(&place, report);
        let named = if variant.is_empty() { name } else { self.bare_name() };
        report.entry(place, named.to_lowercase(), self.is_pinned());
        report.variants(variant, &["architecture"], &[]);
    }

    fn inspect_file(&self, place: &Place, report: &mut Report) {
        self.url.iter().for_each(|url| report.http_url(place.at("url"), url));
        report.sha256(place, self.sha256.as_deref());
        let (key, message, hint) = if self.path.is_some() && self.url.is_some() {
            ("url", "A package cannot have both `path` and `url`", "Keep one.")
        } else if self.is_file() && (self.is_pattern() || self.release().is_some()) {
            (
                "name",
                "A `.deb` is one package, of no release",
                "Write the name that the file has in `Package`.",
            )
        } else if self.sha256.is_some() && !self.is_file() {
            (
                "sha256",
                "`sha256` is for a `path` or a `url`",
                "Remove it. The lockfile has the hash of a repository's package.",
            )
        } else {
            return;
        };
        report.error(place.at(key), Error::new(message).hint(hint));
    }
}
