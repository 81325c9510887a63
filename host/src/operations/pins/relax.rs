//! Tries other versions for the pins of one environment, against indexes that are already open.

use std::collections::BTreeSet;
use std::rc::Rc;

use underlay_plugin_api::Place;
use underlay_plugin_api::resolve::{Candidate, Demand, Matches, Requirement, Standing};

use crate::Result;
use crate::resolution::ids::{CandidateId, DemandId, MemberId, with_ids};
use crate::resolution::resolver::OpenEnvironment;
use crate::resolution::solver::{Solution, Solver, package_name};

/// How far a pin may move, from the tightest to the loosest.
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
    pub package: String,
    /// There is at least one.
    pub demands: Vec<DemandId>,
    pub slack: Slack,
}

/// A group's position in its trial.
#[derive(Clone, Copy)]
pub struct GroupId(usize);

/// A version that a demand would accept without its pin.
#[derive(Clone)]
pub struct Release {
    pub id: CandidateId,
    pub candidate: Rc<Candidate>,
    /// Whether the file's pin accepts it too.
    pub is_pinned: bool,
}

impl Release {
    /// Whether one would move a pin to it unasked. A pre-release is not such a version.
    pub fn is_regular(&self) -> bool {
        matches!(self.candidate.standing, Standing::Available | Standing::Installed)
            && !self.candidate.is_yanked
    }

    fn is_same_build(&self, other: &Self) -> bool {
        self.candidate.version == other.candidate.version && self.candidate.build == other.candidate.build
    }
}

/// A copy of an environment's demands, in which pins are moved.
pub struct Trial<'a> {
    solver: Solver<'a>,
    /// As the adapter made them.
    pub original: Box<[Demand]>,
    /// As they are being tried.
    tried: Box<[Demand]>,
    groups: Vec<Group>,
    /// That of the last try that had one.
    solution: Solution,
}

impl<'a> Trial<'a> {
    pub fn new(open: &OpenEnvironment<'a>, demands: &[Demand]) -> Self {
        let mut groups: Vec<Group> = Vec::new();
        for (id, demand) in with_ids(demands) {
            let is_in_the_file = place_of_pin(open, demand).is_some()
                && !demand.is_veto
                && !open.mention_of(demand).slot.is_installed;
            let Some(unpinned) = unpinned(demand).filter(|_| is_in_the_file) else { continue };
            let package = package_name(&unpinned.name);
            match groups.iter_mut().find(|group| group.package == package) {
                Some(group) => group.demands.push(id),
                None => groups.push(Group { package: package.into(), demands: vec![id], slack: Slack::None }),
            }
        }
        Self {
            solver: open.solver,
            original: demands.into(),
            tried: demands.into(),
            groups,
            solution: Solution::default(),
        }
    }

    pub fn group_ids(&self) -> Vec<GroupId> {
        (0..self.groups.len()).map(GroupId).collect()
    }

    pub fn group(&self, id: GroupId) -> &Group {
        &self.groups[id.0]
    }

    /// The releases of a demand's package, newest first.
    pub fn releases(&self, demand: DemandId) -> Result<Vec<Release>> {
        let demand = &self.original[demand];
        let Some(unpinned) = unpinned(demand) else { return Ok(Vec::new()) };
        let universe = self.solver.universe;
        let release = |id: CandidateId| Release {
            id,
            candidate: universe.get(id),
            is_pinned: pins(demand, id.position.0),
        };
        Ok(universe.matched_by(unpinned)?.into_iter().map(release).collect())
    }

    /// Puts the demands as they were last tried in place of the originals. One that was dropped stays as
    /// it is, so that the resolution reports it.
    pub fn apply_to(self, demands: &mut [Demand]) {
        for (demand, tried) in demands.iter_mut().zip(self.tried) {
            if tried != dropped() {
                *demand = tried;
            }
        }
    }

    /// Loosens pins until the demands resolve. It is greedy, so fewer might have done.
    pub fn relax(&mut self) -> Result {
        for group in self.group_ids() {
            let is_gone = self
                .group(group)
                .demands
                .iter()
                .any(|demand| self.original[*demand].requirement.is_hopeless());
            if is_gone {
                self.set_slack(group, Slack::Any);
            }
        }
        loop {
            match self.solver.solve(&self.tried)? {
                Ok(solution) => {
                    self.solution = solution;
                    return self.tighten_where_possible();
                }
                Err(unsolvable) => {
                    let involved = self.solver.narrow(&self.tried, unsolvable)?.demands;
                    if involved.is_empty() {
                        return Ok(());
                    }
                    self.give_way(&involved);
                }
            }
        }
    }

    /// Gives the pins of a conflict one more degree of slack. If they have all that there is, its last demand goes.
    fn give_way(&mut self, involved: &BTreeSet<DemandId>) {
        let mut groups = self.group_ids();
        groups.retain(|group| self.group(*group).demands.iter().any(|demand| involved.contains(demand)));
        let next_slack = match groups.iter().map(|group| self.group(*group).slack).min() {
            Some(Slack::None) => Slack::Upward,
            Some(Slack::Upward) => Slack::Any,
            _ => {
                let Some(&last) = involved.last() else { return };
                match groups.into_iter().find(|group| self.group(*group).demands.contains(&last)) {
                    Some(group) => self.set_slack(group, Slack::Dropped),
                    None => self.tried[last] = dropped(),
                }
                return;
            }
        };
        for group in groups {
            self.set_slack(group, next_slack.max(self.group(group).slack));
        }
    }

    /// A conflict loosens all its pins, though moving one of them is often enough.
    fn tighten_where_possible(&mut self) -> Result {
        for group in self.group_ids() {
            let slack = self.group(group).slack;
            if slack != Slack::None {
                self.set_slack(group, Slack::None);
                if !self.resolves()? {
                    self.set_slack(group, slack);
                }
            }
        }
        Ok(())
    }

    pub fn set_slack(&mut self, group: GroupId, slack: Slack) {
        let group = &mut self.groups[group.0];
        group.slack = slack;
        for &demand in &group.demands {
            self.tried[demand] = with_slack(&self.original[demand], slack);
        }
    }

    fn resolves(&mut self) -> Result<bool> {
        let Ok(solution) = self.solver.solve(&self.tried)? else { return Ok(false) };
        self.solution = solution;
        Ok(true)
    }

    /// The newest release of a group that resolves with the other demands. The trial stays as it is.
    pub fn newest(&mut self, group: GroupId) -> Result<Option<Release>> {
        let tried_before = self.tried.clone();
        let solution_before = self.solution.clone();
        let newest = self.raise(group);
        self.tried = tried_before;
        self.solution = solution_before;
        newest
    }

    /// Holds a group at its newest release that resolves, and returns that. It starts from the last solution.
    pub fn raise(&mut self, group: GroupId) -> Result<Option<Release>> {
        let demand = self.group(group).demands[0];
        let releases = self.releases(demand)?;
        let Some(mut best) = self.chosen_among(&releases, demand) else { return Ok(None) };
        // The solver need not find the newest at once, so it is asked for a newer one until there is none.
        loop {
            let mut newer =
                Vec::from_iter(releases.iter().take_while(|release| release.id != best.id).cloned());
            newer.retain(|release| {
                release.is_regular() && release.candidate.version != best.candidate.version
            });
            self.restrict(group, &newer)?;
            if newer.is_empty() || !self.resolves()? {
                break;
            }
            let before_best = releases.iter().position(|release| release.id == best.id).unwrap_or_default();
            let Some(found) = self.chosen_among(&releases[..before_best], demand) else { break };
            best = found;
        }
        self.restrict(group, std::slice::from_ref(&best))?;
        Ok(Some(best))
    }

    /// The release that the last solution has for a demand.
    fn chosen_among(&self, releases: &[Release], demand: DemandId) -> Option<Release> {
        let chosen =
            *self.solution.chosen_for(self.solver.universe, &self.tried[demand].requirement).first()?;
        releases.iter().find(|release| release.id.position == chosen.position).cloned()
    }

    /// Makes each demand of a group ask for one of `allowed`, whatever their standing.
    fn restrict(&mut self, group: GroupId, allowed: &[Release]) -> Result {
        for demand in self.group(group).demands.clone() {
            let Some(unpinned) = unpinned(&self.original[demand]) else { continue };
            // Its own releases may be those of a feature, under another name.
            let mut own = self.releases(demand)?;
            own.retain(|release| allowed.iter().any(|allowed| allowed.is_same_build(release)));
            let mut matches = Matches::new(&unpinned.name, own.iter().map(|release| release.id.position.0));
            matches.admits.clone_from(&matches.candidates);
            ask_for(&mut self.tried[demand], matches);
        }
        Ok(())
    }
}

/// The object of its phase's section that has a demand's pin: its entry, or else that of a need.
pub fn place_of_pin<'a>(open: &OpenEnvironment<'a>, demand: &Demand) -> Option<&'a Place> {
    let of_need =
        || open.environment[MemberId::of(demand)].needs.iter().find_map(|need| need.pinned_at.as_ref());
    open.mention_of(demand).entry().map(|entry| &entry.place).or_else(of_need)
}

/// What a demand would accept without its pin, newest first.
fn unpinned(demand: &Demand) -> Option<&Matches> {
    demand.unpinned.as_ref()?.options.first()
}

/// Whether a demand's pin accepts the candidate at a position.
fn pins(demand: &Demand, position: usize) -> bool {
    demand.requirement.options.first().is_some_and(|pinned| pinned.candidates.contains(&position))
}

fn with_slack(original: &Demand, slack: Slack) -> Demand {
    let mut demand = original.clone();
    let mut allowed = match (slack, unpinned(original)) {
        (Slack::Dropped, _) => return dropped(),
        (Slack::None, _) | (_, None) => return demand,
        (_, Some(unpinned)) => unpinned.clone(),
    };
    if slack == Slack::Upward
        && let Some(oldest_pinned) = allowed.candidates.iter().rposition(|position| pins(original, *position))
    {
        allowed.candidates.truncate(oldest_pinned + 1);
    }
    allowed.admits =
        original.requirement.options.first().map(|pinned| pinned.admits.clone()).unwrap_or_default();
    ask_for(&mut demand, allowed);
    demand
}

/// Makes a demand ask for the newest of some candidates.
fn ask_for(demand: &mut Demand, matches: Matches) {
    let package = package_name(&matches.name).to_owned();
    demand.requirement = Requirement::new(package, [matches]);
    demand.wants_newest = true;
}

/// Stands in for a demand that is left out, so that the others keep their IDs. It forbids nothing.
fn dropped() -> Demand {
    let mut demand = Demand::default();
    demand.is_veto = true;
    demand
}
