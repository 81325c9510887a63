//! How one adapter's packages provide the names of another. All of it is since API 1.4.
//!
//! The *supplier* states a [`Fact`] for each name. The later adapter lists it as installed, by way of
//! [`Provided`]. If the fact has a [`Binding`], the host keeps that adapter to the supplier's version, and
//! asks the supplier for another when that leaves no solution.

use serde::{Deserialize, Serialize};

use super::{Candidate, Fact, Standing};

/// Says that a later adapter's copy of a name would overwrite the supplier's, and so must not differ from it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Binding {
    /// The versions that the supplier could provide, newest first. The fact's own is among them.
    pub offers: Vec<VersionOffer>,
    /// When the package is there.
    pub timing: Timing,
    /// Whether the name rests on no evidence. It then counts only if an index has that very release.
    pub is_guess: bool,
}

/// One version of a provided name.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct VersionOffer {
    /// As the name's own ecosystem writes it.
    pub version: String,
    /// The candidates of the supplier's package that bring it.
    pub candidates: Vec<usize>,
}

impl VersionOffer {
    /// An offer with these parts.
    pub fn new(version: impl Into<String>, candidates: Vec<usize>) -> Self {
        Self { version: version.into(), candidates }
    }
}

/// When the package behind a [`Binding`] is there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Timing {
    /// It is on the target already.
    Installed,
    /// Only after a phase that needs the name, which has to install the same version itself. The host sets this.
    TooLate,
    /// Before any phase that needs the name.
    #[default]
    #[serde(other)]
    InTime,
}

/// Ties a [`Candidate`] to a fact with a [`Binding`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Hold {
    /// The fact's position in the request.
    pub fact: usize,
    /// The supplier's version that it agrees with. With none, it needs the supplier's package to be gone.
    pub version: Option<String>,
}

/// A name that an earlier stage provides.
#[derive(Clone, Debug)]
pub struct Provided {
    /// What its supplier says.
    pub fact: Fact,
    position: usize,
}

impl Provided {
    /// Those of one kind among a request's facts.
    pub fn among<'a>(facts: &'a [Fact], kind: &'a str) -> impl Iterator<Item = Self> + 'a {
        let of_kind = facts.iter().enumerate().filter(move |(_, fact)| fact.kind == kind);
        of_kind.map(|(position, fact)| Self { fact: fact.clone(), position })
    }

    /// Whether the phases have to install their own copy all the same.
    pub fn is_too_late(&self) -> bool {
        self.fact.binding.as_ref().is_some_and(|binding| binding.timing == Timing::TooLate)
    }

    /// The candidates to list beside those of the indexes. They need no relations, since the supplier sees to those.
    /// Take [`brought_by`](Candidate::brought_by) off one that the adapter's own survey has, so that it joins the base.
    pub fn candidates(&self) -> Vec<Candidate> {
        let candidate = |version: &String| {
            let mut candidate = Candidate::new(version, Standing::Installed);
            candidate.brought_by = Some(self.fact.package.clone());
            candidate.hold = self.hold(Some(version));
            candidate
        };
        match &self.fact.binding {
            Some(_) if self.is_too_late() => Vec::new(),
            Some(binding) => binding.offers.iter().map(|offer| candidate(&offer.version)).collect(),
            None => vec![candidate(&self.fact.version)],
        }
    }

    /// The [hold](Candidate::hold) for any other candidate of the name. `has_version` tells whether that has a given version.
    pub fn hold_on(&self, has_version: impl Fn(&str) -> bool) -> Option<Hold> {
        let offers = self.fact.binding.iter().flat_map(|binding| &binding.offers);
        let mut versions = offers.map(|offer| &offer.version).filter(|_| self.is_too_late());
        self.hold(versions.find(|version| has_version(version)))
    }

    fn hold(&self, version: Option<&String>) -> Option<Hold> {
        self.fact.binding.as_ref().map(|_| Hold { fact: self.position, version: version.cloned() })
    }
}
