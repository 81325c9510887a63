//! A PEP 508 requirement, read as leniently as published metadata needs.

use std::collections::BTreeSet;
use std::str::FromStr;

use pep440_rs::{Operator, Version, VersionSpecifiers};
use pep508_rs::{ExtraName, MarkerEnvironment, MarkerTree, PackageName};
use underlay_plugin_api::resolve::LockedPackage;
use underlay_plugin_api::{Error, Result};

use super::requirement_parts::Parts;
use super::solver_name::SolverName;

#[derive(Clone, PartialEq)]
pub struct Requirement {
    pub name: String,
    /// In order, and in normal form.
    pub extras: Vec<String>,
    pub specifiers: VersionSpecifiers,
    pub url: Option<String>,
    marker: MarkerTree,
}

impl Requirement {
    pub fn parse(text: &str) -> Result<Self> {
        let lenient;
        let parts = match Parts::of(text) {
            Err(error) => {
                lenient = mended(text);
                Parts::of(&lenient).map_err(|_| error)
            }
            strict => strict,
        };
        let parts = parts.map_err(|cause| {
            Error::bad_input(format!("`{text}` is not a valid requirement")).because(cause)
        })?;
        let extras = BTreeSet::from_iter(parts.extras.iter().map(ToString::to_string));
        Ok(Self {
            name: parts.name.to_string(),
            extras: extras.into_iter().collect(),
            specifiers: parts.specifiers,
            url: parts.url.map(Into::into),
            marker: parts.marker,
        })
    }

    /// Whether its marker holds for the package alone, or for one of these extras.
    pub fn applies(&self, markers: &MarkerEnvironment, extras: &[String]) -> bool {
        let with = |extra: &String| {
            ExtraName::from_str(extra).is_ok_and(|extra| self.marker.evaluate(markers, &[extra]))
        };
        self.marker.evaluate(markers, &[]) || extras.iter().any(with)
    }

    /// Whether no system meets the markers of both.
    pub fn excludes(&self, other: &Self) -> bool {
        self.marker.is_disjoint(&other.marker)
    }

    pub fn solver_name(&self) -> SolverName {
        if self.extras.is_empty() {
            SolverName::Project(self.name.clone())
        } else {
            SolverName::WithExtras { project: self.name.clone(), extras: self.extras.clone() }
        }
    }

    pub fn text(&self) -> String {
        match &self.url {
            Some(url) => format!("{} @ {url}", self.solver_name()),
            None => format!("{}{}", self.solver_name(), self.specifiers),
        }
    }

    pub fn accepts(&self, version: &Version) -> bool {
        self.specifiers.contains(version)
    }

    pub fn is_met_among(&self, packages: &[LockedPackage]) -> bool {
        let mut namesakes = packages.iter().filter(|package| package.name == self.name);
        namesakes.any(|package| package.version.parse().is_ok_and(|version| self.accepts(&version)))
    }

    pub fn names_a_prerelease(&self) -> bool {
        self.specifiers
            .iter()
            .any(|specifier| specifier.any_prerelease() && *specifier.operator() != Operator::NotEqual)
    }

    pub fn is_exact(&self) -> bool {
        self.specifiers
            .iter()
            .any(|specifier| matches!(specifier.operator(), Operator::Equal | Operator::ExactEqual))
    }
}

pub fn is_marker(text: &str) -> bool {
    Requirement::parse(&format!("a ; {text}")).is_ok()
}

/// Older tools accepted `>=3.6.*` and a comma at the end.
fn mended(text: &str) -> String {
    let (specifiers, marker) = text.split_at(text.find(';').unwrap_or(text.len()));
    let clauses = specifiers.split(',').filter(|clause| !clause.trim().is_empty());
    let clauses =
        clauses.map(
            |clause| if clause.contains(['<', '>', '~']) { clause.replace(".*", "") } else { clause.into() },
        );
    clauses.collect::<Vec<_>>().join(",") + marker
}

/// Whether a `Requires-Python` allows a version. pip ignores one that it cannot read.
pub fn allows_python(requires_python: &str, version: &Version) -> bool {
    VersionSpecifiers::from_str(&mended(requires_python))
        .map_or(true, |specifiers| specifiers.contains(version))
}

pub fn normal_name(name: &str) -> Option<String> {
    PackageName::from_str(name).ok().map(|name| name.to_string())
}

#[cfg(test)]
mod tests {
    #[test]
    fn what_would_crash_the_parser_is_an_error() {
        for text in [
            "a.>=1",
            "a- ; os_name == 'x'",
            "a[x_]",
            "a ; os_name == 'x'é",
            &format!("a; {}", "(".repeat(1 << 20)),
        ] {
            assert!(super::Requirement::parse(text).is_err());
        }
    }
}
