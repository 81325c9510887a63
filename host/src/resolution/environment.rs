//! Solves one environment, from its phases to their transactions.

use std::collections::{BTreeMap, HashMap};

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use underlay_plugin_api::Domain;
use underlay_plugin_api::resolve::{
    Demand, Fact, Opened, Request, RequestedPhase, Standing, Transaction, Variant, fingerprint,
};

use super::builds::{self, Describer};
use super::conflict::Party;
use super::placement::{Placed, Placement};
use super::repository::Repository;
use super::solver::{Failure, Pick, Solver, Universe, package_name};
use super::variants::{self, Clash};
use super::{Conflict, Environment, Job, Timeline};
use crate::basics::words;
use crate::documents::lockfile::LockedEnvironment;
use crate::hosting::secrets;
use crate::{Error, Result};

#[derive(Default, Serialize, Deserialize)]
pub struct Solved {
    pub environment: LockedEnvironment,
    /// Each with its slot.
    pub transactions: Vec<(usize, Transaction)>,
    /// Each with the slot that brings it.
    pub facts: Vec<(usize, Fact)>,
    pub relies_on: Vec<Fact>,
    pub conflicts: Vec<Conflict>,
}

/// An environment that is about to be solved.
pub struct Problem<'a> {
    pub timeline: &'a Timeline<'a>,
    pub environment: &'a Environment<'a>,
    pub solver: Solver<'a>,
}

/// Sees each environment's demands before they are solved, and may change them.
pub trait Adviser {
    fn advise(&self, problem: &Problem, demands: &mut [Demand]) -> Result;
}

pub fn solve(job: &Job, environment: &Environment, lower: &[Solved], vetoes: &[Demand]) -> Result<Solved> {
    let variants = match job.profile.time("unify", environment, || unify(job.timeline, environment)) {
        Ok(variants) => variants,
        Err(conflicts) => return Ok(Solved { conflicts, ..Solved::default() }),
    };
    let all_facts = lower.iter().flat_map(|solved| &solved.facts);
    let mut facts: Vec<_> = all_facts.filter(|(slot, _)| *slot < environment.last_slot()).cloned().collect();
    facts.sort_by_key(|(slot, _)| *slot);
    loop {
        let attempt = Attempt { job, environment, lower, variants: &variants, facts: &facts };
        match attempt.run(vetoes)? {
            Ok(solved) => return Ok(solved),
            Err(too_late) => facts.retain(|(_, fact)| !too_late.contains(fact)),
        }
    }
}

fn unify(timeline: &Timeline, environment: &Environment) -> Result<BTreeMap<String, Variant>, Vec<Conflict>> {
    type Statement<'a> = ((usize, usize), &'a Domain);
    let mut stated: BTreeMap<&String, Vec<Statement>> = BTreeMap::new();
    for (member, section) in environment.members.iter().map(|member| member.section).enumerate() {
        for (index, entry) in section.iter().flat_map(|section| &section.report.entries).enumerate() {
            entry
                .variant
                .iter()
                .for_each(|domain| stated.entry(&entry.name).or_default().push(((member, index), domain)));
        }
    }
    let (mut unified, mut conflicts) = (BTreeMap::new(), Vec::new());
    for (name, statements) in stated {
        match variants::unify(&statements) {
            Ok(variant) => drop(unified.insert(name.clone(), variant)),
            Err(Clash(sides)) => {
                let party = |((member, entry), domain): Statement| {
                    let demand = format!("{name} with {} {}", domain.name, domain.values.join(","));
                    Party::new(timeline, environment, member, Some(entry), &demand)
                };
                let reason = format!("`{name}` can have only one `{}`.", sides[0].1.name);
                conflicts.push(Conflict::new(
                    environment,
                    sides.map(party).into(),
                    vec![reason],
                    "Make the two agree.",
                ));
            }
        }
    }
    if conflicts.is_empty() { Ok(unified) } else { Err(conflicts) }
}

/// A solve with one set of facts.
struct Attempt<'a> {
    job: &'a Job<'a>,
    environment: &'a Environment<'a>,
    lower: &'a [Solved],
    variants: &'a BTreeMap<String, Variant>,
    facts: &'a [(usize, Fact)],
}

/// The result, or the facts about packages that arrive after the phase that needs them.
type Timely = Result<Solved, Vec<Fact>>;

impl Attempt<'_> {
    fn run(&self, vetoes: &[Demand]) -> Result<Timely> {
        let Self { job, environment, .. } = *self;
        let scope = job.timeline.scope(..=environment.last_slot());
        let (looking, request) = (job.looking(&scope), self.request());
        secrets::learn_private_urls(&looking, environment.key)?;
        let (repository, mut opened) = job
            .profile
            .time("index", environment, || Repository::open(looking, environment.plugin, &request))?;
        if opened.demands.iter().any(|demand| demand.phase >= environment.members.len()) {
            return Err(Error::new("The plugin made a demand for a phase that it was not given"));
        }
        opened.demands.extend_from_slice(vetoes);

        let cache = &job.session.machine.fetcher.cache;
        let key = opened
            .state
            .as_ref()
            .filter(|_| job.adviser.is_none())
            .map(|_| self.cache_key(&request, &opened));
        if let Some(solved) =
            key.as_ref().and_then(|key| job.profile.time("recall", environment, || cache.recall(key)))
        {
            tracing::debug!("The {environment} solution is in the cache");
            return Ok(Ok(solved));
        }

        let (universe, favoured) = (Universe::new(&repository), builds::favoured(&request.locked));
        let solver = Solver { universe: &universe, favoured: &favoured, ignores_installed: false };
        if let Some(adviser) = job.adviser {
            adviser.advise(&Problem { timeline: job.timeline, environment, solver }, &mut opened.demands)?;
        }
        let (solution, failures) =
            job.profile.time("solve", environment, || solver.solve_around_conflicts(&opened.demands))?;
        let describer = Describer { job, repository: &repository, solver, variants: self.variants };
        let mut placement = Placement::new(&universe, &solution);
        let placed =
            job.profile.time("graph", environment, || self.place(&mut placement, &opened.demands))?;
        let too_late = self.too_late(&universe, &placed);
        if !too_late.is_empty() {
            return Ok(Err(too_late));
        }

        let mut solved = self.blank(&opened, &universe, &placed);
        solved.conflicts = failures.iter().map(|failure| self.conflict(&opened.demands, failure)).collect();
        job.profile.time("describe", environment, || {
            self.fill(&mut solved, &describer, &placement, &placed, &opened)
        })?;
        if let Some(key) = key.filter(|_| solved.conflicts.is_empty()) {
            cache.remember(&key, &solved, None)?;
        }
        Ok(Ok(solved))
    }

    fn request(&self) -> Request<&Value> {
        let Self { job, environment, .. } = self;
        let phases = environment.members.iter().map(|member| {
            let is_installed = job.timeline.slots[member.slot].is_installed;
            RequestedPhase::new(
                is_installed,
                member.section.map(|section| &section.data),
                member.needs.clone(),
            )
        });
        let mut request = Request::new(environment.cell.map(Into::into), phases.collect());
        request.facts = self.facts.iter().map(|(_, fact)| fact.clone()).collect();
        request.variants = self.variants.clone();
        let earlier = job.previous.iter().flat_map(|lockfile| lockfile.transactions());
        let own = earlier
            .filter(|(.., it)| it.ecosystem == environment.key && it.cell.as_deref() == environment.cell);
        let packages = own.flat_map(|(.., it)| it.packages.iter().chain(&it.temporary).chain(&it.tools));
        request.locked = packages.filter(|package| !job.upgrade.covers(&package.name)).cloned().collect();
        request
    }

    fn cache_key(&self, request: &Request<&Value>, opened: &Opened) -> String {
        let Self { job, environment, .. } = self;
        let slots: Vec<_> = environment.members.iter().map(|member| member.slot).collect();
        let (versions, mirrors) = (
            [env!("CARGO_PKG_VERSION"), &environment.plugin.manifest.version],
            job.session.machine.fetcher.addresses.ways_back(),
        );
        let inputs =
            json!([versions, request, opened, slots, self.facts, self.toolchain(usize::MAX), mirrors]);
        format!("solution:{}:{}", environment.key, fingerprint(inputs.to_string()))
    }

    /// The planned members, each with its position.
    fn planned(&self) -> impl Iterator<Item = (usize, usize)> {
        let slots = self.environment.members.iter().map(|member| member.slot).enumerate();
        slots.filter(|(_, slot)| !self.job.timeline.slots[*slot].is_installed)
    }

    /// Places each planned member. What history asks for and lacks goes to the first with demands.
    fn place(&self, placement: &mut Placement, demands: &[Demand]) -> Result<Vec<Placed>> {
        let (mut placed, mut start) = (Vec::new(), 0);
        for (member, _) in self.planned() {
            let is_busy = demands.iter().any(|demand| demand.phase == member && !demand.is_veto);
            let range = if is_busy { std::mem::replace(&mut start, member + 1)..member + 1 } else { 0..0 };
            let of_kind = |is_temporary| {
                let own = demands
                    .iter()
                    .filter(|it| range.contains(&it.phase) && !it.is_veto && it.is_temporary == is_temporary);
                own.map(|demand| &demand.requirement).collect::<Vec<_>>()
            };
            placed.push(placement.place(&of_kind(false), &of_kind(true))?);
        }
        placement.check_build_cycles().map(|()| placed)
    }

    fn fact_behind(&self, universe: &Universe, pick: Pick) -> Option<&(usize, Fact)> {
        let (name, candidate) = (universe.name(pick.name), universe.candidate(pick));
        let is_about = |(_, fact): &&(usize, Fact)| words::is_same_name(&fact.subject, &name);
        self.facts.iter().rfind(is_about).filter(|_| candidate.standing == Standing::Installed)
    }

    fn too_late(&self, universe: &Universe, placed: &[Placed]) -> Vec<Fact> {
        let used = self
            .planned()
            .zip(placed)
            .flat_map(|((_, slot), it)| it.lasting.iter().map(move |pick| (slot, *pick)));
        let late = used.filter_map(|(slot, pick)| {
            self.fact_behind(universe, pick).filter(|(arrival, _)| *arrival > slot)
        });
        late.map(|(_, fact)| fact.clone()).collect()
    }

    fn blank(&self, opened: &Opened, universe: &Universe, placed: &[Placed]) -> Solved {
        let mut base = opened.base.clone();
        for &pick in placed
            .iter()
            .flat_map(|it| &it.lasting)
            .filter(|pick| self.fact_behind(universe, **pick).is_none())
        {
            base.extend(installed(universe, pick));
        }
        let environment = LockedEnvironment {
            ecosystem: self.environment.key.into(),
            cell: self.environment.cell.map(Into::into),
            purl_type: opened.purl_type.clone(),
            target: opened.target.clone(),
            is_whole_base: opened.is_whole_base,
            base,
        };
        Solved { environment, relies_on: opened.relies_on.clone(), ..Solved::default() }
    }

    fn conflict(&self, demands: &[Demand], failure: &Failure) -> Conflict {
        let involved = || failure.demands.iter().map(|index| &demands[*index]);
        let can_move = |demand: &Demand| demand.unpinned.as_ref().is_some_and(|it| !it.is_hopeless());
        let advice = match (involved().count(), involved().any(can_move)) {
            (1, true) => "Change the pin, or let `underlay update` repair it.",
            (1, false) => "Check the name and the repositories, or leave the package out.",
            (_, true) => "Change one of the pins, or let `underlay update` do so.",
            (_, false) => "Leave one of them out.",
        };
        Conflict::new(
            self.environment,
            involved().map(|it| self.party(it)).collect(),
            failure.reasons.clone(),
            advice,
        )
    }

    fn party(&self, demand: &Demand) -> Party {
        let text = match (demand.is_veto, demand.is_temporary) {
            (true, _) => format!("no change to {}", demand.requirement.text),
            (_, true) => format!("{} as a temporary build tool", demand.requirement.text),
            _ => demand.requirement.text.clone(),
        };
        Party::new(self.job.timeline, self.environment, demand.phase, demand.entry, &text)
    }

    /// Adds the facts, the plugin's own objections and, unless there is a conflict, the transactions.
    fn fill(
        &self,
        solved: &mut Solved,
        describer: &Describer,
        placement: &Placement,
        placed: &[Placed],
        opened: &Opened,
    ) -> Result {
        let universe = describer.solver.universe;
        let mut arrivals: BTreeMap<String, (usize, usize)> = BTreeMap::new();
        for ((_, slot), placed) in self.planned().zip(placed) {
            let new = placed.lasting.iter().filter(|pick| describer.is_new_package(**pick));
            arrivals.extend(new.map(|pick| (universe.name(pick.name).to_string(), (slot, pick.index))));
        }
        let review = describer
            .repository
            .review(arrivals.iter().map(|(name, (_, index))| (name.clone(), *index)).collect())?;
        solved.facts = review
            .facts
            .into_iter()
            .filter_map(|fact| Some((arrivals.get(&fact.package)?.0, fact)))
            .collect();
        for objection in review.objections {
            let causes = opened
                .demands
                .iter()
                .filter(|it| !it.is_veto && placement.leads_to(&it.requirement, &objection.packages));
            let parties = causes.map(|demand| self.party(demand)).collect();
            solved.conflicts.push(Conflict::new(
                self.environment,
                parties,
                vec![objection.reason],
                "Leave one of them out.",
            ));
        }
        if !solved.conflicts.is_empty() {
            return Ok(());
        }

        let tools = describer.pinned(review.tools)?;
        let present: HashMap<_, _> = placed
            .iter()
            .flat_map(|it| it.lasting.iter().chain(&it.temporary))
            .filter_map(|pick| installed(universe, *pick))
            .collect();
        let mut identities = present.clone();
        for ((member, slot), placed) in self.planned().zip(placed) {
            let own =
                opened.demands.iter().filter(|it| it.phase == member && !it.is_veto && !it.is_temporary);
            let requested = own.filter_map(|demand| placement.meet(&demand.requirement));
            let is_removal = |pick: &&Pick| universe.candidate(**pick).standing == Standing::Removal;

            let mut transaction = Transaction::default();
            (transaction.ecosystem, transaction.cell) =
                (self.environment.key.into(), self.environment.cell.map(Into::into));
            transaction.requested = names(universe, requested);
            transaction.removes = names(universe, placed.lasting.iter().filter(is_removal).copied());
            transaction.packages = describer.packages(&placed.lasting, placement)?;
            transaction.temporary = describer.packages(&placed.temporary, placement)?;
            let used = transaction
                .packages
                .iter()
                .flat_map(|package| &package.requires)
                .chain(&transaction.requested);
            transaction.keeps =
                used.filter_map(|name| Some((name.clone(), present.get(name)?.clone()))).collect();
            if !transaction.packages.is_empty() {
                transaction.tools.clone_from(&tools);
            }
            let toolchain =
                json!([self.job.session.machine.target().architecture, opened.target, self.toolchain(slot)]);
            builds::hash_builds(&mut transaction.packages, &toolchain.to_string(), &mut identities);
            if !(transaction.requested.is_empty()
                && transaction.packages.is_empty()
                && transaction.temporary.is_empty())
            {
                solved.transactions.push((slot, transaction));
            }
        }
        Ok(())
    }

    /// A fingerprint of the packages that the lower stages have in place during a slot.
    fn toolchain(&self, slot: usize) -> String {
        let states: Vec<_> = self
            .lower
            .iter()
            .map(|solved| {
                let mut state = solved.environment.base.clone();
                for (at, transaction) in solved.transactions.iter().filter(|(at, _)| *at <= slot) {
                    crate::documents::lockfile::apply(transaction, &mut state);
                    let lent = transaction.temporary.iter().filter(|_| *at == slot || slot == usize::MAX);
                    state.extend(lent.map(|package| (package.name.clone(), package.version.clone())));
                }
                state
            })
            .collect();
        fingerprint(json!(states).to_string())
    }
}

/// The name and version of a package that is there already.
fn installed(universe: &Universe, pick: Pick) -> Option<(String, String)> {
    let (name, candidate) = (universe.name(pick.name), universe.candidate(pick));
    let is_installed = candidate.standing == Standing::Installed && package_name(&name) == &*name;
    is_installed.then(|| (name.to_string(), candidate.version.clone()))
}

fn names(universe: &Universe, picks: impl Iterator<Item = Pick>) -> Vec<String> {
    let names = picks.map(|pick| package_name(&universe.name(pick.name)).to_owned());
    std::collections::BTreeSet::from_iter(names).into_iter().collect()
}
