//! A conflict as a person sees it: the lines that take part, the reasons, and a way out.

use std::fmt;

use serde::{Deserialize, Serialize};
use underlay_plugin_api::ErrorKind;
use underlay_plugin_api::resolve::{Constraint, Demand};

use crate::Error;
use crate::basics::words;
use crate::documents::lockfile::environment_name;
use crate::resolution::environment::Environment;
use crate::resolution::timeline::{Mention, Timeline};

/// A conflict absorbs no more than this.
const MOST_REASONS: usize = 24;

/// Demands that cannot all be met, and why.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Conflict {
    /// The key of the section that its packages are in.
    pub ecosystem: String,
    /// Their cell, unless they are in the main environment.
    pub cell: Option<String>,
    /// What kind of trouble it is.
    pub kind: ConflictKind,
    /// The lines that take part.
    pub demands: Vec<Party>,
    /// Why they cannot all be met, in whole sentences.
    pub reasons: Vec<String>,
    /// What the user can do.
    pub way_out: String,
}

/// What kind of trouble a [`Conflict`] is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ConflictKind {
    /// The packages exist, and no choice of their versions fits.
    #[default]
    Version,
    /// Two phases ask for variants of one package that exclude each other.
    Variant,
    /// Packages need each other to be built.
    Cycle,
    /// No repository has a package that is needed, in any version.
    Missing,
}

/// One side of a [`Conflict`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Party {
    /// What it asks for.
    pub demand: String,
    /// `FILE:LINE`, or a history file.
    pub place: String,
    /// The name of its step.
    pub build_step: String,
    /// The name of its phase.
    pub phase: String,
    /// Whether its step is in history.
    pub is_installed: bool,
}

impl Party {
    pub(super) fn new(timeline: &Timeline, mention: Mention, demand: String) -> Self {
        Self {
            demand,
            place: mention.line(timeline),
            build_step: mention.slot.step.name.clone(),
            phase: mention.slot.phase.name.clone(),
            is_installed: mention.slot.is_installed,
        }
    }

    /// `None` if the plugin has named a phase that there is not.
    pub(super) fn of_constraint(
        timeline: &Timeline,
        environment: &Environment,
        constraint: &Constraint,
    ) -> Option<Self> {
        let slot = &timeline[environment.members.get(constraint.phase)?.slot];
        let mention = Mention { slot, key: environment.key, entry_id: None };
        let place = mention.line_within_section(timeline, &constraint.place);
        Some(Self { place, ..Self::new(timeline, mention, constraint.text.clone()) })
    }

    pub(super) fn of(timeline: &Timeline, environment: &Environment, demand: &Demand) -> Self {
        let asked_for = &demand.requirement.text;
        let text = if demand.is_veto {
            format!("no change to {asked_for}")
        } else if demand.is_temporary {
            format!("{asked_for} as a temporary build tool")
        } else {
            asked_for.clone()
        };
        Self::new(timeline, environment.mention_of(timeline, demand), text)
    }
}

impl Conflict {
    pub(super) fn new(
        environment: &Environment,
        kind: ConflictKind,
        demands: Vec<Party>,
        reasons: Vec<String>,
        advice: &str,
    ) -> Self {
        let mut way_out = advice.to_owned();
        // A cycle would move along with its demand.
        if demands.len() > 1 && kind != ConflictKind::Cycle {
            way_out += advice_on_cells(environment);
        }
        Self {
            ecosystem: environment.key.into(),
            cell: environment.cell.map(Into::into),
            kind,
            demands,
            reasons,
            way_out,
        }
    }

    /// Whether both are in one environment.
    pub(super) fn is_beside(&self, other: &Self) -> bool {
        (&self.ecosystem, &self.cell) == (&other.ecosystem, &other.cell)
    }

    /// Whether it names every line that the other does.
    pub(super) fn covers(&self, other: &Self) -> bool {
        self.is_beside(other) && other.demands.iter().all(|party| self.demands.contains(party))
    }

    /// Adds the lines and the reasons for which a retreat from this conflict fails too.
    pub(super) fn absorb(&mut self, other: Self) {
        let is_of_the_supplier = !self.is_beside(&other);
        let parties = Vec::from_iter(other.demands.into_iter().filter(|party| !self.demands.contains(party)));
        let place = if is_of_the_supplier { 0 } else { self.demands.len() };
        self.demands.splice(place..place, parties);

        let supplier = environment_name(&other.ecosystem, other.cell.as_deref());
        for reason in other.reasons {
            let reason = if is_of_the_supplier { format!("In {supplier}: {reason}") } else { reason };
            if !self.reasons.contains(&reason) && self.reasons.len() < MOST_REASONS {
                self.reasons.push(reason);
            }
        }
    }

    /// One error for all the conflicts of a file.
    pub(crate) fn into_error(conflicts: Vec<Self>) -> Error {
        let count = words::counted(conflicts.len(), "conflict");
        let summary =
            Error::new(format!("The packages cannot be resolved: {count}")).of_kind(ErrorKind::Conflict);
        conflicts.iter().fold(summary, Error::because)
    }
}

/// Demands in two environments never meet.
pub(super) fn advice_on_cells(environment: &Environment) -> &'static str {
    if !environment.adapter.has_cells {
        return "";
    }
    " To have both, move one to a phase with `cell: NAME`, which gets an environment of its own."
}

impl fmt::Display for Conflict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "In {}:", environment_name(&self.ecosystem, self.cell.as_deref()))?;
        for Party { demand, place, build_step, is_installed, .. } in &self.demands {
            let step = if *is_installed { "the installed step" } else { "step" };
            writeln!(f, "  {place} asks for `{demand}`, in {step} `{build_step}`.")?;
        }
        for sentence in self.reasons.iter().chain([&self.way_out]) {
            writeln!(f, "  {sentence}")?;
        }
        Ok(())
    }
}
