//! The versions of a package, and what they need of each other.

use serde::{Deserialize, Serialize};

use super::{Hold, Inquiry};
use crate::{Place, Time};

/// One version of a package.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Candidate {
    /// Its version, as its ecosystem writes it.
    pub version: String,
    /// What tells it from others of that version. The locked variant has it as `build`.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub build: String,
    /// When the solver may choose it.
    pub standing: Standing,
    /// Whether its publisher has withdrawn it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_yanked: bool,
    /// Why it can never be chosen, as the end of a sentence that starts with its name.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unusable: Option<String>,
    /// What keeps it out of the environment. It may still be a build tool. Since API 1.2.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub constraint: Option<Constraint>,
    /// If it counts as installed because of a [fact](super::Fact): that fact's package. Since API 1.2.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub brought_by: Option<String>,
    /// If an earlier stage [binds](super::Binding) its name: how it stands to that. Since API 1.4.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hold: Option<Hold>,
}

/// A line of the package file that bounds a package, and does not ask for it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Constraint {
    /// The position of its phase in the request.
    pub phase: usize,
    /// Its place in that phase's section.
    pub place: Place,
    /// What it allows, for messages.
    pub text: String,
    /// Why it rules a candidate out, as the end of a sentence that starts with that one's name.
    pub reason: String,
}

impl Constraint {
    /// A constraint with these parts.
    pub fn new(phase: usize, place: Place, text: impl Into<String>, reason: impl Into<String>) -> Self {
        Self { phase, place, text: text.into(), reason: reason.into() }
    }
}

impl Candidate {
    /// A usable candidate.
    pub fn new(version: impl Into<String>, standing: Standing) -> Self {
        Self { version: version.into(), standing, ..Self::default() }
    }

    /// Why one that was published then is [unusable](Self::unusable), if that is after
    /// [`exclude_newer`](super::Request::exclude_newer). Since API 1.3.
    pub fn too_new(published: Option<Time>, exclude_newer: Option<Time>) -> Option<String> {
        let (published, limit) = published.zip(exclude_newer)?;
        (published > limit).then(|| format!("was published after {limit}, which is `exclude_newer`"))
    }
}

/// When the solver may choose a [`Candidate`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Standing {
    /// It is there already, and is tried first.
    Installed,
    /// It is a trait of the machine, such as its C library, and not a package.
    Virtual,
    /// Only if there is no solution without it, or a requirement [admits](Matches::admits) it.
    LastResort,
    /// Only if a requirement [admits](Matches::admits) it.
    OnRequest,
    /// It stands for removing the installed version, and is a last resort.
    Removal,
    /// Always.
    #[default]
    #[serde(other)]
    Available,
}

/// Some of the candidates of one name.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Matches {
    /// The name.
    pub name: String,
    /// Positions in its list of candidates, best first.
    pub candidates: Vec<usize>,
    /// Those that are asked for so plainly that their standing no longer holds them back.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub admits: Vec<usize>,
}

impl Matches {
    /// The candidates at these positions.
    pub fn new(name: impl Into<String>, candidates: impl IntoIterator<Item = usize>) -> Self {
        Self { name: name.into(), candidates: candidates.into_iter().collect(), admits: Vec::new() }
    }

    /// The positions of those of `all` that `fits` accepts.
    pub fn among<T>(name: impl Into<String>, all: &[T], fits: impl Fn(&T) -> bool) -> Self {
        Self::new(name, (0..all.len()).filter(|index| fits(&all[*index])))
    }
}

/// What a [`Requirement`] is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Use {
    /// It must be installed before this package can be built. A cycle of these is an error.
    Build,
    /// It is an installed package that this one could break, and so has to be part of the solve.
    /// A demand with this purpose does not make its package a requested one.
    Keep,
    /// It is needed at run time.
    #[default]
    #[serde(other)]
    Run,
}

/// A choice among the candidates of one or more names.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Requirement {
    /// How its ecosystem writes it, for messages.
    pub text: String,
    /// What it is for.
    pub purpose: Use,
    /// The alternatives, best first. List a name that has no match too, so that a conflict can
    /// show the versions that it does have.
    pub options: Vec<Matches>,
    /// For one that [forbids](Relations::forbids) all but some versions of `text`: how its ecosystem
    /// writes those, for messages.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spared: Option<String>,
    /// It is required only if a candidate of each of these is chosen. Since API 1.4.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub when: Vec<Matches>,
    /// One sentence that says what to do if no candidate meets it. Since API 1.4.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub advice: Option<String>,
}

impl Requirement {
    /// A requirement at run time.
    pub fn new(text: impl Into<String>, options: impl IntoIterator<Item = Matches>) -> Self {
        Self { text: text.into(), options: options.into_iter().collect(), ..Self::default() }
    }

    /// The same requirement, for another purpose.
    #[must_use]
    pub fn to(self, purpose: Use) -> Self {
        Self { purpose, ..self }
    }

    /// The same requirement, with the text of the versions that it [spares](Self::spared).
    #[must_use]
    pub fn sparing(self, spared: impl Into<String>) -> Self {
        Self { spared: Some(spared.into()), ..self }
    }

    /// Whether no candidate meets it.
    pub fn is_hopeless(&self) -> bool {
        self.options.iter().all(|matches| matches.candidates.is_empty())
    }
}

/// What one candidate needs and forbids.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Relations {
    /// One candidate of each of these must be chosen too.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub requires: Vec<Requirement>,
    /// No candidate of these may be chosen. Those of its own name do not count.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub forbids: Vec<Requirement>,
    /// Why it turned out to be unusable.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub unusable: Option<String>,
    /// What has to be asked before these are complete. If a solution has the candidate, the host has
    /// the adapter [inquire](super::Repository::inquire), asks for these again, and solves anew. Since API 1.2.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inquiry: Option<Inquiry>,
    /// More of `requires`, as numbers that [`shared`](super::Repository::shared) explains. The host gets each
    /// only once, which pays where many candidates have the same long requirement. Since API 1.4.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub shared_requires: Vec<SharedId>,
    /// The same for `forbids`. Since API 1.4.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub shared_forbids: Vec<SharedId>,
}

/// A repository's own number for a requirement. Since API 1.4.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct SharedId(pub usize);

/// For hosts: the relations of some candidates, and those of their shared requirements that no earlier answer had.
#[doc(hidden)]
pub type SharedRelations = (Vec<Relations>, Vec<(SharedId, Requirement)>);
