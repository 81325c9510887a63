//! One item of a section's `packages`, and the checks on it.

use std::str::FromStr;

use pep440_rs::VersionSpecifiers;
use pep508_rs::{ExtraName, PackageName};
use serde::Deserialize;
use underlay_plugin_api::resolve::Variant;
use underlay_plugin_api::{Domain, Error, Place, Report};

use crate::resolve::{Requirement, is_marker};
use crate::variant::{self, BINARY, CFLAGS, CONFIG, EXTRAS, FORMAT, SOURCE};

#[derive(Deserialize)]
pub struct Package {
    /// It may end in `[EXTRA,...]`.
    name: String,
    /// Specifiers or a bare version, and perhaps `; MARKER`.
    version: Option<String>,
    extras: Vec<String>,
    pub url: Option<String>,
    #[serde(default)]
    pub variant: Variant,
    /// What it needs, beside or in place of what can be found out.
    pub requires: Option<Vec<String>>,
    pub sha256: Option<String>,
}

/// In a requirements file, a space starts an option or a comment, and a backslash joins lines.
pub fn check_url(url: &str, place: Place, report: &mut Report) {
    let scheme = url.split_once(':').map_or("", |(scheme, _)| scheme);
    let is_valid = scheme.starts_with(|first: char| first.is_ascii_alphabetic())
        && scheme.chars().all(|character| character.is_ascii_alphanumeric() || "+-.".contains(character))
        && !url.contains(|character: char| character.is_whitespace() || character == '\\');
    report.require(
        is_valid,
        place,
        url,
        "URL",
        "Start it with a scheme such as `https:`, and write a space as `%20`.",
    );
}

impl Package {
    pub fn bare_name(&self) -> &str {
        self.name.split('[').next().unwrap_or_default().trim_end()
    }

    /// The name as an index knows it.
    pub fn normal_name(&self) -> String {
        PackageName::from_str(self.bare_name()).map_or_else(|_| self.name.clone(), |name| name.to_string())
    }

    fn extras_in_name(&self) -> impl Iterator<Item = &str> {
        let listed = self.name.split_once('[').map(|(_, rest)| rest.strip_suffix(']').unwrap_or("["));
        listed.unwrap_or_default().split(',').map(str::trim).filter(|extra| !extra.is_empty())
    }

    pub fn extras(&self) -> Vec<&str> {
        let mut extras: Vec<&str> = self.extras_in_name().collect();
        for extra in self.extras.iter().chain(self.variant.get(EXTRAS).into_iter().flatten()) {
            extras.extend((!extras.contains(&extra.as_str())).then_some(extra.as_str()));
        }
        extras
    }

    /// The specifiers, with `==` before a bare version.
    pub fn specifiers(&self) -> String {
        let typed = self.version.as_deref().unwrap_or_default().split(';').next().unwrap_or_default().trim();
        let is_bare = typed.starts_with(|first: char| first.is_ascii_alphanumeric());
        if is_bare { format!("=={typed}") } else { typed.into() }
    }

    pub fn marker(&self) -> Option<&str> {
        Some(self.version.as_ref()?.split_once(';')?.1.trim())
    }

    /// The line of a requirements file, with `url` in place of the package's own.
    pub fn requirement(&self, url: Option<&str>) -> String {
        let extras = Some(self.extras().join(","))
            .filter(|extras| !extras.is_empty())
            .map(|extras| format!("[{extras}]"));
        let source = url.map_or_else(|| self.specifiers(), |url| format!("@ {url}"));
        let marker = self.marker().map(|marker| format!(" ; {marker}"));
        let line = format!("{}{} {source}", self.bare_name(), extras.unwrap_or_default());
        line.trim_end().to_owned() + &marker.unwrap_or_default()
    }

    /// Whether no system meets the markers of both.
    pub fn excludes(&self, other: &Self) -> bool {
        let parse = |package: &Self| Requirement::parse(&format!("a ; {}", package.marker()?)).ok();
        parse(self).zip(parse(other)).is_some_and(|(own, other)| own.excludes(&other))
    }

    pub fn inspect(&self, place: Place, report: &mut Report) {
        let hint = "Use letters, digits and `-_.`. The version has its own key.";
        let is_extra = |extra: &str| ExtraName::from_str(extra).is_ok();
        let is_name = !self.bare_name().is_empty() && PackageName::from_str(self.bare_name()).is_ok();
        report.require(
            is_name && self.extras_in_name().all(is_extra),
            place.at("name"),
            &self.name,
            "Python package name",
            hint,
        );
        // pip takes such a name for a file in the working directory.
        let is_archive = [".whl", ".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz"]
            .iter()
            .any(|end| self.bare_name().ends_with(end));
        report.require(
            !is_archive,
            place.at("name"),
            &self.name,
            "Python package name",
            "Give an archive as `url`.",
        );
        for (index, extra) in self.extras.iter().enumerate() {
            report.require(
                is_extra(extra),
                place.at("extras").at(index),
                extra,
                "extra",
                "Use letters, digits and `-_.`.",
            );
        }
        match &self.url {
            Some(url) => check_url(url, place.at("url"), report),
            None => self.check_specifiers(place.at("version"), report),
        }
        if let Some(marker) = self.marker() {
            let is_valid = is_marker(marker) && !has_file_syntax(marker);
            report.require(
                is_valid,
                place.at("version"),
                marker,
                "environment marker",
                "Write it as PEP 508 does.",
            );
        }
        for (index, line) in self.requires.iter().flatten().enumerate() {
            check_requirement(line, place.at("requires").at(index), report);
        }
        report.sha256(&place, self.sha256.as_deref());
        if self.sha256.is_some() && self.url.as_ref().is_some_and(|url| url.starts_with("git+")) {
            let error =
                Error::new("A git repository has no SHA-256").hint("Pin it with `@COMMIT` in its URL.");
            report.error(place.at("sha256"), error);
        }
        report.entry(place.clone(), self.normal_name(), self.version.is_some() || self.url.is_some());
        self.inspect_variant(&place.at("variant"), report);
    }

    fn inspect_variant(&self, place: &Place, report: &mut Report) {
        let normal = |extra: &str| ExtraName::from_str(extra).ok().map(|extra| extra.to_string());
        report.variant(Domain::accumulating(EXTRAS, self.extras().into_iter().filter_map(normal)));
        let mut others = self.variant.clone();
        for extra in others.remove(EXTRAS).unwrap_or_default() {
            report.require(
                normal(&extra).is_some(),
                place.at(EXTRAS),
                &extra,
                "extra",
                "Use letters, digits and `-_.`.",
            );
        }
        if variant::changes_the_build(&others) {
            others.entry(FORMAT.into()).or_insert_with(|| vec![SOURCE.into()]);
        }
        report.variants(&others, &[FORMAT, CONFIG], &[CFLAGS, EXTRAS]);
        report.build_flags(&others, CFLAGS);
        if let Some(format) = variant::format(&others) {
            let is_valid = format == SOURCE || format == BINARY && !variant::changes_the_build(&others);
            report.require(
                is_valid,
                place.at(FORMAT),
                format,
                "format",
                "Give `source`, or `binary` with no build settings.",
            );
        }
    }

    fn check_specifiers(&self, place: Place, report: &mut Report) {
        let specifiers = self.specifiers();
        if VersionSpecifiers::from_str(specifiers.trim_start_matches('(').trim_end_matches(')')).is_err()
            || has_file_syntax(&specifiers)
        {
            let error = Error::new(format!(
                "`{}` is not a valid pip version",
                self.version.as_deref().unwrap_or_default()
            ));
            report.error(place, error.hint("Write PEP 440 specifiers, such as `==1.2.3` or `>=1.2,<2`."));
        }
    }
}

/// Checks text that becomes a line of a requirements file, and returns what it says.
pub fn check_requirement(line: &str, place: Place, report: &mut Report) -> Option<Requirement> {
    let requirement = Requirement::parse(line).ok().filter(|requirement| {
        let url = requirement.url.as_deref().unwrap_or_default();
        !url.contains('\\') && !has_file_syntax(&line.replacen(url, "", 1))
    });
    let hint = "Write it as PEP 508 does, such as `cython<3`.";
    report.require(requirement.is_some(), place, line, "requirement", hint);
    requirement
}

fn has_file_syntax(text: &str) -> bool {
    text.contains(['\\', '#', '$']) || text.split_whitespace().any(|word| word.starts_with('-'))
}
