//! What a plugin says about a section: its entries, its needs and its problems.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Error;
use crate::resolve::Variant;

/// A path of keys and list positions into a section. The host turns it into a file and a line.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Place(Vec<String>);

impl Place {
    /// The value of one of the section's own keys.
    pub fn of(key: &str) -> Self {
        Self::default().at(key)
    }

    /// The item at `index` in the section's `packages`.
    pub fn package(index: usize) -> Self {
        Self::of("packages").at(index)
    }

    /// One key or list position further in.
    #[must_use]
    pub fn at(&self, step: impl ToString) -> Self {
        Self(self.0.iter().cloned().chain([step.to_string()]).collect())
    }

    /// `inner`, taken from here.
    #[must_use]
    pub fn join(&self, inner: &Self) -> Self {
        Self([self.steps(), inner.steps()].concat())
    }

    /// The keys and positions, outermost first.
    pub fn steps(&self) -> &[String] {
        &self.0
    }
}

/// How much a [`Problem`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Severity {
    /// The file cannot be used.
    Error,
    /// The file works, but probably not as meant. It fails `check --strict`.
    Warning,
}

/// Something wrong at one place of a section.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Problem {
    /// How much it matters.
    pub severity: Severity,
    /// Where it is.
    pub place: Place,
    /// What is wrong, and what to do.
    pub error: Error,
}

/// One package that a section lists. The host finds duplicates and missing versions from these.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Entry {
    /// Where it is.
    pub place: Place,
    /// The name in the ecosystem's normal form, so that two spellings of it are equal.
    pub name: String,
    /// Whether it satisfies `version_mandatory`.
    pub has_version: bool,
    /// The variant that it asks for. The host unifies those of one name across phases.
    #[serde(default)]
    pub variant: Vec<Domain>,
    /// See [`Report::alternative`].
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_alternative: bool,
}

/// One aspect of a package's variant.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Domain {
    /// Its name.
    pub name: String,
    /// The values that are asked for.
    pub values: Vec<String>,
    /// Whether all who state it must agree. Otherwise their values add up.
    pub is_exclusive: bool,
}

impl Domain {
    /// A domain on which all demands must agree, such as an architecture.
    pub fn exclusive(name: &str, value: impl Into<String>) -> Self {
        Self { name: name.into(), values: vec![value.into()], is_exclusive: true }
    }

    /// A domain whose values add up, such as optional features.
    pub fn accumulating(name: &str, values: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { name: name.into(), values: values.into_iter().map(Into::into).collect(), is_exclusive: false }
    }
}

/// Packages of another ecosystem that a section needs, named by what they are for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Need {
    /// One of the capabilities in [`conventions`](crate::conventions).
    pub capability: String,
    /// What that capability takes.
    pub args: Value,
    /// The object of the section whose `version` pins the package. Since API 1.3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pinned_at: Option<Place>,
    /// What does just as well, if the target has it. Since API 1.7.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unless: Option<Unless>,
}

/// Two ways in which a [`Need`] for a program may be met already. Since API 1.7.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Unless {
    /// An earlier phase declares this name.
    pub declared: String,
    /// This program is on the target's `PATH`.
    pub program: String,
}

impl Unless {
    /// A condition with these parts.
    pub fn new(declared: &str, program: &str) -> Self {
        Self { declared: declared.into(), program: program.into() }
    }
}

/// What a plugin finds in a section by reading it alone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Report {
    /// What is wrong with it.
    pub problems: Vec<Problem>,
    /// The packages that it lists.
    pub entries: Vec<Entry>,
    /// What later phases can look up with [`Host::declared`](crate::Host::declared).
    pub declarations: Vec<(String, Value)>,
    /// What `export-variables` prints for it.
    pub exports: Vec<(String, String)>,
    /// The cell that it installs into.
    pub cell: Option<String>,
    /// What has to be resolved for it in other ecosystems.
    pub needs: Vec<Need>,
    /// Whether it has to be resolved even with no entry, as one that upgrades has. Since API 1.3.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub has_unlisted_demands: bool,
    /// Whether its step can only be installed from a resolution. A plain install then makes one first. Since API 1.7.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub must_be_resolved: bool,
    /// Directories that lead the exported `PATH`, each as the two arguments of [`Target::path`](crate::Target::path). Since API 1.7.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub program_directories: Vec<(String, String)>,
}

impl Report {
    /// Notes a mistake that makes the file unusable.
    pub fn error(&mut self, place: Place, error: Error) {
        self.problems.push(Problem { severity: Severity::Error, place, error });
    }

    /// Notes something that is probably a mistake.
    pub fn warning(&mut self, place: Place, error: Error) {
        self.problems.push(Problem { severity: Severity::Warning, place, error });
    }

    /// Notes that `text` is not a valid `what`, unless `is_valid`.
    pub fn require(&mut self, is_valid: bool, place: Place, text: &str, what: &str, hint: &str) {
        if !is_valid {
            self.error(place, Error::new(format!("`{text}` is not a valid {what}")).hint(hint));
        }
    }

    /// Checks that `url` is an HTTP or HTTPS address.
    pub fn http_url(&mut self, place: Place, url: &str) {
        let lower = url.to_ascii_lowercase();
        let rest = lower.strip_prefix("https://").or_else(|| lower.strip_prefix("http://"));
        let has_host = rest.is_some_and(|rest| !rest.is_empty() && !rest.starts_with(['/', '?', '#', ':']));
        let is_valid = has_host && !url.contains(char::is_whitespace);
        self.require(is_valid, place, url, "HTTP(S) URL", "Write it as `https://host/path`.");
    }

    /// Checks the value of a [`Field::sha256`](crate::Field::sha256) in the object at `owner`.
    pub fn sha256(&mut self, owner: &Place, digest: Option<&str>) {
        if let Some(digest) = digest {
            let is_valid = digest.len() == 64 && digest.bytes().all(|byte| byte.is_ascii_hexdigit());
            let hint = "Give the 64 hexadecimal digits that `sha256sum` prints.";
            self.require(is_valid, owner.at("sha256"), digest, "SHA-256", hint);
        }
    }

    /// Lists a package under the normal form of its name.
    pub fn entry(&mut self, place: Place, name: impl Into<String>, has_version: bool) {
        self.entries.push(Entry {
            place,
            name: name.into(),
            has_version,
            variant: Vec::new(),
            is_alternative: false,
        });
    }

    /// Says that the package that was listed last never applies together with an earlier one of its
    /// name, and so is no duplicate. Since API 1.2.
    pub fn alternative(&mut self) {
        if let Some(entry) = self.entries.last_mut() {
            entry.is_alternative = true;
        }
    }

    /// States a domain of the variant of the package that was listed last.
    pub fn variant(&mut self, domain: Domain) {
        if let Some(entry) = self.entries.last_mut().filter(|_| !domain.values.is_empty()) {
            entry.variant.push(domain);
        }
    }

    /// Checks the [`Field::variant`](crate::Field::variant) of the package that was listed last, and
    /// states its domains. A name here that ends in `.` stands for all that start with it.
    pub fn variants(&mut self, stated: &Variant, exclusive: &[&str], accumulating: &[&str]) {
        let place = self.entries.last().map(|entry| entry.place.at("variant")).unwrap_or_default();
        for (name, values) in stated {
            let is_among = |known: &[&str]| {
                known.iter().any(|domain| {
                    if domain.ends_with('.') { name.starts_with(domain) } else { domain == name }
                })
            };
            match &values[..] {
                _ if is_among(accumulating) => self.variant(Domain::accumulating(name, values)),
                [value] if is_among(exclusive) => self.variant(Domain::exclusive(name, value)),
                _ if is_among(exclusive) => self
                    .error(place.at(name), Error::new(format!("`{name}` takes one value")).hint("Keep one.")),
                _ => {
                    let hint = format!(
                        "The domains are `{}`.",
                        [exclusive, accumulating].concat().join("`, `").replace(".`", ".KEY`")
                    );
                    self.require(false, place.at(name), name, "variant domain", &hint);
                }
            }
        }
    }

    /// Checks that a domain's values can pass through the shell of a package's own build.
    pub fn build_flags(&mut self, stated: &Variant, domain: &str) {
        let place = self.entries.last().map(|entry| entry.place.at("variant").at(domain)).unwrap_or_default();
        for flag in stated.get(domain).into_iter().flatten() {
            let is_valid = flag
                .chars()
                .all(|character| character.is_ascii_alphanumeric() || " _-+=:,./@%".contains(character));
            self.require(
                is_valid,
                place.clone(),
                flag,
                "build flag",
                "Use letters, digits and `_-+=:,./@%`.",
            );
        }
    }

    /// Checks the value of a [`Field::cell`](crate::Field::cell), and puts the section in that cell.
    pub fn cell(&mut self, name: Option<&str>) {
        if let Some(name) = name {
            let hint =
                "It names a directory. Use letters, digits and `_-.`, and start with a letter or a digit.";
            self.require(is_cell_name(name), Place::of("cell"), name, "cell name", hint);
            self.cell = Some(name.into());
        }
    }

    /// Checks the value of a [`Field::build_packages`](crate::Field::build_packages). Since API 1.4.
    pub fn build_packages(&mut self, names: &[String]) {
        for (index, name) in names.iter().enumerate() {
            let place = Place::of("build_packages").at(index);
            self.require(is_apt_package(name), place, name, "apt package", "Write `NAME` or `NAME=VERSION`.");
        }
    }

    /// Has the packages behind `capability` resolved and locked with this phase.
    pub fn need(&mut self, capability: &str, args: Value) {
        self.needs.push(Need { capability: capability.into(), args, pinned_at: None, unless: None });
    }

    /// The same for a target that lacks a program. Since API 1.7.
    pub fn need_unless(&mut self, unless: Unless, capability: &str, args: Value) {
        self.needs.push(Need { capability: capability.into(), args, pinned_at: None, unless: Some(unless) });
    }

    /// The same for a package whose version is [at a place](Need::pinned_at), where `update` may change it. Since API 1.3.
    pub fn pinned_need(&mut self, capability: &str, args: Value, place: Place) {
        self.needs.push(Need { capability: capability.into(), args, pinned_at: Some(place), unless: None });
    }

    /// Declares a value for later phases.
    pub fn declare(&mut self, name: &str, value: Value) {
        self.declarations.push((name.into(), value));
    }

    /// Adds a variable to the output of `export-variables`.
    pub fn export(&mut self, name: impl Into<String>, value: impl Into<String>) {
        self.exports.push((name.into(), value.into()));
    }
}

fn is_cell_name(name: &str) -> bool {
    name.len() <= 100
        && name.starts_with(|first: char| first.is_ascii_alphanumeric())
        && name.chars().all(|character| character.is_ascii_alphanumeric() || "_-.".contains(character))
}

/// apt takes a `-` at the end for a removal.
fn is_apt_package(text: &str) -> bool {
    let (name, version) = text.split_once('=').unwrap_or((text, "0"));
    let is_made_of = |part: &str, signs: &str| {
        part.starts_with(|first: char| first.is_ascii_alphanumeric())
            && !part.ends_with('-')
            && part.chars().all(|character| character.is_ascii_alphanumeric() || signs.contains(character))
    };
    is_made_of(name, "+-.:") && is_made_of(version, "+-.:~*")
}
