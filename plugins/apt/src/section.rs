//! The `apt` section: its keys, and the checks on their values.

use indexmap::IndexMap;
use serde::Deserialize;
use underlay_plugin_api::resolve::Variant;
use underlay_plugin_api::{Choice, Error, Field, Place, Report, Shape};

const MINIMIZE_DOCS: u8 = 1;

#[derive(Deserialize)]
pub struct Section {
    #[serde(default)]
    pub repos: IndexMap<String, Repo>,
    pub packages: Vec<Package>,
    doc_option: u8,
}

#[derive(Deserialize)]
pub struct Repo {
    pub key_url: String,
    pub sha256: Option<String>,
    pub entry: String,
    pub out_file: String,
}

#[derive(Deserialize)]
#[serde(from = "Written")]
pub struct Package {
    /// It may end in `:ARCH` or `/RELEASE`.
    pub name: String,
    pub version: Option<String>,
    variant: Variant,
}

#[derive(Deserialize)]
struct Written {
    name: String,
    version: Option<String>,
    #[serde(default)]
    variant: Variant,
}

impl From<Written> for Package {
    fn from(Written { mut name, version, variant }: Written) -> Self {
        if let Some(architecture) = variant.get("architecture").and_then(|values| values.first()) {
            name.insert_str(name.find('/').unwrap_or(name.len()), &format!(":{architecture}"));
        }
        Self { name, version, variant }
    }
}

pub fn shape() -> Shape {
    let repo = Shape::record([
        Field::required("key_url", Shape::Line, "Where the signing key is, armored or binary."),
        Field::sha256(),
        Field::required("entry", Shape::Text, "The source entry. The key is `/usr/share/keyrings/NAME.gpg`."),
        Field::required("out_file", Shape::Line, "The entry's file in `/etc/apt/sources.list.d`."),
        Field::comment(),
    ]);
    let repository = Field::optional("repository", Shape::Line, "Kept in history, and not used.");
    let docs = [Choice::spelt(MINIMIZE_DOCS, ["1", "minimize"]), Choice::spelt(2, ["2", "system_default"])];
    Shape::record([
        Field::optional("repos", Shape::map(repo), "Repositories to add first, by name."),
        Field::required(
            "packages",
            Shape::packages(
                "A Debian version. `*` matches anything.",
                [repository, Field::variant("Its `architecture`.")],
            ),
            "The packages.",
        ),
        Field::defaulted(
            "doc_option",
            Shape::choice(docs),
            MINIMIZE_DOCS,
            "Whether to leave out documentation.",
        ),
        Field::comment(),
    ])
}

impl Section {
    pub fn minimizes_docs(&self) -> bool {
        self.doc_option == MINIMIZE_DOCS
    }

    pub fn inspect(&self, report: &mut Report) {
        for (name, repo) in &self.repos {
            repo.inspect(name, &Place::of("repos").at(name), report);
        }
        for (index, Package { name, version, variant }) in self.packages.iter().enumerate() {
            let place = Place::package(index);
            let hint =
                "Use letters, digits and `+-.`, with an optional `:ARCH`. The version has its own key.";
            report.require(is_argument(name, "+-._:/*"), place.at("name"), name, "apt package name", hint);
            if let Some(version) = version {
                let hint = "Write the version alone, such as `1:2.39.5-0+deb12u2` or `1:2.39.*`.";
                let is_valid = is_argument(&version.replace('*', "0"), "+-.~:");
                report.require(is_valid, place.at("version"), version, "apt version", hint);
            }
            let named = if variant.is_empty() { name } else { self.packages[index].bare_name() };
            report.entry(place, named.to_lowercase(), version.is_some());
            report.variants(variant, &["architecture"], &[]);
        }
    }
}

/// apt-get takes a leading `-` for an option, and a trailing one for "remove this package".
fn is_argument(text: &str, punctuation: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphanumeric())
        && !text.ends_with('-')
        && text.chars().all(|character| character.is_ascii_alphanumeric() || punctuation.contains(character))
}

impl Repo {
    fn inspect(&self, name: &str, place: &Place, report: &mut Report) {
        let hint = "It names a file. Use letters, digits and `_-.`, and start with a letter or a digit.";
        report.require(is_argument(name, "_-."), place.clone(), name, "repository name", hint);
        report.require(
            is_argument(&self.out_file, "_-."),
            place.at("out_file"),
            &self.out_file,
            "file name",
            hint,
        );
        report.http_url(place.at("key_url"), &self.key_url);
        report.sha256(place, self.sha256.as_deref());
        if !self.out_file.ends_with(".list") && !self.out_file.ends_with(".sources") {
            let warning = Error::new(format!("apt will not read a file named `{}`", self.out_file));
            report.warning(place.at("out_file"), warning.hint("End the name in `.list` or `.sources`."));
        }
    }
}

impl Package {
    pub fn named(name: &str) -> Self {
        Self { name: name.into(), version: None, variant: Variant::new() }
    }

    /// Reads what [`argument`](Self::argument) writes.
    pub fn parse(argument: &str) -> Self {
        match argument.split_once('=') {
            Some((name, version)) => Self { version: Some(version.into()), ..Self::named(name) },
            None => Self::named(argument),
        }
    }

    /// The name without `:ARCH` or `/RELEASE`.
    pub fn bare_name(&self) -> &str {
        self.name.split([':', '/']).next().unwrap_or_default()
    }

    pub fn accepts(&self, version: &str) -> bool {
        self.version.as_ref().is_none_or(|wanted| wildmatch::WildMatch::new(wanted).matches(version))
    }

    /// `NAME` or `NAME=VERSION`.
    pub fn argument(&self) -> String {
        self.version.as_ref().map_or_else(|| self.name.clone(), |version| format!("{}={version}", self.name))
    }
}
