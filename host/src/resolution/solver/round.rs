//! One round of a solve, in the terms of `resolvo`.
//!
//! There a candidate is a solvable, some candidates of one name are a version set, and a requirement
//! with options of several names is a union of such sets.

use std::any::Any;
use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt::Display;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use resolvo::{
    Candidates, Condition, ConditionId, ConditionalRequirement, Dependencies, DependencyProvider,
    HintDependenciesAvailable, Interner, KnownDependencies, LogicalOperator, Problem, SolvableId,
    SolverCache, StringId, VersionSetId, VersionSetUnionId,
};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use underlay_plugin_api::resolve::{Demand, Matches, Requirement, Standing, Use};

use super::Solver;
use super::preference::{Preference, WantsNewest};
use crate::resolution::ids::{CandidateId, DemandId, NameId, Position};
use crate::{Error, Result};

/// A large solve looks into these millions of times, and the usual hash takes as long as all the rest.
type CandidateSet = IndexSet<CandidateId, FxBuildHasher>;

/// The candidates that their standing would hold back, and that may be chosen all the same. It grows from round to round.
#[derive(Clone, Default)]
pub struct InPlay {
    admitted: FxHashSet<CandidateId>,
    /// The names whose last resorts may be chosen.
    pub last_resorts_of: FxHashSet<NameId>,
}

/// Some candidates of one name.
struct VersionSet {
    name: NameId,
    /// Best first.
    candidates: Vec<CandidateId>,
    /// Whether those are the ones that must not be chosen.
    is_forbidden: bool,
    wording: Rc<Wording>,
}

/// What an explanation needs to know about the requirement behind a version set.
pub struct Wording {
    /// `None` if it is a package's requirement, and not the file's.
    pub demand: Option<DemandId>,
    pub text: String,
    pub spared: Option<String>,
    pub advice: Option<String>,
    pub purpose: Use,
    /// Every name among the options, those without a match included.
    pub names: Vec<String>,
}

impl Wording {
    fn of(requirement: &Requirement, demand: Option<DemandId>) -> Rc<Self> {
        Rc::new(Self {
            demand,
            text: requirement.text.clone(),
            spared: requirement.spared.clone(),
            advice: requirement.advice.clone(),
            purpose: requirement.purpose,
            names: requirement.options.iter().map(|matches| matches.name.clone()).collect(),
        })
    }
}

/// `resolvo` calls it through shared references, and so all that grows is in a cell.
pub struct Round<'a> {
    pub solver: Solver<'a>,
    in_play: RefCell<InPlay>,
    held_back: RefCell<FxHashSet<CandidateId>>,
    wants_newest: RefCell<WantsNewest>,
    // An item's position in each of these five is its ID in `resolvo`.
    solvables: RefCell<CandidateSet>,
    sets: RefCell<Vec<Rc<VersionSet>>>,
    unions: RefCell<Vec<Vec<VersionSetId>>>,
    conditions: RefCell<Vec<Condition>>,
    strings: RefCell<IndexSet<String>>,
    // What each requirement of a package became. Many may share one, and the universe keeps it at its address.
    required: RefCell<FxHashMap<*const Requirement, ConditionalRequirement>>,
    forbidden: RefCell<FxHashMap<*const Requirement, Vec<VersionSetId>>>,
    /// `resolvo` has no way to fail a call, so the error waits here while the solve is cancelled.
    error: RefCell<Option<Error>>,
}

impl<'a> Round<'a> {
    pub fn new(solver: Solver<'a>, in_play: InPlay) -> Self {
        Self {
            solver,
            in_play: in_play.into(),
            held_back: RefCell::default(),
            wants_newest: RefCell::default(),
            solvables: RefCell::default(),
            sets: RefCell::default(),
            unions: RefCell::default(),
            conditions: RefCell::default(),
            strings: RefCell::default(),
            required: RefCell::default(),
            forbidden: RefCell::default(),
            error: RefCell::default(),
        }
    }

    pub fn problem(&self, demands: &[Demand], active: &BTreeSet<DemandId>) -> Result<Problem> {
        // This bears on the order within every requirement, so it comes before any is made.
        self.wants_newest.replace(WantsNewest::of(active.iter().map(|id| &demands[*id])));
        let mut requirements = Vec::new();
        let mut constraints = Vec::new();
        for &id in active {
            if demands[id].is_veto {
                constraints.extend(self.forbid(&demands[id].requirement, Some(id))?);
            } else {
                requirements.push(self.require(&demands[id].requirement, Some(id))?);
            }
        }
        Ok(Problem::new().requirements(requirements).constraints(constraints))
    }

    pub fn take_error(&self) -> Result {
        self.error.take().map_or(Ok(()), Err)
    }

    pub fn in_play(&self) -> InPlay {
        self.in_play.borrow().clone()
    }

    /// If so, the round's answer is worthless: a requirement came to light after a candidate of it was left out.
    pub fn has_admitted_what_it_held_back(&self) -> bool {
        !self.in_play.borrow().admitted.is_disjoint(&self.held_back.borrow())
    }

    pub fn candidate(&self, solvable: SolvableId) -> CandidateId {
        self.solvables.borrow()[solvable.into_raw() as usize]
    }

    pub fn wording(&self, set: VersionSetId) -> Rc<Wording> {
        self.set(set).wording.clone()
    }

    fn set(&self, id: VersionSetId) -> Rc<VersionSet> {
        self.sets.borrow()[id.0 as usize].clone()
    }

    fn solvable(&self, candidate: CandidateId) -> SolvableId {
        let (position, _) = self.solvables.borrow_mut().insert_full(candidate);
        SolvableId::from_raw(position as u32)
    }

    fn string(&self, text: &str) -> StringId {
        let (position, _) = self.strings.borrow_mut().insert_full(text.into());
        StringId(position as u32)
    }

    fn add_set(&self, set: VersionSet) -> VersionSetId {
        let mut sets = self.sets.borrow_mut();
        sets.push(Rc::new(set));
        VersionSetId(sets.len() as u32 - 1)
    }

    fn is_admitted(&self, candidate: CandidateId) -> bool {
        self.in_play.borrow().admitted.contains(&candidate)
    }

    fn preference(&self, candidate: CandidateId) -> Preference {
        self.solver.preference(candidate, self.is_admitted(candidate), &self.wants_newest.borrow())
    }

    /// The candidates that meet a requirement, by name and in its order. It also admits those that it says to.
    fn candidates_by_name(&self, requirement: &Requirement) -> Result<IndexMap<NameId, CandidateSet>> {
        let mut by_name: IndexMap<NameId, CandidateSet> = IndexMap::new();
        for matches in requirement.options.iter().filter(|matches| !matches.candidates.is_empty()) {
            let name = self.solver.universe.look_up(&matches.name)?;
            by_name.entry(name).or_default().extend(self.solver.universe.matched_by(matches)?);
            let admitted =
                matches.admits.iter().map(|position| CandidateId { name, position: Position(*position) });
            self.in_play.borrow_mut().admitted.extend(admitted);
        }
        Ok(by_name)
    }

    fn require(&self, requirement: &Requirement, demand: Option<DemandId>) -> Result<ConditionalRequirement> {
        let wording = Wording::of(requirement, demand);
        let mut sets = Vec::new();
        for (name, candidates) in self.candidates_by_name(requirement)? {
            let mut candidates = Vec::from_iter(candidates);
            candidates.sort_by_cached_key(|candidate| self.preference(*candidate));
            if self.solver.universe.has_cheap_relations {
                self.solver.universe.learn_relations(&candidates)?;
            }
            sets.push(VersionSet { name, candidates, is_forbidden: false, wording: wording.clone() });
        }
        sets.sort_by_cached_key(|set| self.preference(set.candidates[0]));
        if sets.is_empty() {
            // A hopeless requirement still needs a set, so that the proof can point at it.
            let name = self.solver.universe.look_up(wording.names.first().unwrap_or(&wording.text))?;
            sets.push(VersionSet {
                name,
                candidates: Vec::new(),
                is_forbidden: false,
                wording: wording.clone(),
            });
        }

        let ids = Vec::from_iter(sets.into_iter().map(|set| self.add_set(set)));
        let condition = self.condition(&requirement.when, &wording)?;
        if let [only] = ids[..] {
            return Ok(ConditionalRequirement { condition, requirement: only.into() });
        }
        let mut unions = self.unions.borrow_mut();
        unions.push(ids);
        Ok(ConditionalRequirement {
            condition,
            requirement: VersionSetUnionId(unions.len() as u32 - 1).into(),
        })
    }

    /// That a candidate of each of these is chosen.
    fn condition(&self, parts: &[Matches], wording: &Rc<Wording>) -> Result<Option<ConditionId>> {
        let add = |condition: Condition| {
            let mut conditions = self.conditions.borrow_mut();
            conditions.push(condition);
            ConditionId::new(conditions.len() as u32 - 1)
        };
        let mut all = None;
        for matches in parts {
            let part = add(Condition::Requirement(self.add_set(VersionSet {
                name: self.solver.universe.look_up(&matches.name)?,
                candidates: self.solver.universe.matched_by(matches)?,
                is_forbidden: false,
                wording: wording.clone(),
            })));
            all = Some(all.map_or(part, |so_far| add(Condition::Binary(LogicalOperator::And, so_far, part))));
        }
        Ok(all)
    }

    fn forbid(&self, requirement: &Requirement, demand: Option<DemandId>) -> Result<Vec<VersionSetId>> {
        let wording = Wording::of(requirement, demand);
        let mut ids = Vec::new();
        for (name, candidates) in self.candidates_by_name(requirement)? {
            let candidates = Vec::from_iter(candidates);
            ids.push(self.add_set(VersionSet {
                name,
                candidates,
                is_forbidden: true,
                wording: wording.clone(),
            }));
        }
        Ok(ids)
    }

    /// Why a candidate takes no part in this round, as the end of a sentence.
    fn exclusion(&self, id: CandidateId) -> Option<String> {
        if let Some(obstacle) = self.solver.obstacle(id) {
            return Some(obstacle);
        }
        let candidate = self.solver.universe.get(id);
        let is_held_back = match candidate.standing {
            Standing::LastResort | Standing::Removal => {
                !self.in_play.borrow().last_resorts_of.contains(&id.name)
            }
            Standing::OnRequest => true,
            _ => false,
        };
        if !is_held_back || self.is_admitted(id) || self.solver.is_favourite(id) {
            return None;
        }
        self.held_back.borrow_mut().insert(id);
        let state = if candidate.is_yanked { "is yanked, and " } else { "" };
        Some(format!("{state}is used only if it is pinned exactly"))
    }

    fn dependencies(&self, candidate: CandidateId) -> Result<Dependencies> {
        let relations = self.solver.universe.relations_of(candidate)?;
        if let Some(reason) = &relations.unusable {
            return Ok(Dependencies::Unknown(self.string(reason)));
        }
        let mut known = KnownDependencies::default();
        for requirement in &relations.requires {
            // An empty environment has no installed package to keep working.
            if !(self.solver.ignores_installed && requirement.purpose == Use::Keep) {
                known
                    .requirements
                    .push(once(&self.required, requirement, || self.require(requirement, None))?);
            }
        }
        for requirement in &relations.forbids {
            let sets = once(&self.forbidden, requirement, || self.forbid(requirement, None))?;
            // A package never forbids itself, though it may match what it conflicts with.
            known.constrains.extend(sets.into_iter().filter(|set| self.set(*set).name != candidate.name));
        }
        Ok(Dependencies::Known(known))
    }
}

fn once<T: Clone>(
    known: &RefCell<FxHashMap<*const Requirement, T>>,
    requirement: &Rc<Requirement>,
    make: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let is_shared = Rc::strong_count(requirement) > 1;
    if !is_shared {
        return make();
    }
    let address = Rc::as_ptr(requirement);
    if let Some(made) = known.borrow().get(&address) {
        return Ok(made.clone());
    }
    let made = make()?;
    known.borrow_mut().insert(address, made.clone());
    Ok(made)
}

fn to_resolvo(name: NameId) -> resolvo::NameId {
    resolvo::NameId::from_raw(name.0 as u32)
}

fn from_resolvo(name: resolvo::NameId) -> NameId {
    NameId(name.into_raw() as usize)
}

impl Interner for Round<'_> {
    type NameId = resolvo::NameId;
    type SolvableId = SolvableId;

    fn display_solvable(&self, solvable: SolvableId) -> impl Display + '_ {
        self.solver.universe.get(self.candidate(solvable)).version.clone()
    }

    fn display_name(&self, name: resolvo::NameId) -> impl Display + '_ {
        self.solver.universe.name_of(from_resolvo(name))
    }

    fn display_version_set(&self, id: VersionSetId) -> impl Display + '_ {
        self.wording(id).text.clone()
    }

    fn display_string(&self, id: StringId) -> impl Display + '_ {
        self.strings.borrow()[id.0 as usize].clone()
    }

    fn version_set_name(&self, id: VersionSetId) -> resolvo::NameId {
        to_resolvo(self.set(id).name)
    }

    fn solvable_name(&self, solvable: SolvableId) -> resolvo::NameId {
        to_resolvo(self.candidate(solvable).name)
    }

    fn version_sets_in_union(&self, union: VersionSetUnionId) -> impl Iterator<Item = VersionSetId> {
        self.unions.borrow()[union.0 as usize].clone().into_iter()
    }

    fn resolve_condition(&self, condition: ConditionId) -> Condition {
        self.conditions.borrow()[condition.as_u32() as usize].clone()
    }
}

impl DependencyProvider for Round<'_> {
    /// The candidates that a set allows, or with `inverse` those that it does not.
    async fn filter_candidates(
        &self,
        all: &[SolvableId],
        id: VersionSetId,
        inverse: bool,
    ) -> Vec<SolvableId> {
        let set = self.set(id);
        let wants_the_listed_ones = if set.is_forbidden { inverse } else { !inverse };
        if wants_the_listed_ones {
            return set.candidates.iter().map(|candidate| self.solvable(*candidate)).collect();
        }
        let listed: FxHashSet<_> = set.candidates.iter().collect();
        all.iter().copied().filter(|solvable| !listed.contains(&self.candidate(*solvable))).collect()
    }

    async fn get_candidates(&self, name: resolvo::NameId) -> Option<Candidates> {
        let mut listed = Candidates::default();
        if self.solver.universe.has_cheap_relations {
            listed.hint_dependencies_available = HintDependenciesAvailable::All;
        }
        for candidate in self.solver.universe.all_of(from_resolvo(name)) {
            let solvable = self.solvable(candidate);
            listed.candidates.push(solvable);
            if let Some(reason) = self.exclusion(candidate) {
                listed.excluded.push((solvable, self.string(&reason)));
            }
        }
        Some(listed)
    }

    /// Each set is in its own order already.
    async fn sort_candidates(&self, _solver: &SolverCache<Self>, _solvables: &mut [SolvableId]) {}

    async fn get_dependencies(&self, solvable: SolvableId) -> Dependencies {
        self.dependencies(self.candidate(solvable)).unwrap_or_else(|error| {
            self.error.borrow_mut().get_or_insert(error);
            Dependencies::Known(KnownDependencies::default())
        })
    }

    fn should_cancel_with_value(&self) -> Option<Box<dyn Any>> {
        self.error.borrow().is_some().then(|| Box::new(()) as Box<dyn Any>)
    }
}
