//! What the earlier stages bring for one environment, and when.

use std::collections::HashMap;
use std::ops::Index;

use serde::Serialize;
use underlay_plugin_api::resolve::{Fact, Matches, Requirement, Standing, Timing};

use crate::Result;
use crate::basics::words;
use crate::documents::lockfile::environment_name;
use crate::hosting::invocation::Invocation;
use crate::resolution::environment::Environment;
use crate::resolution::ids::{CandidateId, EnvironmentId, FactId, SlotId, with_ids};
use crate::resolution::placement::PlacedPhase;
use crate::resolution::solved::{Retreat, Solved, TimedFact};
use crate::resolution::solver::{Culprits, Held, Universe};
use crate::resolution::timeline::Timeline;

/// In the timeline's order.
#[derive(Serialize)]
pub struct Facts(Vec<KnownFact>);

#[derive(Serialize)]
pub struct KnownFact {
    pub fact: Fact,
    /// The slot from which on it holds.
    slot: SlotId,
    /// `None` if its package is installed, and no planned phase could change that.
    pub supplier: Option<EnvironmentId>,
    /// The key of the supplier's section.
    pub ecosystem: String,
    cell: Option<String>,
    replaces: Option<Replaced>,
}

/// A version that is installed, and that stays until a planned phase replaces it.
#[derive(Serialize)]
struct Replaced {
    version: String,
    until: SlotId,
}

impl KnownFact {
    fn timing(&self) -> Option<Timing> {
        self.fact.binding.as_ref().map(|binding| binding.timing)
    }

    fn is_about_the_same(&self, other: &Fact) -> bool {
        self.fact.kind == other.kind
            && self.fact.root == other.root
            && words::is_same_name(&self.fact.subject, &other.subject)
    }

    fn reason_to_hold(&self) -> String {
        let Fact { package, subject, version, .. } = &self.fact;
        let supplier = environment_name(&self.ecosystem, self.cell.as_deref());
        let installs = if self.timing() == Some(Timing::Installed) { "has installed" } else { "installs" };
        let under_another_name =
            if words::is_same_name(package, subject) { String::new() } else { format!(", as `{package}`") };
        format!("is ruled out, since {supplier} {installs} `{subject}` {version}{under_another_name}")
    }
}

impl Facts {
    /// A fact that comes before the last member may help some member. One that comes too late for the member
    /// that uses it shows only in the solution.
    pub fn gather(looking: &Invocation, environment: &Environment, earlier: &[Solved]) -> Result<Self> {
        let mut all = Vec::new();
        for (id, solved) in with_ids(earlier) {
            all.extend(solved.facts.iter().map(|TimedFact { slot, fact }| KnownFact {
                fact: fact.clone(),
                slot: *slot,
                supplier: Some(id),
                ecosystem: solved.environment.ecosystem.clone(),
                cell: solved.environment.cell.clone(),
                replaces: None,
            }));
        }
        let stage = environment.adapter.stage;
        let installed = looking.installed_facts(|plugin| {
            plugin.manifest.adapter.as_ref().is_some_and(|own| own.stage < stage)
        })?;
        for (key, fact) in installed {
            match all.iter_mut().find(|known| known.is_about_the_same(&fact)) {
                // Some version of it is there from the start.
                Some(known) => {
                    let until = std::mem::replace(&mut known.slot, SlotId(0));
                    known.replaces = Some(Replaced { version: fact.version, until });
                }
                None => all.push(KnownFact {
                    fact,
                    slot: SlotId(0),
                    supplier: None,
                    ecosystem: key.into(),
                    cell: None,
                    replaces: None,
                }),
            }
        }
        all.sort_by_key(|known| known.slot);

        let mut facts = Self(all);
        let after_the_end = with_ids(&facts.0).filter(|(_, known)| known.slot > environment.last_slot());
        // A settled environment has to work with what comes after its last phase.
        let after_the_end = after_the_end.filter(|_| !environment.is_settled);
        facts.give_up(&Vec::from_iter(after_the_end.map(|(id, _)| id)));
        Ok(facts)
    }

    /// Drops facts that come too late. A binding still says which version to take.
    pub fn give_up(&mut self, late: &[FactId]) {
        for (id, mut known) in with_ids(std::mem::take(&mut self.0)) {
            match &mut known.fact.binding {
                _ if !late.contains(&id) => {}
                Some(binding) => binding.timing = Timing::TooLate,
                None => continue,
            }
            self.0.push(known);
        }
    }

    pub fn for_request(&self) -> Vec<Fact> {
        self.0.iter().map(|known| known.fact.clone()).collect()
    }

    pub fn held(&self) -> HashMap<FactId, Held> {
        let mut held = HashMap::new();
        for (id, known) in with_ids(&self.0) {
            let offers = known.fact.binding.iter().flat_map(|binding| &binding.offers);
            let versions = Vec::from_iter(offers.map(|offer| offer.version.clone()));
            if let Some(chosen) = versions.iter().position(|version| *version == known.fact.version) {
                held.insert(id, Held { versions, chosen, reason: known.reason_to_hold() });
            }
        }
        held
    }

    /// The fact that made the adapter list a candidate as installed, though its own survey lacks it.
    pub fn behind(&self, universe: &Universe, candidate: CandidateId) -> Option<FactId> {
        let listed = universe.get(candidate);
        if listed.standing != Standing::Installed {
            return None;
        }
        let name = universe.name_of(candidate.name);
        let position = match (&listed.hold, &listed.brought_by) {
            (Some(hold), Some(_)) => Some(hold.fact),
            (Some(_), None) => None,
            (None, Some(package)) => self.0.iter().rposition(|known| known.fact.package == *package),
            (None, None) => self.0.iter().rposition(|known| words::is_same_name(&known.fact.subject, &name)),
        }?;
        let is_to_come = self.0.get(position)?.timing() != Some(Timing::TooLate);
        is_to_come.then_some(FactId(position))
    }

    /// Those that a phase uses before they hold.
    pub fn used_too_early(&self, universe: &Universe, phases: &[PlacedPhase]) -> Vec<FactId> {
        let mut late = Vec::new();
        for phase in phases {
            let used = phase.placed.lasting.iter().filter_map(|candidate| self.behind(universe, *candidate));
            late.extend(used.filter(|id| self[*id].slot > phase.slot));
        }
        late
    }

    /// If a requirement of the phase at `slot` is met by a version that replaces an installed one only in a later
    /// step, and the installed one does not meet it: a sentence that says so.
    pub fn objection_to(
        &self,
        timeline: &Timeline,
        universe: &Universe,
        requirement: &Requirement,
        slot: SlotId,
    ) -> Result<Option<String>> {
        let [matches] = &requirement.options[..] else { return Ok(None) };
        let holds = Vec::from_iter(
            universe.matched_by(matches)?.into_iter().filter_map(|id| universe.get(id).hold.clone()),
        );
        let Some(KnownFact { fact, ecosystem, replaces: Some(old), .. }) =
            holds.first().and_then(|hold| self.0.get(hold.fact))
        else {
            return Ok(None);
        };
        let step = &timeline[old.until].step.name;
        let is_too_late = old.until > slot && *step != timeline[slot].step.name;
        let accepts_old = holds.iter().any(|hold| hold.version.as_ref() == Some(&old.version));
        Ok((is_too_late && !accepts_old).then(|| {
            format!(
                "`{}` is needed, and {ecosystem} replaces the installed `{}` {} only in step `{step}`.",
                requirement.text, fact.package, old.version
            )
        }))
    }

    pub fn has_replacements(&self) -> bool {
        self.0
            .iter()
            .any(|known| known.replaces.as_ref().is_some_and(|old| old.version != known.fact.version))
    }

    /// For each culprit that its supplier can change: to do without the versions that fail.
    pub fn retreats_from(&self, culprits: &Culprits) -> Vec<Retreat> {
        let mut retreats = Vec::new();
        for (id, span) in culprits {
            let KnownFact { fact, supplier, .. } = &self[*id];
            let (Some(supplier), Some(binding)) = (*supplier, &fact.binding) else { continue };
            let offers = &binding.offers[span.clone()];
            let text = match offers {
                [newest, .., oldest] => format!("{} {} to {}", fact.package, oldest.version, newest.version),
                _ => format!("{} {}", fact.package, fact.version),
            };
            let matches =
                Matches::new(&fact.package, offers.iter().flat_map(|offer| offer.candidates.clone()));
            retreats.push(Retreat { supplier, ruled_out: Requirement::new(text, [matches]) });
        }
        retreats
    }

    /// For each of these facts that its supplier can change: to do without it, and those alike.
    pub fn retreats_from_target(&self, relied_on: &[Fact]) -> Vec<Retreat> {
        let relied_on = self.0.iter().filter(|known| relied_on.contains(&known.fact));
        let retreat = |known: &KnownFact| {
            Some(Retreat { supplier: known.supplier?, ruled_out: known.fact.alike.clone()? })
        };
        relied_on.filter_map(retreat).collect()
    }
}

impl Index<FactId> for Facts {
    type Output = KnownFact;

    fn index(&self, id: FactId) -> &KnownFact {
        &self.0[id.0]
    }
}
