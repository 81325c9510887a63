//! The resolver as it was released: with plain numbers in place of IDs, and conflicts that have no kind.

use std::fmt;
use std::ops::RangeBounds;

use serde::{Deserialize, Serialize};
use underlay_plugin_api::resolve::Demand;
use underlay_plugin_api::{Entry, Need, Place};

use crate::documents::lockfile::{Lockfile, environment_name};
use crate::documents::package_file::{Document, Section};
use crate::documents::scope::Scope;
use crate::hosting::session::Session;
use crate::loading::plugins::{Plugin, Plugins};
use crate::operations::locking::Locking;
use crate::operations::locking::joint::Joint;
use crate::operations::pins::{self, Pin, Proposal, Update};
use crate::released::solver::Solver;
use crate::resolution::conflict::{self, ConflictKind, Party};
use crate::resolution::ids::EntryId;
use crate::resolution::profile::Profile;
use crate::resolution::resolver::{OpenEnvironment, Resolver, Reviser, Upgrade};
use crate::resolution::timeline::{Mention, Slot, Timeline};
use crate::resolution::{environment, resolve};
use crate::{Error, Result};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Conflict {
    pub ecosystem: String,
    pub cell: Option<String>,
    pub demands: Vec<Party>,
    pub reasons: Vec<String>,
    pub way_out: String,
}

impl Conflict {
    pub fn into_error(conflicts: Vec<Self>) -> Error {
        conflict::Conflict::into_error(conflicts.into_iter().map(Self::into_successor).collect())
    }

    fn all_of(conflicts: Vec<conflict::Conflict>) -> Vec<Self> {
        let without_kind = |conflict::Conflict { ecosystem, cell, demands, reasons, way_out, .. }| Self {
            ecosystem,
            cell,
            demands,
            reasons,
            way_out,
        };
        conflicts.into_iter().map(without_kind).collect()
    }

    /// Only for its text, which the kind does not change.
    fn into_successor(self) -> conflict::Conflict {
        let Self { ecosystem, cell, demands, reasons, way_out } = self;
        conflict::Conflict { ecosystem, cell, kind: ConflictKind::default(), demands, reasons, way_out }
    }
}

impl fmt::Display for Conflict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.clone().into_successor().fmt(f)
    }
}

pub type Outcome = Result<Lockfile, Vec<Conflict>>;

pub struct Environment<'a> {
    pub key: &'a str,
    pub cell: Option<&'a str>,
    pub plugin: &'a Plugin,
    pub members: Vec<Member<'a>>,
}

pub struct Member<'a> {
    pub slot: usize,
    pub section: Option<&'a Section>,
    pub needs: Vec<Need>,
}

impl<'a> Environment<'a> {
    fn of(successor: &environment::Environment<'a>) -> Self {
        let members = successor.members.iter().map(|member| Member {
            slot: member.slot.0,
            section: member.section,
            needs: member.needs.clone(),
        });
        Self {
            key: successor.key,
            cell: successor.cell,
            plugin: successor.plugin,
            members: members.collect(),
        }
    }

    pub fn stage(&self) -> u32 {
        self.plugin.manifest.adapter.as_ref().map_or(0, |adapter| adapter.stage)
    }

    pub fn last_slot(&self) -> usize {
        self.members.last().map_or(0, |member| member.slot)
    }
}

impl fmt::Display for Environment<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&environment_name(self.key, self.cell))
    }
}

pub struct Problem<'a> {
    pub timeline: &'a Timeline<'a>,
    pub environment: &'a Environment<'a>,
    pub solver: Solver<'a>,
}

pub trait Adviser {
    fn advise(&self, problem: &Problem, demands: &mut [Demand]) -> Result;
}

struct AsReviser<'a>(&'a dyn Adviser);

impl Reviser for AsReviser<'_> {
    fn revise(&self, open: &OpenEnvironment, demands: &mut [Demand]) -> Result {
        let favourites = open.solver.favourites.locked.iter();
        let favoured = &favourites
            .map(|(name, favourite)| (name.clone(), (favourite.version.clone(), favourite.build.clone())))
            .collect();
        let solver = Solver {
            universe: open.solver.universe,
            favoured,
            ignores_installed: open.solver.ignores_installed,
        };
        self.0.advise(
            &Problem { timeline: open.timeline, environment: &Environment::of(open.environment), solver },
            demands,
        )
    }
}

fn with_reviser(
    adviser: Option<&dyn Adviser>,
    work: impl FnOnce(Option<&dyn Reviser>) -> Result<resolve::Outcome>,
) -> Result<Outcome> {
    let reviser = adviser.map(AsReviser);
    Ok(work(reviser.as_ref().map(|reviser| reviser as &dyn Reviser))?.map_err(Conflict::all_of))
}

#[derive(Clone, Copy)]
pub struct Job<'a> {
    pub session: &'a Session,
    pub timeline: &'a Timeline<'a>,
    pub previous: Option<&'a Lockfile>,
    pub upgrade: &'a Upgrade,
    pub adviser: Option<&'a dyn Adviser>,
    pub profile: &'a Profile,
}

impl Job<'_> {
    pub fn resolve(&self) -> Result<Outcome> {
        let Self { session, timeline, previous, upgrade, adviser, profile } = *self;
        with_reviser(adviser, |reviser| {
            resolve::resolve(&Resolver {
                session,
                timeline,
                previous,
                peer: None,
                upgrade,
                reviser,
                profile,
                forbids_builds: false,
                exclude_newer: timeline.document.exclude_newer(),
            })
        })
    }
}

impl Locking<'_> {
    pub fn resolve(&self, document: &Document, adviser: Option<&dyn Adviser>) -> Result<Outcome> {
        with_reviser(adviser, |reviser| self.resolve_with(document, reviser))
    }
}

impl<'a> Slot<'a> {
    pub fn entry(&self, key: &str, index: Option<usize>) -> Option<&'a Entry> {
        self.phase.sections.get(key)?.report.entries.get(index?)
    }

    pub fn place_of(&self, key: &str, index: Option<usize>) -> Place {
        Mention { slot: self, key, entry_id: index.map(EntryId) }.place()
    }
}

impl<'a> Timeline<'a> {
    pub fn scope(&self, range: impl RangeBounds<usize>) -> Scope<'a> {
        let slots = &self.slots[(range.start_bound().cloned(), range.end_bound().cloned())];
        Scope::of_phases(slots.iter().map(|slot| (slot.step, slot.phase)))
    }

    pub fn line_of(&self, slot: &Slot, key: &str, entry: Option<usize>) -> String {
        Mention { slot, key, entry_id: entry.map(EntryId) }.line(self)
    }

    pub fn environments(&self, plugins: &'a Plugins) -> Vec<Environment<'a>> {
        environment::Environment::all_of(self, plugins).iter().map(Environment::of).collect()
    }
}

pub fn outdated(locking: &Locking, document: &Document) -> Result<(Vec<Pin>, Vec<Conflict>)> {
    pins::outdated(locking, document).map(|report| (report.pins, Conflict::all_of(report.conflicts)))
}

pub fn update(locking: &Locking, document: &Document) -> Result<(Proposal, Vec<Update>, Vec<Pin>)> {
    pins::update(Joint::of_one(locking), document)
        .map(|updated| (updated.proposal, updated.updates, updated.held_back))
}
