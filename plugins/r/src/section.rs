//! The `r` section: its keys, and the checks on their values.

use serde::Deserialize;
use underlay_plugin_api::resolve::Variant;
use underlay_plugin_api::{Field, Host, Place, Report, Result, Shape, conventions, json};

use crate::version::Bound;

pub const CONFIGURE_ARGS: &str = "configure_args";
const DEFAULT_REPO: &str = "https://cloud.r-project.org";

#[derive(Deserialize)]
pub struct Section {
    pub packages: Vec<Package>,
    #[serde(default)]
    repos: Vec<String>,
    #[serde(default)]
    pub build_packages: Vec<String>,
}

#[derive(Deserialize)]
pub struct Package {
    pub name: String,
    pub version: Option<String>,
    #[serde(default)]
    pub variant: Variant,
}

pub fn shape() -> Shape {
    Shape::record([
        Field::required(
            "packages",
            Shape::packages(
                "A version, or a bound such as `>= 1.2`.",
                [Field::variant("Its `configure_args`.")],
            ),
            "The packages.",
        ),
        Field::optional(
            "repos",
            Shape::one_or_many(Shape::Line),
            "The repositories to use in place of CRAN.",
        ),
        Field::build_packages(),
        Field::comment(),
    ])
}

pub fn is_package_name(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '.')
}

impl Section {
    pub fn repos(&self) -> Vec<&str> {
        if self.repos.is_empty() {
            vec![DEFAULT_REPO]
        } else {
            self.repos.iter().map(|repo| repo.trim_end_matches('/')).collect()
        }
    }

    /// Does `work` while the section's `build_packages` are there.
    pub fn with_build_packages<T>(&self, host: &Host, work: impl FnOnce() -> Result<T>) -> Result<T> {
        if self.build_packages.is_empty() {
            return work();
        }
        host.borrow(conventions::BUILD_PACKAGES, &self.build_packages, work)
    }

    pub fn inspect(&self, report: &mut Report) {
        report.build_packages(&self.build_packages);
        if !self.packages.is_empty() && !self.build_packages.is_empty() {
            report.need(conventions::BUILD_PACKAGES, json!(self.build_packages));
        }
        for (index, repo) in self.repos.iter().enumerate().filter(|(_, repo)| !repo.starts_with("file:///")) {
            report.http_url(Place::of("repos").at(index), repo);
        }
        for (index, Package { name, version, variant }) in self.packages.iter().enumerate() {
            let place = Place::package(index);
            report.require(
                is_package_name(name),
                place.at("name"),
                name,
                "R package name",
                "Use letters, digits and dots.",
            );
            if let Some(version) = version {
                let hint = "Write numbers with dots or dashes, such as `1.2-3` or `>= 1.2`.";
                report.require(
                    Bound::parse_all(version).is_some(),
                    place.at("version"),
                    version,
                    "R version",
                    hint,
                );
            }
            report.entry(place, name, version.is_some());
            report.variants(variant, &[], &[CONFIGURE_ARGS]);
            report.build_flags(variant, CONFIGURE_ARGS);
        }
    }
}

impl Package {
    pub fn bounds(&self) -> Vec<Bound> {
        self.version.as_deref().and_then(Bound::parse_all).unwrap_or_default()
    }
}
