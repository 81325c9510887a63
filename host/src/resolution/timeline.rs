//! Every phase that bears on a resolution, in order, and the environments that they install into.

use std::fmt;
use std::ops::RangeBounds;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use underlay_plugin_api::{Entry, Need, Place};

use crate::documents::history::Record;
use crate::documents::package_file::{BuildStep, Document, PackageFile, Phase, Section};
use crate::documents::scope::Scope;
use crate::loading::plugins::{Plugin, Plugins};
use crate::{Error, Result};

/// One phase.
pub struct Slot<'a> {
    pub step: &'a BuildStep,
    pub phase: &'a Phase,
    pub is_installed: bool,
    /// Its place in the package file, unless it is in history.
    place: Place,
    path: &'a Path,
}

impl fmt::Display for Slot<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "phase `{}` of step `{}`", self.phase.name, self.step.name)
    }
}

impl<'a> Slot<'a> {
    /// An entry of the section under `key`.
    pub fn entry(&self, key: &str, index: Option<usize>) -> Option<&'a Entry> {
        self.phase.sections.get(key)?.report.entries.get(index?)
    }

    /// Where that entry is in the file, or else the phase.
    pub fn place_of(&self, key: &str, index: Option<usize>) -> Place {
        self.entry(key, index)
            .map_or_else(|| self.place.at("name"), |entry| self.place.at(key).join(&entry.place))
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
        for Record { step, path, .. } in history {
            let slot = |phase| Slot { step, phase, is_installed: true, place: Place::default(), path };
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
                place: PackageFile::place_of(number.unwrap_or_default(), index),
                path: &document.path,
            }));
        }
        Ok(Self { document, directory: document.directory()?, slots })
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

    pub fn scope(&self, range: impl RangeBounds<usize>) -> Scope<'a> {
        let slots = &self.slots[(range.start_bound().cloned(), range.end_bound().cloned())];
        Scope::of_phases(slots.iter().map(|slot| (slot.step, slot.phase)))
    }

    /// `FILE:LINE` of an entry or its phase. For history it is the file alone.
    pub fn line_of(&self, slot: &Slot, key: &str, entry: Option<usize>) -> String {
        if slot.is_installed {
            slot.path.display().to_string()
        } else {
            self.document.line_of(&slot.place_of(key, entry))
        }
    }

    /// The environments that a planned phase asks something of, lowest stage first.
    pub fn environments(&self, plugins: &'a Plugins) -> Vec<Environment<'a>> {
        let mut all: IndexMap<(&str, Option<&str>), Environment> = IndexMap::new();
        let adapters: Vec<_> = plugins.adapters().collect();
        for (index, slot) in self.slots.iter().enumerate() {
            let Some((own_key, section)) = slot.phase.section() else { continue };
            for &(key, plugin) in &adapters {
                let supplies = |need: &&Need| {
                    plugin.manifest.adapter.iter().any(|it| it.supplies.contains(&need.capability))
                };
                let needs: Vec<_> = section.report.needs.iter().filter(supplies).cloned().collect();
                let section = (key == own_key).then_some(section);
                if section.is_some() || !needs.is_empty() {
                    let cell = section.and_then(|section| section.report.cell.as_deref());
                    let environment = all.entry((key, cell)).or_insert(Environment {
                        key,
                        cell,
                        plugin,
                        members: Vec::new(),
                    });
                    environment.members.push(Member { slot: index, section, needs });
                }
            }
        }
        let has_work = |member: &Member| {
            let has_entries = member.section.is_some_and(|section| !section.report.entries.is_empty());
            !self.slots[member.slot].is_installed && (has_entries || !member.needs.is_empty())
        };
        let mut wanted: Vec<_> = all.into_values().filter(|it| it.members.iter().any(has_work)).collect();
        wanted.sort_by_key(|environment| (environment.stage(), environment.key, environment.cell));
        wanted
    }
}

/// The main environment of an ecosystem, or a cell.
pub struct Environment<'a> {
    pub key: &'a str,
    pub cell: Option<&'a str>,
    pub plugin: &'a Plugin,
    pub members: Vec<Member<'a>>,
}

/// A phase that installs into an environment.
pub struct Member<'a> {
    pub slot: usize,
    pub section: Option<&'a Section>,
    pub needs: Vec<Need>,
}

impl Environment<'_> {
    pub fn stage(&self) -> u32 {
        self.plugin.manifest.adapter.as_ref().map_or(0, |adapter| adapter.stage)
    }

    pub fn last_slot(&self) -> usize {
        self.members.last().map_or(0, |member| member.slot)
    }
}

impl fmt::Display for Environment<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&crate::documents::lockfile::environment_name(self.key, self.cell))
    }
}
