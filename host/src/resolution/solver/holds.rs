//! Keeps names to the versions that an earlier stage provides, and finds out which of those cause a failure.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

use underlay_plugin_api::resolve::{Demand, Standing};

use super::{Solution, Solver, Unsolvable};
use crate::Result;
use crate::resolution::ids::{CandidateId, FactId};

/// A name that its supplier has bound.
pub struct Held {
    /// What the supplier could provide, newest first.
    pub versions: Vec<String>,
    /// The position of what it does provide.
    pub chosen: usize,
    /// Why no other candidate may be chosen, as the end of a sentence.
    pub reason: String,
}

/// Some neighbours among the versions of a held name, by position.
pub type Span = Range<usize>;

/// How far a hold is loosened while a failure is looked into.
enum Leeway {
    Within(Span),
    /// As if the supplier had no such package, or any version of it.
    Free,
}

#[derive(Default)]
pub struct Holds {
    held: HashMap<FactId, Held>,
    /// Whether a solve that meets a hold ends before it tries last resorts, so that the supplier is asked first.
    asks_supplier_first: bool,
    has_cut_short: Cell<bool>,
    leeway: RefCell<HashMap<FactId, Leeway>>,
}

/// The holds that a failure needs. It stays for as long as each is at some version of its span.
pub type Culprits = BTreeMap<FactId, Span>;

impl Holds {
    pub fn new(held: HashMap<FactId, Held>, asks_supplier_first: bool) -> Self {
        Self { held, asks_supplier_first, ..Self::default() }
    }

    pub(super) fn reason(&self, fact: FactId) -> &str {
        &self.held[&fact].reason
    }

    /// Whether to give up on a failure that this environment could still mend by itself.
    pub fn leaves_to_supplier(&self, unsolvable_for: &BTreeSet<FactId>) -> bool {
        let leaves = self.asks_supplier_first && !unsolvable_for.is_empty();
        self.has_cut_short.set(self.has_cut_short.get() || leaves);
        leaves
    }

    /// Whether some failure was [left to the supplier](Self::leaves_to_supplier).
    pub fn has_cut_short(&self) -> bool {
        self.has_cut_short.get()
    }

    pub fn is_empty(&self) -> bool {
        self.held.is_empty()
    }

    fn loosen(&self, fact: FactId, leeway: Leeway) {
        self.leeway.borrow_mut().insert(fact, leeway);
    }
}

impl Solver<'_> {
    /// The fact that keeps a candidate out.
    pub(super) fn hold_against(&self, id: CandidateId) -> Option<FactId> {
        let (candidate, holds) = (self.universe.get(id), &self.universe.holds);
        let hold = candidate.hold.as_ref()?;
        let fact = FactId(hold.fact);
        let held = holds.held.get(&fact)?;
        let is_among =
            |span: Span| hold.version.as_ref().is_some_and(|own| held.versions[span].contains(own));
        let is_allowed = match holds.leeway.borrow().get(&fact) {
            // An empty environment has none of the supplier's packages.
            _ if self.ignores_installed => candidate.standing != Standing::Installed,
            None => is_among(held.chosen..held.chosen + 1),
            Some(Leeway::Within(span)) => is_among(span.clone()),
            Some(Leeway::Free) => true,
        };
        (!is_allowed).then_some(fact)
    }

    /// Finds the fewest holds that `unsolvable` needs, and words it with those alone.
    pub fn find_culprits(&self, demands: &[Demand], unsolvable: &mut Unsolvable) -> Result<Culprits> {
        if unsolvable.holds.is_empty() {
            return Ok(Culprits::new());
        }
        let culprits = self.loosen_until_solvable(demands, unsolvable);
        self.universe.holds.leeway.borrow_mut().clear();
        culprits
    }

    fn loosen_until_solvable(&self, demands: &[Demand], unsolvable: &mut Unsolvable) -> Result<Culprits> {
        let holds = &self.universe.holds;
        let (active, suspects) = (unsolvable.demands.clone(), unsolvable.holds.clone());
        for &bystander in holds.held.keys().filter(|fact| !suspects.contains(fact)) {
            holds.loosen(bystander, Leeway::Free);
        }
        let mut needed = Vec::new();
        for suspect in suspects {
            holds.loosen(suspect, Leeway::Free);
            match self.solve_some(demands, &active)? {
                Err(without_it) => *unsolvable = Unsolvable { demands: active.clone(), ..without_it },
                Ok(_) => {
                    holds.leeway.borrow_mut().remove(&suspect);
                    needed.push(suspect);
                }
            }
        }

        let mut culprits = Culprits::new();
        for fact in needed {
            let Held { versions, chosen, .. } = &holds.held[&fact];
            // Each solution moves one end of the span, until no version that is left in it has any.
            let mut span = 0..versions.len();
            loop {
                holds.loosen(fact, Leeway::Within(span.clone()));
                if span.len() == 1 {
                    break;
                }
                let Ok(solution) = self.solve_some(demands, &active)? else { break };
                span = match self.version_in(&solution, fact).filter(|good| span.contains(good)) {
                    Some(good) if good < *chosen => good + 1..span.end,
                    Some(good) if good > *chosen => span.start..good,
                    _ => *chosen..chosen + 1,
                };
            }
            culprits.insert(fact, span);
        }
        Ok(culprits)
    }

    /// The position of the version that a solution has of a held name.
    fn version_in(&self, solution: &Solution, fact: FactId) -> Option<usize> {
        let mut holds = solution.0.values().filter_map(|chosen| self.universe.get(*chosen).hold.clone());
        let version = holds.find(|hold| hold.fact == fact.0)?.version?;
        self.universe.holds.held[&fact].versions.iter().position(|offered| *offered == version)
    }
}
