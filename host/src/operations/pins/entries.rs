//! Adds a package to a phase, or takes one out.

use std::cell::RefCell;

use serde_json::{Value, json};
use underlay_plugin_api::Place;
use underlay_plugin_api::protocol::AdapterCall;
use underlay_plugin_api::resolve::{Candidate, Demand};

use super::{Proposal, ask_adapter, repin, survey};
use crate::basics::words;
use crate::documents::edit::Editor;
use crate::documents::package_file::{Document, Find, PackageFile, Phase, Reading};
use crate::operations::locking::Locking;
use crate::resolution::solver::package_name;
use crate::resolution::{Adviser, Conflict, Problem};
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

impl Selector<'_> {
    fn name_and_spec(&self) -> (&str, Option<&str>) {
        let (name, spec) = self
            .package
            .split_at(self.package.find(['=', '<', '>', '!', '~', ' ', ';']).unwrap_or(self.package.len()));
        (name, Some(spec.trim()).filter(|spec| !spec.is_empty()))
    }

    /// The phases that it allows, each with its place.
    fn phases<'d>(&self, file: &'d PackageFile) -> Result<Vec<(Place, &'d Phase)>> {
        self.build_step.into_iter().try_for_each(|name| file.requested_step(name).map(drop))?;
        let steps = file
            .build_steps
            .iter()
            .enumerate()
            .filter(|(_, step)| self.build_step.is_none_or(|name| name == step.name));
        let phases = steps.flat_map(|(number, step)| {
            step.phases
                .iter()
                .enumerate()
                .map(move |(index, phase)| (PackageFile::place_of(number, index), phase))
        });
        Ok(phases.filter(|(_, phase)| self.phase.is_none_or(|name| name == phase.name)).collect())
    }

    /// Pins the newest version that resolves. A spec with a `*` is kept as it is.
    pub fn add(&self, locking: &Locking, document: &Document) -> Result<Addition> {
        self.pin_and_insert(locking, document).context(|| format!("Cannot add `{}`", self.package))
    }

    fn pin_and_insert(&self, locking: &Locking, document: &Document) -> Result<Addition> {
        let (session, (name, spec)) = (locking.session, self.name_and_spec());
        let entry = |spec: Option<&str>| {
            ask_adapter(
                session,
                self.ecosystem,
                AdapterCall::Entry { name: name.into(), spec: spec.map(Into::into) },
            )
        };
        self.build_step.into_iter().try_for_each(|step| locking.require_planned(step))?;
        let mut pinned = entry(spec)?;
        let (draft, place, phase) = self.insert(locking, document, &pinned, Reading::Draft)?;
        session.machine.fetcher.cache.refresh();
        let chooser = Chooser { name, place: &place, chosen: RefCell::default() };
        let outcome = locking.resolve(&draft, Some(&chooser))?;
        let Some(chosen) = chooser.chosen.into_inner() else {
            let is_not_needed =
                || Error::new("Its condition does not hold on this machine, so there is no version to pin");
            return Err(outcome.err().map_or_else(is_not_needed, Conflict::into_error));
        };
        if !spec.is_some_and(|spec| spec.contains('*')) {
            // A condition after `;` stays.
            let condition = spec.and_then(|spec| Some(format!("=={}", &spec[spec.find(';')?..])));
            pinned = repin(session, self.ecosystem, entry(condition.as_deref())?, &chosen)?;
        }
        let (edited, ..) = self.insert(locking, document, &pinned, Reading::PackageFile)?;
        let proposal = propose(locking, document, edited)?;
        Ok(Addition { proposal, name: name.into(), pin: survey::pin_text(&pinned), phase })
    }

    /// The file with the entry in it, the entry's place, and its phase's name.
    fn insert(
        &self,
        locking: &Locking,
        document: &Document,
        entry: &Value,
        reading: Reading,
    ) -> Result<(Document, Place, String)> {
        let (key, mut editor) = (self.ecosystem, Editor::new(document));
        let phases = self.phases(&document.model)?;
        let fits = |phase: &Phase| {
            phase.sections.contains_key(key) && (self.phase.is_some() || phase.cell().is_none())
        };
        let (place, name) = match phases.iter().rfind(|(_, phase)| fits(phase)) {
            Some((place, phase)) => {
                let name = package_name(self.name_and_spec().0);
                let listed =
                    phase.sections[key].report.entries.iter().find(|it| words::is_same_name(&it.name, name));
                if let Some(listed) = listed {
                    let line = document.line_of(&place.at(key).join(&listed.place));
                    return Err(Error::new(format!("It is already listed at {line}"))
                        .hint(format!("`underlay update {name}` raises its pin.")));
                }
                editor.append(&place.at(key).at("packages"), entry)?;
                let count = phase.sections[key].data["packages"].as_array().map_or(0, Vec::len);
                (place.at(key).join(&Place::package(count)), phase.name.clone())
            }
            None => {
                let steps = &document.model.build_steps;
                let number = steps
                    .iter()
                    .position(|step| Some(&*step.name) == self.build_step)
                    .unwrap_or(steps.len() - 1);
                let name = self.phase.unwrap_or(key);
                if steps[number].phases.find_optional(name)?.is_some() {
                    return Err(Error::new(format!("The phase `{name}` has no `{key}` section for it"))
                        .hint("Name another phase, or a new one, with `--phase`."));
                }
                let phase = json!({"name": name, key: {"packages": [entry]}, "comment": NEW_PHASE_COMMENT});
                editor.append(&Place::of("build_steps").at(number).at("phases"), &phase)?;
                (
                    PackageFile::place_of(number, steps[number].phases.len())
                        .at(key)
                        .join(&Place::package(0)),
                    name.into(),
                )
            }
        };
        let edited = editor.finish(&locking.session.plugins, reading);
        Ok((
            edited.context(|| "The file is left as it is, and is shown here with the new entry")?,
            place,
            name,
        ))
    }

    pub fn remove(&self, locking: &Locking, document: &Document) -> Result<Removal> {
        let (key, name) = (self.ecosystem, package_name(self.name_and_spec().0));
        let mut found = Vec::new();
        for (place, phase) in self.phases(&document.model)? {
            let entries = phase.sections.get(key).into_iter().flat_map(|section| &section.report.entries);
            let own = entries.filter(|entry| words::is_same_name(&entry.name, name));
            found.extend(own.map(|entry| (place.clone(), place.at(key).join(&entry.place), phase)));
        }
        let (phase_place, entry_place, phase) = match &found[..] {
            [only] => only,
            [] => return Err(Error::new(format!("There is no `{key}` package `{name}` to remove"))),
            several => {
                let lines = several
                    .iter()
                    .map(|(_, place, _)| document.line_of(place))
                    .collect::<Vec<_>>()
                    .join(", ");
                return Err(Error::new(format!("`{name}` is listed more than once: {lines}"))
                    .hint("Choose one with `--build-step` and `--phase`."));
            }
        };
        let step = document
            .model
            .build_steps
            .iter()
            .find(|step| step.phases.iter().any(|it| std::ptr::eq(it, *phase)));
        step.into_iter().try_for_each(|step| locking.require_planned(&step.name))?;
        let is_spent = phase.comment.as_deref() == Some(NEW_PHASE_COMMENT)
            && phase.variables.is_none()
            && phase.sections[key].report.entries.len() == 1;
        let (index, list) = (if is_spent { phase_place } else { entry_place })
            .steps()
            .split_last()
            .ok_or_else(|| Error::new("The entry has no place"))?;
        let mut editor = Editor::new(document);
        editor.remove(&list.iter().fold(Place::default(), |place, step| place.at(step)), index.parse()?)?;
        let edited = editor.finish(&locking.session.plugins, Reading::PackageFile)?;
        let proposal = propose(locking, document, edited)
            .map_err(|error| error.context(format!("Cannot remove `{name}`")))?;
        Ok(Removal { proposal, name: name.into(), phase: phase.name.clone() })
    }
}

/// Refuses an edit that brings a conflict. One that the file had before does not count.
fn propose(locking: &Locking, original: &Document, edited: Document) -> Result<Proposal> {
    let mut conflicts = match locking.resolve(&edited, None)? {
        Ok(lockfile) => return Ok(Proposal { document: edited, lockfile: Some(lockfile) }),
        Err(conflicts) => conflicts,
    };
    let sides =
        |conflict: &Conflict| Vec::from_iter(conflict.demands.iter().map(|party| party.demand.clone()));
    let before: Vec<_> = locking.resolve(original, None)?.err().iter().flatten().map(sides).collect();
    conflicts.retain(|conflict| !before.contains(&sides(conflict)));
    if !conflicts.is_empty() {
        return Err(Conflict::into_error(conflicts));
    }
    tracing::warn!(
        "The file has other conflicts, which `underlay conflicts` shows, so no lockfile is refreshed"
    );
    Ok(Proposal { document: edited, lockfile: None })
}

/// Notes which version a new entry gets.
struct Chooser<'a> {
    name: &'a str,
    place: &'a Place,
    chosen: RefCell<Option<Candidate>>,
}

impl Adviser for Chooser<'_> {
    fn advise(&self, Problem { timeline, environment, solver }: &Problem, demands: &mut [Demand]) -> Result {
        let is_new = |demand: &Demand| {
            let slot = &timeline.slots[environment.members[demand.phase].slot];
            !slot.is_installed && slot.place_of(environment.key, demand.entry) == *self.place
        };
        let Some(new) = demands.iter().position(is_new) else { return Ok(()) };
        let options = &demands[new].requirement.options;
        if !options.iter().any(|it| words::is_same_name(unqualified(&it.name), unqualified(self.name))) {
            let providers = Vec::from_iter(options.iter().map(|it| it.name.as_str()));
            return Err(Error::new("It is a name that other packages provide, and has no version to pin")
                .hint(format!("Add one of {}.", words::short_list(&providers))));
        }
        demands[new].wants_newest = true;
        let (solution, failures) = solver.solve_around_conflicts(demands)?;
        let pick = solution.meeting(solver.universe, &demands[new].requirement).first().copied();
        let is_blamed = failures.iter().any(|failure| failure.demands.contains(&new));
        self.chosen
            .replace(pick.filter(|_| !is_blamed).map(|pick| (*solver.universe.candidate(pick)).clone()));
        Ok(())
    }
}

/// A name without its features, architecture or release.
fn unqualified(name: &str) -> &str {
    name.split(['[', ':', '/']).next().unwrap_or(name)
}
