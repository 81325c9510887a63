//! The `apt` section: its keys, and the checks on their values.

mod package;
mod repo;

use indexmap::IndexMap;
pub use package::Package;
pub use repo::Repo;
use serde::Deserialize;
use underlay_plugin_api::{Choice, Field, Place, Report, Shape};

const MINIMIZE_DOCS: u8 = 1;

/// dpkg applies the last filter that matches, so the order matters.
const DOC_FILTERS: [&str; 8] = [
    "--path-exclude=/usr/share/doc/*",
    "--path-include=/usr/share/doc/*/copyright",
    "--path-exclude=/usr/share/doc/*/changelog*",
    "--path-exclude=/usr/share/man/*",
    "--path-exclude=/usr/share/groff/*",
    "--path-exclude=/usr/share/info/*",
    "--path-exclude=/usr/share/lintian/*",
    "--path-exclude=/usr/share/linda/*",
];

#[derive(Deserialize)]
pub struct Section {
    #[serde(default)]
    pub repos: IndexMap<String, Repo>,
    pub packages: Vec<Package>,
    doc_option: u8,
    pub upgrade: Option<UpgradeScope>,
    recommends: Option<bool>,
    pub target_release: Option<String>,
    #[serde(default)]
    pub architectures: Vec<String>,
    #[serde(default)]
    debconf: Vec<String>,
    #[serde(default)]
    pub environment: IndexMap<String, String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum UpgradeScope {
    Security,
    All,
}

pub fn shape() -> Shape {
    let docs = [Choice::spelt(MINIMIZE_DOCS, ["1", "minimize"]), Choice::spelt(2, ["2", "system_default"])];
    Shape::record([
        Field::optional("repos", Shape::map(repo::shape()), "Repositories to add first, by name."),
        Field::required_unless("upgrade", "packages", package::list_shape(), "The packages."),
        Field::defaulted(
            "doc_option",
            Shape::choice(docs),
            MINIMIZE_DOCS,
            "Whether to leave out documentation.",
        ),
        Field::optional(
            "upgrade",
            Shape::choice(["security", "all"].map(Choice::named)),
            "Also upgrade what the base has.",
        ),
        Field::optional("recommends", Shape::Flag, "Whether to install recommended packages."),
        Field::optional("target_release", Shape::Line, "The release to prefer, as with `apt-get -t`."),
        Field::optional("architectures", Shape::one_or_many(Shape::Line), "Foreign architectures to add."),
        Field::optional("debconf", Shape::one_or_many(Shape::Text), "Lines for `debconf-set-selections`."),
        Field::optional(
            "environment",
            Shape::map(Shape::Text),
            "Variables that apt and the packages' scripts see.",
        ),
        Field::comment(),
    ])
}

/// The options of apt-get that leave out documentation.
pub fn options_without_docs() -> impl Iterator<Item = String> {
    DOC_FILTERS.iter().flat_map(|filter| ["-o".into(), format!("Dpkg::Options::={filter}")])
}

impl Section {
    /// The options of apt-get for `doc_option`.
    pub fn doc_options(&self) -> impl Iterator<Item = String> {
        (self.doc_option == MINIMIZE_DOCS).then(options_without_docs).into_iter().flatten()
    }

    pub fn recommends_for(&self, package: &Package) -> bool {
        package.recommends.or(self.recommends).unwrap_or(false)
    }

    /// The packages of each `apt-get install`, and whether it follows recommendations. That one comes
    /// first, since apt follows only those of packages that are new.
    pub fn batches(&self) -> Vec<(bool, Vec<&Package>)> {
        let batch = |recommends: bool| {
            (
                recommends,
                Vec::from_iter(
                    self.packages.iter().filter(|package| self.recommends_for(package) == recommends),
                ),
            )
        };
        [true, false].map(batch).into_iter().filter(|(_, packages)| !packages.is_empty()).collect()
    }

    pub fn debconf_lines(&self) -> impl Iterator<Item = &str> {
        self.debconf.iter().flat_map(|text| meant_lines(text))
    }

    /// Whether it changes the system other than by adding repositories and packages.
    pub fn changes_the_base(&self) -> bool {
        self.upgrade.is_some() || !self.architectures.is_empty() || !self.debconf.is_empty()
    }

    pub fn inspect(&self, report: &mut Report) {
        for (name, repo) in &self.repos {
            repo.inspect(name, &self.repos, report);
        }
        for (index, package) in self.packages.iter().enumerate() {
            package.inspect(Place::package(index), report);
        }
        report.has_unlisted_demands = self.upgrade.is_some();

        if let Some(release) = &self.target_release {
            let hint = "Write a suite or a codename, such as `bookworm-backports`.";
            report.require(
                is_argument(release, "+-._/=,*"),
                Place::of("target_release"),
                release,
                "release",
                hint,
            );
        }
        for (index, name) in self.architectures.iter().enumerate() {
            let is_valid = is_argument(name, "-") && !["all", "any"].contains(&name.as_str());
            let hint = "Write it as dpkg does, such as `i386`.";
            report.require(is_valid, Place::of("architectures").at(index), name, "architecture", hint);
        }
        for (index, text) in self.debconf.iter().enumerate() {
            for line in meant_lines(text) {
                let hint =
                    "Write `PACKAGE QUESTION TYPE VALUE`, such as `tzdata tzdata/Areas select Europe`.";
                let is_valid =
                    line.split_whitespace().nth(2).is_some_and(|kind| DEBCONF_TYPES.contains(&kind));
                report.require(is_valid, Place::of("debconf").at(index), line, "debconf line", hint);
            }
        }
        for name in self.environment.keys() {
            let is_valid = is_argument(&name.replace('_', "x"), "") && name != "APT_CONFIG";
            let hint = "Use letters, digits and `_`. For `APT_CONFIG`, set it when you run underlay.";
            report.require(is_valid, Place::of("environment").at(name), name, "variable for apt", hint);
        }
    }
}

const DEBCONF_TYPES: [&str; 10] =
    ["boolean", "error", "multiselect", "note", "password", "seen", "select", "string", "text", "title"];

fn meant_lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim_start).filter(|line| !line.is_empty() && !line.starts_with('#'))
}

/// apt-get takes a leading `-` for an option, and a trailing one for "remove this package".
pub fn is_argument(text: &str, punctuation: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphanumeric())
        && !text.ends_with('-')
        && text.chars().all(|character| character.is_ascii_alphanumeric() || punctuation.contains(character))
}
