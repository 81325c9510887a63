use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Environment, Timeline};
use crate::Error;
use crate::basics::words;

/// Demands that cannot all be met, and why.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Conflict {
    pub ecosystem: String,
    pub cell: Option<String>,
    pub demands: Vec<Party>,
    pub reasons: Vec<String>,
    pub way_out: String,
}

/// One side of a conflict.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Party {
    pub demand: String,
    /// `FILE:LINE`, or a history file.
    pub place: String,
    pub build_step: String,
    pub phase: String,
    pub is_installed: bool,
}

impl Party {
    /// What the environment's phase at position `member` asks for.
    pub(super) fn new(
        timeline: &Timeline,
        environment: &Environment,
        member: usize,
        entry: Option<usize>,
        demand: &str,
    ) -> Self {
        let slot = &timeline.slots[environment.members[member].slot];
        Self {
            demand: demand.into(),
            place: timeline.line_of(slot, environment.key, entry),
            build_step: slot.step.name.clone(),
            phase: slot.phase.name.clone(),
            is_installed: slot.is_installed,
        }
    }
}

impl Conflict {
    pub(super) fn new(
        environment: &Environment,
        demands: Vec<Party>,
        reasons: Vec<String>,
        advice: &str,
    ) -> Self {
        let has_cells = environment.plugin.manifest.adapter.as_ref().is_some_and(|adapter| adapter.has_cells);
        let mut way_out = advice.to_owned();
        // No proper part of the demands is in conflict, so moving any one of them ends it.
        if has_cells && demands.len() > 1 {
            way_out +=
                " To have both, move one to a phase with `cell: NAME`, which gets an environment of its own.";
        }
        Self {
            ecosystem: environment.key.into(),
            cell: environment.cell.map(Into::into),
            demands,
            reasons,
            way_out,
        }
    }

    /// One error for all the conflicts of a file.
    pub fn into_error(conflicts: Vec<Self>) -> Error {
        let count = words::counted(conflicts.len(), "conflict");
        conflicts.iter().fold(Error::new(format!("The packages cannot be resolved: {count}")), Error::because)
    }
}

impl fmt::Display for Conflict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "In {}:",
            crate::documents::lockfile::environment_name(&self.ecosystem, self.cell.as_deref())
        )?;
        for Party { demand, place, build_step, is_installed, .. } in &self.demands {
            let step = if *is_installed { "the installed step" } else { "step" };
            writeln!(f, "  {place} asks for `{demand}`, in {step} `{build_step}`.")?;
        }
        self.reasons.iter().chain([&self.way_out]).try_for_each(|sentence| writeln!(f, "  {sentence}"))
    }
}
