use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Error;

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
        self.entries.push(Entry { place, name: name.into(), has_version });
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
