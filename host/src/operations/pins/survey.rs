//! What is known about each pin, gathered during a resolution.

use std::cell::RefCell;

use indexmap::IndexMap;
use serde::Serialize;
use serde_json::Value;
use underlay_plugin_api::Place;
use underlay_plugin_api::resolve::{Candidate, Demand};

use super::relax::{self, Slack, Trial};
use crate::Result;
use crate::resolution::{Adviser, Problem, Upgrade};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Status {
    Current,
    Outdated,
    /// Its publisher has withdrawn it, and it still installs.
    Yanked,
    /// It exists, and cannot be installed with the rest or on this machine.
    Conflict,
    Gone,
}

impl Status {
    pub fn is_broken(self) -> bool {
        matches!(self, Self::Conflict | Self::Gone)
    }

    pub fn label(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Pin {
    pub ecosystem: String,
    pub cell: Option<String>,
    pub name: String,
    pub build_step: String,
    pub phase: String,
    /// `FILE:LINE`.
    pub place: String,
    pub pinned: String,
    pub newest_resolvable: Option<String>,
    pub newest: Option<String>,
    pub status: Status,
    #[serde(skip)]
    pub(super) entry: Value,
    #[serde(skip)]
    pub(super) entry_place: Place,
    /// What it should move to.
    #[serde(skip)]
    pub(super) replacement: Option<Candidate>,
}

pub enum Goal<'a> {
    Report,
    /// Repairs what is broken, and raises these.
    Change(&'a Upgrade),
}

pub struct Survey<'a> {
    goal: Goal<'a>,
    /// By slot and entry. A resolution may start again, and then the later finding counts.
    pins: RefCell<IndexMap<(usize, Option<usize>), Pin>>,
}

impl<'a> Survey<'a> {
    pub fn new(goal: Goal<'a>) -> Self {
        Self { goal, pins: RefCell::default() }
    }

    /// The pins in the file's order.
    pub fn into_pins(self) -> Vec<Pin> {
        self.pins.into_inner().sorted_by(|a, _, b, _| a.cmp(b)).map(|(_, pin)| pin).collect()
    }
}

impl Adviser for Survey<'_> {
    fn advise(&self, problem: &Problem, demands: &mut [Demand]) -> Result {
        let mut trial = Trial::new(problem, demands);
        trial.relax()?;
        let is_broken: Vec<_> = trial.groups.values().map(|group| group.slack != Slack::None).collect();
        let is_raised: Vec<_> = trial
            .groups
            .keys()
            .map(|name| matches!(self.goal, Goal::Change(it) if it.covers(name)))
            .collect();
        // All are set free before any is fixed, since packages that pin each other can only move together.
        (0..is_raised.len())
            .filter(|group| is_raised[*group] && !is_broken[*group])
            .for_each(|group| trial.loosen(group, Slack::Upward));

        for group in 0..trial.groups.len() {
            let is_report = matches!(self.goal, Goal::Report);
            let moves = is_broken[group] || is_raised[group];
            let newest = if is_report || moves { trial.newest(group, !is_report)? } else { None };
            for &index in &trial.groups[group].demands {
                let mut pin = describe(problem, &trial, index, is_broken[group])?;
                let is_kept = |(at, it): &(usize, Candidate)| {
                    Some(it) == newest.as_ref() && trial.is_pinned(index, *at)
                };
                let needs_change = is_raised[group] || !trial.versions(index)?.iter().any(is_kept);
                pin.newest_resolvable = newest.as_ref().map(|candidate| candidate.version.clone());
                pin.replacement = newest.clone().filter(|_| moves && needs_change);
                let demand = &trial.original[index];
                self.pins
                    .borrow_mut()
                    .insert((problem.environment.members[demand.phase].slot, demand.entry), pin);
            }
        }
        // What was dropped comes back, so that the resolution reports it.
        for (demand, tried) in
            demands.iter_mut().zip(trial.demands).filter(|(_, tried)| *tried != relax::nothing())
        {
            *demand = tried;
        }
        Ok(())
    }
}

pub fn describe(problem: &Problem, trial: &Trial, index: usize, is_broken: bool) -> Result<Pin> {
    let Problem { timeline, environment, .. } = problem;
    let (demand, versions) = (&trial.original[index], trial.versions(index)?);
    let member = &environment.members[demand.phase];
    let slot = &timeline.slots[member.slot];
    let listed = slot.entry(environment.key, demand.entry);
    let pointer: String =
        listed.iter().flat_map(|entry| entry.place.steps()).map(|step| format!("/{step}")).collect();
    let entry =
        member.section.and_then(|section| section.data.pointer(&pointer)).cloned().unwrap_or_default();

    let newest = versions.iter().find(|(_, candidate)| relax::is_release(candidate));
    let pinned: Vec<_> = versions.iter().filter(|(at, _)| trial.is_pinned(index, *at)).collect();
    let is_behind = newest.is_some_and(|(newest, it)| {
        let mut at_least_as_new = versions
            .iter()
            .take_while(|(at, _)| at != newest)
            .chain(versions.iter().filter(|(_, own)| own.version == it.version));
        !at_least_as_new.any(|(at, _)| trial.is_pinned(index, *at))
    });
    let status = if demand.requirement.is_hopeless() {
        Status::Gone
    } else if is_broken {
        Status::Conflict
    } else if pinned.iter().all(|(_, candidate)| candidate.is_yanked) {
        Status::Yanked
    } else if is_behind {
        Status::Outdated
    } else {
        Status::Current
    };
    Ok(Pin {
        ecosystem: environment.key.into(),
        cell: environment.cell.map(Into::into),
        name: listed.map(|entry| entry.name.clone()).unwrap_or_default(),
        build_step: slot.step.name.clone(),
        phase: slot.phase.name.clone(),
        place: timeline.line_of(slot, environment.key, demand.entry),
        pinned: pin_text(&entry),
        newest_resolvable: None,
        newest: newest.map(|(_, candidate)| candidate.version.clone()),
        status,
        entry,
        entry_place: slot.place_of(environment.key, demand.entry),
        replacement: None,
    })
}

/// An entry's version, and its build if it has one.
pub fn pin_text(entry: &Value) -> String {
    ["version", "build"].iter().filter_map(|key| entry[key].as_str()).collect::<Vec<_>>().join(" ")
}
