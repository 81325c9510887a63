//! The short form's steps have fixed names. So unlike other steps, one takes the place of its namesake in history.

use std::path::PathBuf;

use super::{History, Record};
use crate::Result;
use crate::documents::lockfile::LockedStep;
use crate::documents::package_file::{BuildStep, PackageFile, short_form};
use crate::systems::machine::Machine;

impl Record {
    /// Whether an install of `step` would replace it.
    pub(crate) fn gives_way_to(&self, step: &BuildStep) -> bool {
        self.step.name == step.name && short_form::has_made(&self.step) && short_form::has_made(step)
    }

    /// Keeps only its packages, under a name of their own. A base's pins then bind the step that replaces it.
    pub(crate) fn retire(&mut self) {
        self.step.name += " of the base";
        self.step.phases.drain(..self.step.phases.len().saturating_sub(1));
    }
}

/// The records that still count beside `file`. A step that is new or edited may change an interpreter, so
/// those after it have to be installed again too.
pub fn standing<'r>(records: &'r [Record], file: &PackageFile) -> Vec<&'r Record> {
    let is_installed = |step: &BuildStep| {
        records.iter().any(|record| {
            record.step.name == step.name && record.step.without_comments() == step.without_comments()
        })
    };
    let first = file.build_steps.iter().position(|step| short_form::has_made(step) && !is_installed(step));
    let renewed = first.map_or(&[][..], |first| &file.build_steps[first..]);
    records.iter().filter(|record| !renewed.iter().any(|step| record.gives_way_to(step))).collect()
}

/// A step, and those that follow it in its file.
pub fn steps_from<'f>(step: &'f BuildStep, file: &'f PackageFile) -> impl Iterator<Item = &'f BuildStep> {
    file.build_steps.iter().skip_while(move |other| other.name != step.name)
}

/// The packages that a step of the short form was installed with. With no receipt, it has to be installed again.
pub struct Receipt<'a> {
    machine: &'a Machine,
    path: PathBuf,
}

impl<'a> Receipt<'a> {
    pub fn of(step: &BuildStep, history: &History, machine: &'a Machine) -> Self {
        Self { machine, path: history.own_directory("receipts").join(&step.name) }
    }

    /// Whether there is one, and it is for the packages of `locked` if that is given.
    pub fn covers(&self, locked: Option<&LockedStep>) -> Result<bool> {
        Ok(self
            .machine
            .recall(&self.path)?
            .is_some_and(|text| locked.is_none_or(|locked| text == lines_of(locked))))
    }

    pub fn write(&self, locked: Option<&LockedStep>) -> Result {
        self.machine.remember(&self.path, &locked.map(lines_of).unwrap_or_default())
    }

    pub fn withdraw(&self) -> Result {
        self.machine.forget(&self.path)
    }
}

fn lines_of(locked: &LockedStep) -> String {
    let mut lines = Vec::new();
    for transaction in locked.transactions() {
        for package in &transaction.packages {
            let artifact = &package.artifact;
            let file = artifact.sha256.as_deref().or(artifact.revision.as_deref()).unwrap_or_default();
            lines.push(format!("{} {} {} {file}\n", transaction.ecosystem, package.name, package.version));
        }
    }
    lines.sort();
    lines.concat()
}
