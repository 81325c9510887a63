//! Turns demands that the solver cannot meet into a conflict for a person, and into the retreats that might end it.

use std::collections::BTreeSet;

use underlay_plugin_api::resolve::Demand;

use crate::Result;
use crate::basics::words;
use crate::resolution::conflict::{Conflict, ConflictKind, Party, advice_on_cells};
use crate::resolution::environment::Environment;
use crate::resolution::facts::{Facts, KnownFact};
use crate::resolution::ids::{MemberId, with_ids};
use crate::resolution::placement::{PlacedPhase, Placement};
use crate::resolution::solved::Impasse;
use crate::resolution::solver::{Culprits, Solver, Unsolvable};
use crate::resolution::timeline::{Mention, Timeline};

pub struct Impasses<'a> {
    pub timeline: &'a Timeline<'a>,
    pub environment: &'a Environment<'a>,
    pub solver: Solver<'a>,
    pub facts: &'a Facts,
    pub demands: &'a [Demand],
    /// The demands from here on are the vetoes of retreats, and no line of a file.
    pub first_veto: usize,
}

impl Impasses<'_> {
    pub fn of(&self, mut unsolvable: Unsolvable) -> Result<Impasse> {
        let culprits = self.solver.find_culprits(self.demands, &mut unsolvable)?;
        let vetoes = unsolvable.demands.iter().filter_map(|id| id.0.checked_sub(self.first_veto));
        Ok(Impasse {
            vetoes: Some(vetoes.collect()),
            retreats: self.facts.retreats_from(&culprits),
            ..Impasse::of(self.conflict(&unsolvable, &culprits))
        })
    }

    /// Those of phases that would have to run with a provided version before its supplier has changed it.
    pub fn of_early_phases(&self, placement: &Placement, phases: &[PlacedPhase]) -> Result<Vec<Impasse>> {
        let Self { timeline, environment, facts, solver: Solver { universe, .. }, .. } = *self;
        let mut impasses = Vec::new();
        for phase in phases.iter().filter(|_| facts.has_replacements()) {
            let own =
                self.demands.iter().filter(|demand| !demand.is_veto && MemberId::of(demand) == phase.member);
            for demand in own {
                let mut reasons = BTreeSet::from_iter(facts.objection_to(
                    timeline,
                    universe,
                    &demand.requirement,
                    phase.slot,
                )?);
                for &candidate in &phase.placed.lasting {
                    for requirement in &universe.relations_of(candidate)?.requires {
                        let objection = facts.objection_to(timeline, universe, requirement, phase.slot)?;
                        let is_led_to = |_: &String| {
                            placement.leads_to(&demand.requirement, &[universe.package_of(candidate)])
                        };
                        reasons.extend(objection.filter(is_led_to));
                    }
                }
                if !reasons.is_empty() {
                    impasses.push(Impasse::of(Conflict::new(
                        environment,
                        ConflictKind::Version,
                        vec![Party::of(timeline, environment, demand)],
                        Vec::from_iter(reasons),
                        "Give this step a phase that changes that package, or pin a version that fits both.",
                    )));
                }
            }
        }
        Ok(impasses)
    }

    fn conflict(&self, unsolvable: &Unsolvable, culprits: &Culprits) -> Conflict {
        let Self { timeline, environment, .. } = *self;
        let own = unsolvable.demands.iter().filter(|id| id.0 < self.first_veto);
        let involved = Vec::from_iter(own.map(|id| &self.demands[*id]));
        let settled = Vec::from_iter(
            culprits.keys().map(|id| &self.facts[*id]).filter(|known| known.supplier.is_none()),
        );

        let mut parties = Vec::from_iter(settled.iter().filter_map(|known| self.installed_party(known)));
        parties.extend(involved.iter().map(|demand| Party::of(timeline, environment, demand)));
        let constraints = unsolvable.constraints.iter();
        parties.extend(constraints.filter_map(|bound| Party::of_constraint(timeline, environment, bound)));

        let (reasons, advice) = match (&involved[..], settled.first()) {
            ([Demand { obstacle: Some(obstacle), .. }], _) => {
                (vec![obstacle.reason.clone()], obstacle.advice.clone())
            }
            (_, Some(KnownFact { fact, ecosystem, .. })) => (
                unsolvable.reasons.clone(),
                format!(
                    "Change a pin, or list `{}` in an earlier {ecosystem} phase that is not installed yet.",
                    fact.package
                ),
            ),
            _ if environment.is_settled && culprits.is_empty() => (
                unsolvable.reasons.clone(),
                "A planned phase changes what these packages were installed for. Leave that as it is, or list them again in a phase after it.".into(),
            ),
            // The supplier's line joins it later.
            _ if !culprits.is_empty() && parties.len() == 1 => (
                unsolvable.reasons.clone(),
                format!("Change one of these lines.{}", advice_on_cells(environment)),
            ),
            _ if !culprits.is_empty() || !unsolvable.constraints.is_empty() => {
                (unsolvable.reasons.clone(), "Change one of these lines.".into())
            }
            _ => (unsolvable.reasons.clone(), advice_on(&involved).into()),
        };
        let suggestion = match involved[..] {
            [only] if !only.is_veto => self.solver.universe.suggestion_for(&only.requirement),
            _ => None,
        };
        let advice = suggestion.map(|question| question + " ").unwrap_or_default() + &advice;
        let kind =
            if unsolvable.is_for_want_of_a_package { ConflictKind::Missing } else { ConflictKind::Version };
        Conflict::new(environment, kind, parties, reasons, &advice)
    }

    /// The entry of history that names the package behind a fact, if one does.
    fn installed_party(&self, known: &KnownFact) -> Option<Party> {
        let (key, package) = (known.ecosystem.as_str(), &known.fact.package);
        self.timeline.slots.iter().rev().filter(|slot| slot.is_installed).find_map(|slot| {
            let entries = &slot.phase.sections.get(key)?.report.entries;
            let (entry_id, _) =
                with_ids(entries).find(|(_, entry)| words::is_same_name(&entry.name, package))?;
            Some(Party::new(self.timeline, Mention { slot, key, entry_id: Some(entry_id) }, package.clone()))
        })
    }
}

fn advice_on(involved: &[&Demand]) -> &'static str {
    let has_other_versions =
        |demand: &&Demand| demand.unpinned.as_ref().is_some_and(|unpinned| !unpinned.is_hopeless());
    match (involved.len(), involved.iter().any(has_other_versions)) {
        (1, true) => "Change the pin, or let `underlay update` repair it.",
        (1, false) => "Check the name and the repositories, or leave the package out.",
        (_, true) => "Change one of the pins, or let `underlay update` do so.",
        (_, false) => "Leave one of them out.",
    }
}
