//! What is known about each pin, gathered during a resolution.

use std::cell::RefCell;
use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::Value;
use underlay_plugin_api::Place;
use underlay_plugin_api::resolve::{Candidate, Demand};

use super::relax::{GroupId, Release, Slack, Trial, place_of_pin};
use crate::Result;
use crate::resolution::ids::{DemandId, EntryId, MemberId, SlotId};
use crate::resolution::resolver::{OpenEnvironment, Reviser, Upgrade};
use crate::resolution::solver::package_name;
use crate::resolution::timeline::{Mention, Timeline};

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
    /// Whether it is the version of a program, and no entry of a list of packages.
    #[serde(skip)]
    pub(super) is_of_a_tool: bool,
    #[serde(skip)]
    pub(super) entry: Value,
    #[serde(skip)]
    pub(super) entry_place: Place,
    /// What it should move to.
    #[serde(skip)]
    pub(super) replacement: Option<Candidate>,
}

/// One pin that `update` moves.
#[derive(Serialize)]
pub struct Update {
    #[serde(flatten)]
    pub pin: Pin,
    pub new_pin: String,
}

pub enum Goal<'a> {
    Report,
    /// Repairs what is broken, and raises these.
    Change(&'a Upgrade),
}

/// Where a pin is. They sort as the file has them.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct PinId {
    slot: SlotId,
    entry: Option<EntryId>,
}

pub struct PinSurvey<'a> {
    goal: Goal<'a>,
    /// A resolution may start again, and then the later finding counts.
    pins: RefCell<BTreeMap<PinId, Pin>>,
}

/// Why a group's pins may move.
struct Motive {
    group: GroupId,
    /// They do not resolve as they are.
    is_broken: bool,
    /// The user asks for newer versions.
    is_raised: bool,
}

impl<'a> PinSurvey<'a> {
    pub fn new(goal: Goal<'a>) -> Self {
        Self { goal, pins: RefCell::default() }
    }

    /// The pins in the file's order.
    pub fn into_pins(self) -> Vec<Pin> {
        self.pins.into_inner().into_values().collect()
    }

    fn survey_group(&self, open: &OpenEnvironment, trial: &mut Trial, motive: &Motive) -> Result {
        let moves = motive.is_broken || motive.is_raised;
        let newest = match self.goal {
            Goal::Report => trial.newest(motive.group)?,
            Goal::Change(_) if moves => trial.raise(motive.group)?,
            Goal::Change(_) => None,
        };
        for &id in &trial.group(motive.group).demands {
            let mut pin = describe(open, trial, id, motive.is_broken)?;
            if let Some(newest) = &newest {
                // Of a broken group, a pin that allows the new version already need not change.
                let allows_it =
                    trial.releases(id)?.iter().any(|own| own.is_pinned && own.candidate == newest.candidate);
                pin.newest_resolvable = Some(newest.candidate.version.clone());
                if motive.is_raised || (motive.is_broken && !allows_it) {
                    pin.replacement = Some(Candidate::clone(&newest.candidate));
                }
            }
            let demand = &trial.original[id];
            let pin_id =
                PinId { slot: open.environment[MemberId::of(demand)].slot, entry: EntryId::of(demand) };
            self.pins.borrow_mut().insert(pin_id, pin);
        }
        Ok(())
    }
}

impl Reviser for PinSurvey<'_> {
    fn revise(&self, open: &OpenEnvironment, demands: &mut [Demand]) -> Result {
        let mut trial = Trial::new(open, demands);
        trial.relax()?;

        // All are set free before any is raised, since packages that pin each other can only move together.
        let mut motives = Vec::new();
        for group in trial.group_ids() {
            let is_broken = trial.group(group).slack != Slack::None;
            let is_raised =
                matches!(self.goal, Goal::Change(upgrade) if upgrade.covers(&trial.group(group).package));
            if is_raised && !is_broken {
                trial.set_slack(group, Slack::Upward);
            }
            motives.push(Motive { group, is_broken, is_raised });
        }
        for motive in &motives {
            self.survey_group(open, &mut trial, motive)?;
        }
        trial.apply_to(demands);
        Ok(())
    }
}

pub fn describe(open: &OpenEnvironment, trial: &Trial, id: DemandId, is_broken: bool) -> Result<Pin> {
    let demand = &trial.original[id];
    let releases = trial.releases(id)?;
    let newest = releases.iter().find(|release| release.is_regular());
    let status = if demand.requirement.is_hopeless() {
        Status::Gone
    } else if is_broken {
        Status::Conflict
    } else if releases.iter().filter(|release| release.is_pinned).all(|release| release.candidate.is_yanked) {
        Status::Yanked
    } else if newest.is_some_and(|newest| is_behind(&releases, newest)) {
        Status::Outdated
    } else {
        Status::Current
    };

    let mut mention = open.mention_of(demand);
    let own_name = mention.entry().map(|entry| entry.name.as_str());
    let name = own_name.or(demand.requirement.options.first().map(|matches| package_name(&matches.name)));
    // A need is stated in another ecosystem's section.
    mention.key = mention.slot.phase.section().map_or(mention.key, |(key, _)| key);
    Ok(Pin {
        ecosystem: open.environment.key.into(),
        cell: open.environment.cell.map(Into::into),
        name: name.unwrap_or_default().into(),
        newest: newest.map(|newest| newest.candidate.version.clone()),
        ..Pin::at(open.timeline, mention, &place_of_pin(open, demand).cloned().unwrap_or_default(), status)
    })
}

impl Pin {
    /// The pin in the object at a place of a section, with no name and nothing known of other versions.
    pub(super) fn at(timeline: &Timeline, section: Mention, place: &Place, status: Status) -> Self {
        let pointer = String::from_iter(place.steps().iter().map(|step| format!("/{step}")));
        let data = section.slot.phase.sections.get(section.key).and_then(|own| own.data.pointer(&pointer));
        let entry = data.cloned().unwrap_or_default();
        Self {
            ecosystem: section.key.into(),
            cell: None,
            name: String::new(),
            build_step: section.slot.step.name.clone(),
            phase: section.slot.phase.name.clone(),
            place: section.line_within_section(timeline, place),
            pinned: pin_text(&entry),
            newest_resolvable: None,
            newest: None,
            status,
            is_of_a_tool: section.entry_id.is_none(),
            entry,
            entry_place: section.place_within_section(place),
            replacement: None,
        }
    }
}

/// Whether a pin allows neither a build of the newest regular version nor anything newer.
fn is_behind(releases: &[Release], newest: &Release) -> bool {
    let newer = releases.iter().take_while(|release| release.id != newest.id);
    let same_version =
        releases.iter().filter(|release| release.candidate.version == newest.candidate.version);
    !newer.chain(same_version).any(|release| release.is_pinned)
}

/// An entry's version or revision, and its build if it has one.
pub fn pin_text(entry: &Value) -> String {
    ["version", "rev", "build"].iter().filter_map(|key| entry[key].as_str()).collect::<Vec<_>>().join(" ")
}
