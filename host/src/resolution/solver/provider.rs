//! One round of a solve, in the terms of `resolvo`.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::fmt::Display;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use resolvo::{
    Candidates, Condition, ConditionId, ConditionalRequirement, Dependencies, DependencyProvider, Interner,
    KnownDependencies, NameId, Problem, SolvableId, SolverCache, StringId, VersionSetId, VersionSetUnionId,
};
use underlay_plugin_api::resolve::{Demand, Requirement, Standing, Use};

use super::{Pick, Solver, package_name};
use crate::{Error, Result};

/// Some candidates of one name, and what asked for them.
pub struct VersionSet {
    pub name: usize,
    /// Best first.
    members: Vec<usize>,
    /// Whether the members are the forbidden ones.
    is_forbidden: bool,
    pub origin: Rc<Origin>,
}

pub struct Origin {
    pub demand: Option<usize>,
    pub text: String,
    pub purpose: Use,
    /// Every name among the options, those without a match included.
    pub names: Vec<String>,
}

pub struct Provider<'a> {
    pub solver: Solver<'a>,
    admitted: RefCell<HashSet<Pick>>,
    /// The names whose last resorts may be used.
    desperate: &'a HashSet<usize>,
    held_back: RefCell<HashSet<Pick>>,
    wants_newest: RefCell<HashSet<String>>,
    solvables: RefCell<IndexSet<Pick>>,
    sets: RefCell<Vec<Rc<VersionSet>>>,
    unions: RefCell<Vec<Vec<VersionSetId>>>,
    strings: RefCell<IndexSet<String>>,
    /// `resolvo` has no way to fail a call, so the error waits here while the solve is cancelled.
    error: Cell<Option<Error>>,
}

impl<'a> Provider<'a> {
    pub fn new(solver: Solver<'a>, admitted: HashSet<Pick>, desperate: &'a HashSet<usize>) -> Self {
        Self {
            solver,
            admitted: admitted.into(),
            desperate,
            held_back: RefCell::default(),
            wants_newest: RefCell::default(),
            solvables: RefCell::default(),
            sets: RefCell::default(),
            unions: RefCell::default(),
            strings: RefCell::default(),
            error: Cell::new(None),
        }
    }

    pub fn problem<'d>(&self, demands: impl Iterator<Item = (usize, &'d Demand)> + Clone) -> Result<Problem> {
        let eager = demands.clone().filter(|(_, demand)| demand.wants_newest);
        let names =
            eager.flat_map(|(_, demand)| &demand.requirement.options).map(|it| package_name(&it.name).into());
        self.wants_newest.borrow_mut().extend(names);
        let (mut requirements, mut constraints) = (Vec::new(), Vec::new());
        for (index, demand) in demands {
            if demand.is_veto {
                constraints.extend(self.forbid(&demand.requirement, Some(index), None)?);
            } else {
                requirements.push(self.require(&demand.requirement, Some(index))?);
            }
        }
        Ok(Problem::new().requirements(requirements).constraints(constraints))
    }

    pub fn take_error(&self) -> Result {
        self.error.take().map_or(Ok(()), Err)
    }

    pub fn admitted(&self) -> HashSet<Pick> {
        self.admitted.borrow().clone()
    }

    /// Whether a candidate was admitted after this round had left it out.
    pub fn was_admitted_too_late(&self) -> bool {
        !self.admitted.borrow().is_disjoint(&self.held_back.borrow())
    }

    pub fn pick(&self, solvable: SolvableId) -> Pick {
        self.solvables.borrow()[solvable.into_raw() as usize]
    }

    pub fn set(&self, id: VersionSetId) -> Rc<VersionSet> {
        self.sets.borrow()[id.0 as usize].clone()
    }

    fn solvable(&self, pick: Pick) -> SolvableId {
        SolvableId::from_raw(self.solvables.borrow_mut().insert_full(pick).0 as u32)
    }

    fn string(&self, text: &str) -> StringId {
        StringId(self.strings.borrow_mut().insert_full(text.into()).0 as u32)
    }

    fn is_favoured(&self, pick: Pick) -> bool {
        let (universe, favoured) = (self.solver.universe, self.solver.favoured);
        !favoured.is_empty()
            && favoured.get(package_name(&universe.name(pick.name))).is_some_and(|(version, build)| {
                let candidate = universe.candidate(pick);
                candidate.version == *version && (candidate.build.is_empty() || candidate.build == *build)
            })
    }

    /// Candidates of a lower rank are tried first. Those of one rank keep their requirement's order.
    fn rank(&self, pick: Pick) -> u8 {
        let universe = self.solver.universe;
        match universe.candidate(pick).standing {
            Standing::Removal => 4,
            _ if self.is_favoured(pick) => 0,
            Standing::Installed
                if !self.wants_newest.borrow().contains(package_name(&universe.name(pick.name))) =>
            {
                1
            }
            Standing::LastResort if !self.admitted.borrow().contains(&pick) => 3,
            _ => 2,
        }
    }

    /// The candidates of each name among the options, with the names in order.
    fn members(&self, requirement: &Requirement) -> Result<IndexMap<usize, IndexSet<usize>>> {
        let mut members: IndexMap<usize, IndexSet<usize>> = IndexMap::new();
        for matches in requirement.options.iter().filter(|matches| !matches.candidates.is_empty()) {
            let name = self.solver.universe.load(&matches.name, &matches.candidates)?;
            members.entry(name).or_default().extend(&matches.candidates);
            self.admitted.borrow_mut().extend(matches.admits.iter().map(|&index| Pick { name, index }));
        }
        Ok(members)
    }

    fn add_set(&self, set: VersionSet) -> VersionSetId {
        let mut sets = self.sets.borrow_mut();
        sets.push(Rc::new(set));
        VersionSetId(sets.len() as u32 - 1)
    }

    fn require(&self, requirement: &Requirement, demand: Option<usize>) -> Result<ConditionalRequirement> {
        let origin = Origin::of(requirement, demand);
        let mut options: Vec<(usize, Vec<usize>)> = Vec::new();
        for (name, members) in self.members(requirement)? {
            let mut members = Vec::from_iter(members);
            members.sort_by_cached_key(|&index| self.rank(Pick { name, index }));
            options.push((name, members));
        }
        options.sort_by_cached_key(|(name, members)| self.rank(Pick { name: *name, index: members[0] }));
        if options.is_empty() {
            options.push((
                self.solver.universe.load(origin.names.first().unwrap_or(&origin.text), &[])?,
                Vec::new(),
            ));
        }
        let add = |(name, members)| {
            self.add_set(VersionSet { name, members, is_forbidden: false, origin: origin.clone() })
        };
        let sets: Vec<_> = options.into_iter().map(add).collect();
        if let [only] = sets[..] {
            return Ok(only.into());
        }
        let mut unions = self.unions.borrow_mut();
        unions.push(sets);
        Ok(VersionSetUnionId(unions.len() as u32 - 1).into())
    }

    fn forbid(
        &self,
        requirement: &Requirement,
        demand: Option<usize>,
        own_name: Option<usize>,
    ) -> Result<Vec<VersionSetId>> {
        let origin = Origin::of(requirement, demand);
        let others = self.members(requirement)?.into_iter().filter(|(name, _)| Some(*name) != own_name);
        let add = |(name, members)| {
            self.add_set(VersionSet {
                name,
                members: Vec::from_iter(members),
                is_forbidden: true,
                origin: origin.clone(),
            })
        };
        Ok(others.map(add).collect())
    }

    /// Why a candidate takes no part in this round, as the end of a sentence.
    fn exclusion(&self, pick: Pick) -> Option<String> {
        let candidate = self.solver.universe.candidate(pick);
        let is_held_back = match candidate.standing {
            _ if candidate.unusable.is_some() => return candidate.unusable.clone(),
            Standing::LastResort | Standing::Removal => !self.desperate.contains(&pick.name),
            Standing::OnRequest => true,
            _ => false,
        };
        if !is_held_back || self.admitted.borrow().contains(&pick) || self.is_favoured(pick) {
            return None;
        }
        self.held_back.borrow_mut().insert(pick);
        let state = if candidate.is_yanked { "is yanked, and " } else { "" };
        Some(format!("{state}is used only if it is pinned exactly"))
    }

    fn dependencies(&self, pick: Pick) -> Result<Dependencies> {
        let relations = self.solver.universe.relations(pick)?;
        if let Some(reason) = &relations.unusable {
            return Ok(Dependencies::Unknown(self.string(reason)));
        }
        let mut known = KnownDependencies::default();
        for requirement in
            relations.requires.iter().filter(|it| !(self.solver.ignores_installed && it.purpose == Use::Keep))
        {
            known.requirements.push(self.require(requirement, None)?);
        }
        for requirement in &relations.forbids {
            known.constrains.extend(self.forbid(requirement, None, Some(pick.name))?);
        }
        Ok(Dependencies::Known(known))
    }
}

impl Origin {
    fn of(requirement: &Requirement, demand: Option<usize>) -> Rc<Self> {
        let names = requirement.options.iter().map(|matches| matches.name.clone()).collect();
        Rc::new(Self { demand, text: requirement.text.clone(), purpose: requirement.purpose, names })
    }
}

impl Interner for Provider<'_> {
    type NameId = NameId;
    type SolvableId = SolvableId;

    fn display_solvable(&self, solvable: SolvableId) -> impl Display + '_ {
        self.solver.universe.candidate(self.pick(solvable)).version.clone()
    }

    fn display_name(&self, name: NameId) -> impl Display + '_ {
        self.solver.universe.name(name.into_raw() as usize)
    }

    fn display_version_set(&self, id: VersionSetId) -> impl Display + '_ {
        self.set(id).origin.text.clone()
    }

    fn display_string(&self, id: StringId) -> impl Display + '_ {
        self.strings.borrow()[id.0 as usize].clone()
    }

    fn version_set_name(&self, id: VersionSetId) -> NameId {
        NameId::from_raw(self.set(id).name as u32)
    }

    fn solvable_name(&self, solvable: SolvableId) -> NameId {
        NameId::from_raw(self.pick(solvable).name as u32)
    }

    fn version_sets_in_union(&self, union: VersionSetUnionId) -> impl Iterator<Item = VersionSetId> {
        self.unions.borrow()[union.0 as usize].clone().into_iter()
    }

    fn resolve_condition(&self, _condition: ConditionId) -> Condition {
        unreachable!("no requirement has a condition")
    }
}

impl DependencyProvider for Provider<'_> {
    async fn filter_candidates(
        &self,
        candidates: &[SolvableId],
        id: VersionSetId,
        inverse: bool,
    ) -> Vec<SolvableId> {
        let set = self.set(id);
        if inverse == set.is_forbidden {
            return set.members.iter().map(|&index| self.solvable(Pick { name: set.name, index })).collect();
        }
        let members: HashSet<_> = set.members.iter().collect();
        candidates.iter().copied().filter(|solvable| !members.contains(&self.pick(*solvable).index)).collect()
    }

    async fn get_candidates(&self, name: NameId) -> Option<Candidates> {
        let (name, mut listed) = (name.into_raw() as usize, Candidates::default());
        for pick in (0..self.solver.universe.candidates(name).len()).map(|index| Pick { name, index }) {
            let solvable = self.solvable(pick);
            listed.candidates.push(solvable);
            listed.excluded.extend(self.exclusion(pick).map(|reason| (solvable, self.string(&reason))));
        }
        Some(listed)
    }

    /// Each set is in its own order already.
    async fn sort_candidates(&self, _solver: &SolverCache<Self>, _solvables: &mut [SolvableId]) {}

    async fn get_dependencies(&self, solvable: SolvableId) -> Dependencies {
        self.dependencies(self.pick(solvable)).unwrap_or_else(|error| {
            self.error.set(self.error.take().or(Some(error)));
            Dependencies::Known(KnownDependencies::default())
        })
    }

    fn should_cancel_with_value(&self) -> Option<Box<dyn Any>> {
        let error = self.error.take();
        let has_failed = error.is_some();
        self.error.set(error);
        has_failed.then(|| Box::new(()) as Box<dyn Any>)
    }
}
