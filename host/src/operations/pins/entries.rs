//! Adds a package to a phase, or takes one out.

use std::cell::RefCell;

use serde_json::{Value, json};
use underlay_plugin_api::resolve::{Candidate, Demand, closest_names};
use underlay_plugin_api::{ErrorKind, Place};

use super::grammar::Grammar;
use super::proposal::Proposal;
use super::survey;
use crate::basics::words;
use crate::documents::edit::Editor;
use crate::documents::package_file::{BuildStep, Document, Find, PackageFile, Phase, Reading, short_form};
use crate::operations::locking::Locking;
use crate::operations::locking::joint::Joint;
use crate::resolution::conflict::Conflict;
use crate::resolution::ids::{DemandId, with_ids};
use crate::resolution::resolver::{OpenEnvironment, Reviser};
use crate::resolution::solver::package_name;
use crate::{Context, Error, Result};

/// Marks a phase that `add` made, which `remove` takes away with its last package.
const NEW_PHASE_COMMENT: &str = "Added by underlay add";

/// A package, and where in the file it is or goes.
pub struct Selector<'a> {
    pub ecosystem: &'a str,
    /// `NAME[SPEC]`.
    pub package: &'a str,
    pub build_step: Option<&'a str>,
    pub phase: Option<&'a str>,
}

pub struct Addition {
    pub proposal: Proposal,
    pub name: String,
    pub pin: String,
    pub phase: String,
}

pub struct Removal {
    pub proposal: Proposal,
    pub name: String,
    pub phase: String,
}

/// A phase that a selector allows.
struct Selected<'d> {
    step: &'d BuildStep,
    phase: &'d Phase,
    place: Place,
}

/// A package file with one more entry.
struct Inserted {
    document: Document,
    entry_place: Place,
    phase: String,
}

impl Selector<'_> {
    /// The step that `add` takes when it is given none: the last with such a section, or else the last.
    pub(crate) fn usual_step<'d>(document: &'d Document, ecosystem: &'d str) -> &'d str {
        let steps = &document.model.build_steps;
        let has_section =
            |step: &&BuildStep| step.phases.iter().any(|phase| phase.sections.contains_key(ecosystem));
        match steps.iter().rfind(has_section).or(steps.last()) {
            Some(step) if !document.is_in_short_form() => &step.name,
            _ => ecosystem,
        }
    }

    fn phases<'d>(&self, document: &'d Document) -> Result<Vec<Selected<'d>>> {
        let file = &document.model;
        let only_phase = document.is_in_short_form().then(|| short_form::phase_name(self.ecosystem));
        match (&only_phase, self.build_step) {
            (None, Some(name)) => drop(file.requested_step(name)?),
            (Some(only), step)
                if step.is_some_and(|name| name != self.ecosystem)
                    || self.phase.is_some_and(|name| name != only) =>
            {
                return Err(Error::bad_input(format!(
                    "The short form has one list of `{}` packages",
                    self.ecosystem
                ))
                .hint("Leave out `--build-step` and `--phase`."));
            }
            _ => {}
        }
        let mut selected = Vec::new();
        for (step_index, step) in file.build_steps.iter().enumerate() {
            for (phase_index, phase) in step.phases.iter().enumerate() {
                if self.build_step.is_none_or(|name| name == step.name)
                    && only_phase.as_deref().or(self.phase).is_none_or(|name| name == phase.name)
                {
                    selected.push(Selected {
                        step,
                        phase,
                        place: PackageFile::place_of(step_index, phase_index),
                    });
                }
            }
        }
        Ok(selected)
    }

    /// The places of the entries of a phase that list the package `name`.
    fn places_in(&self, selected: &Selected, name: &str) -> Vec<Place> {
        let section = selected.phase.sections.get(self.ecosystem);
        let entries = section.into_iter().flat_map(|section| &section.report.entries);
        let own = entries.filter(|entry| words::is_same_name(&entry.name, package_name(name)));
        own.map(|entry| selected.place.at(self.ecosystem).join(&entry.place)).collect()
    }

    /// Pins the newest version that resolves on every platform.
    pub(crate) fn add_for(&self, joint: Joint, document: &Document) -> Result<Addition> {
        self.pin_and_insert(joint, document).context(|| format!("Cannot add `{}`", self.package))
    }

    fn pin_and_insert(&self, joint: Joint, document: &Document) -> Result<Addition> {
        let first = joint.first();
        if let Some(step) = self.build_step {
            joint.lockings.iter().try_for_each(|locking| locking.require_planned(step))?;
        }
        let grammar = Grammar::of_list(first.session, self.ecosystem)?;
        let typed = grammar.split(self.package)?;

        // A draft with the spec as it was typed shows which version the solver would choose.
        let draft_entry = grammar.entry(&typed.name, typed.spec.clone())?;
        let name = draft_entry["name"].as_str().unwrap_or(&typed.name).to_owned();
        let draft = self.insert(first, document, &name, &draft_entry, Reading::Draft)?;
        first.session.machine.fetcher.cache.refresh();
        let chosen =
            Vec::from_iter(joint.each(|locking| draft.chosen_by(locking, &name))?.into_iter().flatten());

        let mut entries =
            chosen.iter().map(|own| grammar.pinned_entry(&typed, own)).collect::<Result<Vec<_>>>()?;
        entries.extend(grammar.repin_for_all(draft_entry, chosen)?);
        entries.dedup();
        let mut first_conflict = None;
        for entry in entries {
            let edited = self.insert(first, document, &name, &entry, Reading::PackageFile)?;
            match propose(joint, document, edited.document) {
                Ok(proposal) => {
                    return Ok(Addition {
                        proposal,
                        name,
                        pin: survey::pin_text(&entry),
                        phase: edited.phase,
                    });
                }
                Err(error) if error.kind == ErrorKind::Conflict => {
                    first_conflict = first_conflict.or(Some(error))
                }
                Err(error) => return Err(error),
            }
        }
        Err(first_conflict.unwrap_or_else(|| {
            Error::bad_input("Its condition does not hold on this machine, so there is no version to pin")
        }))
    }

    /// Appends an entry to the last phase that fits, or else to a new phase.
    fn insert(
        &self,
        locking: &Locking,
        document: &Document,
        name: &str,
        entry: &Value,
        reading: Reading,
    ) -> Result<Inserted> {
        let key = self.ecosystem;
        let mut editor = Editor::new(document);
        let fits = |selected: &Selected| {
            // A section that only upgrades need not have the list.
            document.root.follow(selected.place.at(key).at("packages").steps()).is_some()
                && (self.phase.is_some() || document.is_in_short_form() || selected.phase.cell().is_none())
        };
        let definer = locking.session.plugins.definer_of(key);
        let as_string =
            definer.map(|plugin| plugin.write_package(entry)).transpose()?.flatten().map(Value::from);
        let mut entry_place = None;
        let phase;
        if let Some(selected) = self.phases(document)?.into_iter().rfind(fits) {
            if let Some(listed) = self.places_in(&selected, name).first() {
                return Err(Error::bad_input(format!(
                    "It is already listed at {}",
                    document.line_of(listed)
                ))
                .hint(format!("`underlay update {}` raises its pin.", package_name(name))));
            }
            let list = selected.place.at(key).at("packages");
            let item = as_string.as_ref().filter(|_| editor.prefers_strings(&list)).unwrap_or(entry);
            editor.append(&list, item)?;
            let count = selected.phase.sections[key].data["packages"].as_array().map_or(0, Vec::len);
            entry_place = Some(selected.place.at(key).join(&Place::package(count)));
            phase = selected.phase.name.clone();
        } else if document.is_in_short_form() {
            if !self.phases(document)?.is_empty() {
                return Err(Error::bad_input(format!("The `{key}` section has no `packages`"))
                    .hint("Add `packages: []` to it."));
            }
            editor.start_list(key, as_string.as_ref().unwrap_or(entry))?;
            phase = short_form::phase_name(key);
        } else {
            let steps = &document.model.build_steps;
            let step_index =
                steps.iter().position(|step| Some(&*step.name) == self.build_step).unwrap_or(steps.len() - 1);
            let phases = &steps[step_index].phases;
            phase = self.phase.unwrap_or(key).to_owned();
            if phases.find_optional(&phase)?.is_some() {
                return Err(Error::bad_input(format!("The phase `{phase}` has no `{key}` section for it"))
                    .hint("Name another phase, or a new one, with `--phase`."));
            }
            let new_phase = json!({"name": phase, key: {"packages": [entry]}, "comment": NEW_PHASE_COMMENT});
            editor.append(&Place::of("build_steps").at(step_index).at("phases"), &new_phase)?;
            entry_place =
                Some(PackageFile::place_of(step_index, phases.len()).at(key).join(&Place::package(0)));
        }
        let edited = editor.finish(&locking.session.plugins, reading);
        let document =
            edited.context(|| "The file is left as it is, and is shown here with the new entry")?;
        // A new list of the short form has no place until it is a step.
        let new_list = self.phases(&document)?.pop().map(|only| only.place.at(key).join(&Place::package(0)));
        let entry_place = entry_place.or(new_list).ok_or_else(|| Error::new("The entry has no place"))?;
        Ok(Inserted { document, entry_place, phase })
    }

    pub(crate) fn remove_for(&self, joint: Joint, document: &Document) -> Result<Removal> {
        let (key, locking) = (self.ecosystem, joint.first());
        // A section with no adapter has no specs, and its entries can still be removed.
        let typed = match locking.session.plugins.adapter_of(key) {
            Some(_) => Grammar::of_list(locking.session, key)?.split(self.package)?.name,
            None => self.package.into(),
        };
        let name = package_name(&typed);
        let (edited, phase) = self.without(locking, document, name)?;
        let proposal = propose(joint, document, edited).context(|| format!("Cannot remove `{name}`"))?;
        Ok(Removal { proposal, name: name.into(), phase })
    }

    /// The file without a package, and the name of the phase that had it.
    fn without(&self, locking: &Locking, document: &Document, name: &str) -> Result<(Document, String)> {
        let key = self.ecosystem;
        let phases = self.phases(document)?;
        let mut found = Vec::new();
        for selected in &phases {
            found.extend(self.places_in(selected, name).into_iter().map(|place| (selected, place)));
        }
        let Some((selected, entry_place)) = found.first() else {
            let sections = phases.iter().filter_map(|selected| selected.phase.sections.get(key));
            let listed =
                sections.flat_map(|section| &section.report.entries).map(|entry| entry.name.as_str());
            let mut error = Error::not_found(format!("There is no `{key}` package `{name}` to remove"));
            error.hint = words::did_you_mean(&closest_names(name, &[], listed));
            return Err(error);
        };
        if found.iter().any(|(other, _)| other.place != selected.place) {
            let lines = Vec::from_iter(found.iter().map(|(_, place)| document.line_of(place))).join(", ");
            return Err(Error::bad_input(format!("`{name}` is listed more than once: {lines}"))
                .hint("Choose one with `--build-step` and `--phase`."));
        }
        locking.require_planned(&selected.step.name)?;

        let phase = selected.phase;
        let goes_with_its_last_entry = phase.comment.as_deref() == Some(NEW_PHASE_COMMENT)
            && phase.variables.is_none()
            && phase.sections[key].report.entries.len() == 1;
        let item = if goes_with_its_last_entry { &selected.place } else { entry_place };
        let (index, list) = item.steps().split_last().ok_or_else(|| Error::new("The entry has no place"))?;
        let mut editor = Editor::new(document);
        editor.remove(&list.iter().fold(Place::default(), |place, step| place.at(step)), index.parse()?)?;
        let edited = editor.finish(&locking.session.plugins, Reading::PackageFile)?;
        // One phase may list it several times, under conditions that exclude each other.
        if found.len() > 1 { self.without(locking, &edited, name) } else { Ok((edited, phase.name.clone())) }
    }
}

impl Inserted {
    /// The version that one platform takes for the new entry. `None` if its condition does not hold there.
    fn chosen_by(&self, locking: &Locking, name: &str) -> Result<Option<Candidate>> {
        let chooser = Chooser { name, place: &self.entry_place, chosen: RefCell::default() };
        let outcome = locking.resolve_with(&self.document, Some(&chooser))?;
        match (chooser.chosen.into_inner(), outcome) {
            (None, Err(conflicts)) => Err(Conflict::into_error(conflicts)),
            (chosen, _) => Ok(chosen),
        }
    }
}

/// Refuses an edit that brings a conflict. One that the file had before does not count.
fn propose(joint: Joint, original: &Document, edited: Document) -> Result<Proposal> {
    match joint.lock(&joint.first().upgrade, &edited) {
        Err(error) if error.kind == ErrorKind::Conflict => {}
        parts => return Ok(Proposal { document: edited, parts: Some(parts?) }),
    }
    let sides =
        |conflict: &Conflict| Vec::from_iter(conflict.demands.iter().map(|party| party.demand.clone()));
    joint.each(|locking| {
        let Err(mut conflicts) = locking.resolve_with(&edited, None)? else { return Ok(()) };
        let before: Vec<_> =
            locking.resolve_with(original, None)?.err().iter().flatten().map(sides).collect();
        conflicts.retain(|conflict| !before.contains(&sides(conflict)));
        if conflicts.is_empty() { Ok(()) } else { Err(Conflict::into_error(conflicts)) }
    })?;
    tracing::warn!(
        "The file has other conflicts, which `underlay conflicts` shows, so no lockfile is refreshed"
    );
    Ok(Proposal { document: edited, parts: None })
}

/// Notes which version a new entry gets.
struct Chooser<'a> {
    name: &'a str,
    place: &'a Place,
    chosen: RefCell<Option<Candidate>>,
}

impl Reviser for Chooser<'_> {
    fn revise(&self, open: &OpenEnvironment, demands: &mut [Demand]) -> Result {
        let is_new = |demand: &Demand| {
            let mention = open.mention_of(demand);
            !mention.slot.is_installed && mention.place() == *self.place
        };
        let Some((new, demand)) = with_ids::<DemandId, _>(&mut *demands).find(|(_, demand)| is_new(demand))
        else {
            return Ok(());
        };
        let options = Vec::from_iter(demand.requirement.options.iter().map(|matches| matches.name.as_str()));
        if !options.iter().any(|option| words::is_same_name(unqualified(option), unqualified(self.name))) {
            return Err(Error::bad_input(
                "It is a name that other packages provide, and has no version to pin",
            )
            .hint(format!("Add one of {}.", words::short_list(&options))));
        }
        demand.wants_newest = true;

        let universe = open.solver.universe;
        let partial = open.solver.solve_around_conflicts(demands)?;
        let is_blamed = partial.unsolvable.iter().any(|unsolvable| unsolvable.demands.contains(&new));
        let chosen = partial.solution.chosen_for(universe, &demands[new].requirement).first().copied();
        self.chosen
            .replace(chosen.filter(|_| !is_blamed).map(|chosen| Candidate::clone(&universe.get(chosen))));
        Ok(())
    }
}

/// A name without what qualifies it, such as a feature or an architecture.
fn unqualified(name: &str) -> &str {
    name.split(|character: char| !character.is_alphanumeric() && !"-_.+@".contains(character))
        .next()
        .unwrap_or(name)
}
