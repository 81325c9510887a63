//! Every phase that bears on a resolution, in order.

use std::fmt;
use std::ops::Index;
use std::path::{Path, PathBuf};

use underlay_plugin_api::{Entry, Need, Place, Unless};

use crate::documents::history::{Record, renewal};
use crate::documents::package_file::{BuildStep, Document, PackageFile, Phase};
use crate::documents::scope::Scope;
use crate::resolution::ids::{EntryId, SlotId, with_ids};
use crate::systems::target::TargetSystem;
use crate::{Error, Result};

/// One phase.
pub struct Slot<'a> {
    pub step: &'a BuildStep,
    pub phase: &'a Phase,
    pub is_installed: bool,
    pub(crate) needs: Vec<&'a Need>,
    /// Its place in the package file, unless it is in history.
    place: Place,
    path: &'a Path,
}

impl fmt::Display for Slot<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "phase `{}` of step `{}`", self.phase.name, self.step.name)
    }
}

pub struct Timeline<'a> {
    pub document: &'a Document,
    pub directory: PathBuf,
    /// History, and then the planned steps.
    pub slots: Vec<Slot<'a>>,
}

impl<'a> Timeline<'a> {
    /// Plans the named steps, or with no names all of the file's, apart from those that are installed.
    pub fn new(document: &'a Document, history: &'a [Record], names: &[String]) -> Result<Self> {
        let mut slots = Vec::new();
        let history = renewal::standing(history, &document.model);
        for Record { step, path, .. } in history.iter().copied() {
            // What it needed unless the target had it, the target has now.
            let slot = |phase| Slot {
                step,
                phase,
                is_installed: true,
                needs: needs_of(phase).filter(|need| need.unless.is_none()).collect(),
                place: Place::default(),
                path,
            };
            slots.extend(step.phases.iter().map(slot));
        }
        for step in Self::requested(&document.model, names)? {
            if let Some(record) = history.iter().find(|record| record.step.name == step.name) {
                if record.step != *step {
                    tracing::warn!(
                        "The step `{}` is installed in another form, and history's is used",
                        step.name
                    );
                }
                continue;
            }
            let number = document.model.build_steps.iter().position(|other| other.name == step.name);
            slots.extend(step.phases.iter().enumerate().map(|(index, phase)| Slot {
                step,
                phase,
                is_installed: false,
                needs: needs_of(phase).collect(),
                place: PackageFile::place_of(number.unwrap_or_default(), index),
                path: &document.path,
            }));
        }
        Ok(Self { document, directory: document.directory()?, slots })
    }

    /// Drops each need for a program that is declared already, or that `target` has.
    pub(crate) fn on(mut self, target: &TargetSystem) -> Result<Self> {
        for index in 0..self.slots.len() {
            let mut unmet = Vec::new();
            for &need in &self.slots[index].needs {
                let is_met = match &need.unless {
                    Some(Unless { declared, program, .. }) => {
                        self.scope_through(SlotId(index)).declared(declared)?.is_some()
                            || target.find_program(program.as_ref())?.is_some()
                    }
                    None => false,
                };
                unmet.extend((!is_met).then_some(need));
            }
            self.slots[index].needs = unmet;
        }
        Ok(self)
    }

    /// The named steps in that order, or all of them.
    pub fn requested<'f>(file: &'f PackageFile, names: &[String]) -> Result<Vec<&'f BuildStep>> {
        if let Some((_, name)) = names.iter().enumerate().find(|(index, name)| names[..*index].contains(name))
        {
            return Err(Error::bad_input(format!("The build step `{name}` is named twice")));
        }
        if names.is_empty() {
            return Ok(file.build_steps.iter().collect());
        }
        names.iter().map(|name| file.requested_step(name)).collect()
    }

    pub(crate) fn planned(&self) -> impl Iterator<Item = (SlotId, &Slot<'a>)> {
        with_ids(&self.slots).filter(|(_, slot)| !slot.is_installed)
    }

    /// What the phases before a slot have declared.
    pub(crate) fn scope_before(&self, slot: SlotId) -> Scope<'a> {
        Scope::of_phases(self.slots[..slot.0].iter().map(|slot| (slot.step, slot.phase)))
    }

    /// The same, with the slot's own phase.
    pub(crate) fn scope_through(&self, slot: SlotId) -> Scope<'a> {
        self.scope_before(SlotId(slot.0 + 1))
    }
}

fn needs_of(phase: &Phase) -> impl Iterator<Item = &Need> {
    phase.sections.values().flat_map(|section| &section.report.needs)
}

impl<'a> Index<SlotId> for Timeline<'a> {
    type Output = Slot<'a>;

    fn index(&self, id: SlotId) -> &Slot<'a> {
        &self.slots[id.0]
    }
}

/// Where the files ask for something: an entry of a section, or else a phase as a whole.
#[derive(Clone, Copy)]
pub struct Mention<'a> {
    pub slot: &'a Slot<'a>,
    /// The key of the section.
    pub key: &'a str,
    pub entry_id: Option<EntryId>,
}

impl<'a> Mention<'a> {
    pub fn entry(self) -> Option<&'a Entry> {
        self.slot.phase.sections.get(self.key)?.report.entries.get(self.entry_id?.0)
    }

    /// Its place, from the top of the package file.
    pub fn place(self) -> Place {
        match self.entry() {
            Some(entry) => self.slot.place.at(self.key).join(&entry.place),
            None => self.slot.place.at("name"),
        }
    }

    /// `FILE:LINE`. For history it is the file alone.
    pub fn line(self, timeline: &Timeline) -> String {
        self.line_of(timeline, &self.place())
    }

    /// The same for another place of its section.
    pub fn line_within_section(self, timeline: &Timeline, place: &Place) -> String {
        self.line_of(timeline, &self.place_within_section(place))
    }

    pub(crate) fn place_within_section(self, place: &Place) -> Place {
        self.slot.place.at(self.key).join(place)
    }

    fn line_of(self, timeline: &Timeline, place: &Place) -> String {
        if self.slot.is_installed {
            self.slot.path.display().to_string()
        } else {
            timeline.document.line_of(place)
        }
    }
}
