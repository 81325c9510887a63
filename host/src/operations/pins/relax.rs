//! Tries other versions for the pins of one environment, against a repository that is already open.

use indexmap::IndexMap;
use underlay_plugin_api::resolve::{Candidate, Demand, Matches, Requirement, Standing};

use crate::Result;
use crate::resolution::Problem;
use crate::resolution::solver::{Solution, Solver, package_name};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Slack {
    /// As the file has it.
    None,
    /// That, or any newer version.
    Upward,
    Any,
    /// Left out, since no version would do.
    Dropped,
}

/// The pins of one package, which move together.
pub struct Group {
    pub demands: Vec<usize>,
    pub slack: Slack,
}

pub struct Trial<'a> {
    solver: Solver<'a>,
    pub original: Vec<Demand>,
    pub demands: Vec<Demand>,
    pub groups: IndexMap<String, Group>,
    solution: Solution,
}

impl<'a> Trial<'a> {
    pub fn new(problem: &Problem<'a>, demands: &[Demand]) -> Self {
        let mut groups: IndexMap<String, Group> = IndexMap::new();
        for (index, demand) in demands.iter().enumerate() {
            let is_planned =
                !problem.timeline.slots[problem.environment.members[demand.phase].slot].is_installed;
            if let Some(all) =
                versions_of(demand).filter(|_| is_planned && demand.entry.is_some() && !demand.is_veto)
            {
                let group = groups
                    .entry(package_name(&all.name).into())
                    .or_insert(Group { demands: Vec::new(), slack: Slack::None });
                group.demands.push(index);
            }
        }
        Self {
            solver: problem.solver,
            original: demands.into(),
            demands: demands.into(),
            groups,
            solution: Solution::default(),
        }
    }

    /// The candidates that a demand would accept without its pin, newest first, each with its position.
    pub fn versions(&self, demand: usize) -> Result<Vec<(usize, Candidate)>> {
        let Some(all) = versions_of(&self.original[demand]) else { return Ok(Vec::new()) };
        let listed = self.solver.universe.candidates(self.solver.universe.load(&all.name, &all.candidates)?);
        Ok(all.candidates.iter().map(|&index| (index, (*listed[index]).clone())).collect())
    }

    /// Whether the file's pin accepts the candidate at this position.
    pub fn is_pinned(&self, demand: usize, index: usize) -> bool {
        self.original[demand]
            .requirement
            .options
            .first()
            .is_some_and(|pinned| pinned.candidates.contains(&index))
    }

    /// Loosens as few pins as it takes to resolve.
    pub fn relax(&mut self) -> Result {
        for group in 0..self.groups.len() {
            if self.groups[group]
                .demands
                .iter()
                .any(|demand| self.original[*demand].requirement.is_hopeless())
            {
                self.loosen(group, Slack::Any);
            }
        }
        loop {
            let involved = match self.solver.solve(&self.demands)? {
                Ok(solution) => break self.solution = solution,
                Err(failure) => self.solver.narrow(&self.demands, failure)?.demands,
            };
            let is_involved =
                |group: &usize| self.groups[*group].demands.iter().any(|it| involved.contains(it));
            let groups: Vec<_> = (0..self.groups.len()).filter(is_involved).collect();
            let tightest = groups
                .iter()
                .map(|group| self.groups[*group].slack)
                .min()
                .filter(|slack| *slack < Slack::Any);
            match (tightest, groups.last(), involved.last()) {
                (Some(slack), ..) => {
                    let next = if slack == Slack::None { Slack::Upward } else { Slack::Any };
                    groups
                        .into_iter()
                        .for_each(|group| self.loosen(group, next.max(self.groups[group].slack)));
                }
                (None, _, Some(&last)) => {
                    match groups.iter().find(|group| self.groups[**group].demands.contains(&last)) {
                        Some(&group) => self.loosen(group, Slack::Dropped),
                        None => self.demands[last] = nothing(),
                    }
                }
                (None, _, None) => return Ok(()),
            }
        }
        for group in 0..self.groups.len() {
            let slack = self.groups[group].slack;
            if slack != Slack::None {
                self.loosen(group, Slack::None);
                if !self.try_solve()? {
                    self.loosen(group, slack);
                }
            }
        }
        Ok(())
    }

    pub fn loosen(&mut self, group: usize, slack: Slack) {
        self.groups[group].slack = slack;
        for &index in &self.groups[group].demands {
            let mut demand = self.original[index].clone();
            if let (Some(mut all), Slack::Upward | Slack::Any) = (versions_of(&demand).cloned(), slack) {
                let oldest_pinned =
                    all.candidates.iter().rposition(|candidate| self.is_pinned(index, *candidate));
                if let (Some(oldest), Slack::Upward) = (oldest_pinned, slack) {
                    all.candidates.truncate(oldest + 1);
                }
                all.admits = demand
                    .requirement
                    .options
                    .first()
                    .map(|pinned| pinned.admits.clone())
                    .unwrap_or_default();
                demand.requirement = Requirement::new(package_name(&all.name), [all.clone()]);
                demand.wants_newest = true;
            }
            self.demands[index] = if slack == Slack::Dropped { nothing() } else { demand };
        }
    }

    fn try_solve(&mut self) -> Result<bool> {
        Ok(self.solver.solve(&self.demands)?.map(|solution| self.solution = solution).is_ok())
    }

    /// The newest version of a group that resolves with the other demands. With `keep`, the group
    /// stays at that version.
    pub fn newest(&mut self, group: usize, keep: bool) -> Result<Option<Candidate>> {
        let first = self.groups[group].demands[0];
        let (versions, before) = (self.versions(first)?, (self.demands.clone(), self.solution.clone()));
        let chosen = |trial: &Self| {
            let pick =
                *trial.solution.meeting(trial.solver.universe, &trial.demands[first].requirement).first()?;
            versions.iter().position(|(index, _)| *index == pick.index)
        };
        let Some(mut best) = chosen(self) else { return Ok(None) };
        loop {
            let is_newer = |candidate: &&Candidate| {
                is_release(candidate) && candidate.version != versions[best].1.version
            };
            let newer: Vec<_> =
                versions[..best].iter().map(|(_, candidate)| candidate).filter(is_newer).collect();
            self.restrict(group, &newer)?;
            let is_possible = !newer.is_empty() && self.try_solve()?;
            match chosen(self).filter(|found| is_possible && *found < best) {
                Some(found) => best = found,
                None => break,
            }
        }
        if keep {
            self.restrict(group, &[&versions[best].1])?;
        } else {
            (self.demands, self.solution) = before;
        }
        Ok(Some(versions[best].1.clone()))
    }

    fn restrict(&mut self, group: usize, allowed: &[&Candidate]) -> Result {
        for index in self.groups[group].demands.clone() {
            let is_allowed = |own: &Candidate| {
                allowed.iter().any(|it| (&it.version, &it.build) == (&own.version, &own.build))
            };
            let positions =
                self.versions(index)?.into_iter().filter(|(_, own)| is_allowed(own)).map(|(at, _)| at);
            let name = versions_of(&self.original[index]).map(|all| all.name.clone()).unwrap_or_default();
            let mut matches = Matches::new(&name, positions);
            matches.admits.clone_from(&matches.candidates);
            self.demands[index].requirement = Requirement::new(package_name(&name), [matches]);
            self.demands[index].wants_newest = true;
        }
        Ok(())
    }
}

/// Whether one would move a pin to it unasked. A pre-release is not such a version.
pub fn is_release(candidate: &Candidate) -> bool {
    matches!(candidate.standing, Standing::Available | Standing::Installed) && !candidate.is_yanked
}

fn versions_of(demand: &Demand) -> Option<&Matches> {
    demand.unpinned.as_ref()?.options.first()
}

/// A demand that anything meets.
pub fn nothing() -> Demand {
    let mut demand = Demand::default();
    demand.is_veto = true;
    demand
}
