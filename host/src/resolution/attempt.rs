//! Solves one environment: it opens the adapter, runs the solver, and places the result.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use underlay_plugin_api::resolve::{
    Demand, Fact, Opened, Request, RequestedPhase, Standing, Variant, fingerprint,
};

use crate::basics::words;
use crate::documents::lockfile::LockedEnvironment;
use crate::hosting::secrets;
use crate::resolution::adapter::OpenAdapter;
use crate::resolution::builds::{Describer, Outfitter};
use crate::resolution::conflict::{Conflict, ConflictKind, Party};
use crate::resolution::environment::Environment;
use crate::resolution::ids::CandidateId;
use crate::resolution::placement::{PlacedPhase, Placement};
use crate::resolution::resolver::{OpenEnvironment, Resolver};
use crate::resolution::solved::{self, Solved, TimedFact};
use crate::resolution::solver::{Favourites, Inquirer, Solver, Universe, Unsolvable};
use crate::resolution::transactions::Transactions;
use crate::resolution::{dates, variants};
use crate::{Error, Result};

/// `earlier` holds the environments of the lower stages, and `vetoes` what retreats have ruled out of this one.
pub fn solve(
    resolver: &Resolver,
    environment: &Environment,
    earlier: &[Solved],
    vetoes: &[Demand],
) -> Result<Solved> {
    let unified = resolver
        .profile
        .time("unify", environment, || variants::of_environment(resolver.timeline, environment));
    let variants = match unified {
        Ok(variants) => variants,
        Err(conflicts) => return Ok(Solved { conflicts, ..Solved::default() }),
    };

    // A fact that comes before the last member may help some member. One that comes too late for the member
    // that uses it shows only in the solution, so the solve is repeated without it.
    let mut facts = Vec::from_iter(earlier.iter().flat_map(|solved| solved.facts.clone()));
    facts.retain(|timed| timed.slot < environment.last_slot());
    facts.sort_by_key(|timed| timed.slot);
    loop {
        let attempt = Attempt { resolver, environment, earlier, vetoes, variants: &variants, facts: &facts };
        match attempt.run()? {
            Ending::Solved(solved) => return Ok(*solved),
            Ending::UsedLateFacts(late) => facts.retain(|timed| !late.contains(&timed.fact)),
        }
    }
}

/// A solve with one set of facts.
struct Attempt<'a> {
    resolver: &'a Resolver<'a>,
    environment: &'a Environment<'a>,
    earlier: &'a [Solved],
    vetoes: &'a [Demand],
    variants: &'a BTreeMap<String, Variant>,
    /// In the timeline's order.
    facts: &'a [TimedFact],
}

enum Ending {
    Solved(Box<Solved>),
    UsedLateFacts(Vec<Fact>),
}

impl Attempt<'_> {
    fn time<T>(&self, part: &'static str, work: impl FnOnce() -> T) -> T {
        self.resolver.profile.time(part, self.environment, work)
    }

    fn run(&self) -> Result<Ending> {
        let Self { resolver, environment, .. } = *self;
        let scope = resolver.timeline.scope_through(environment.last_slot());
        let looking = resolver.looking(&scope);
        secrets::learn_private_urls(&looking, environment.key)?;
        let request = self.request();
        let (adapter, mut opened) =
            self.time("index", || OpenAdapter::open(looking, environment.plugin, &request))?;
        let outfitter = Outfitter::new(resolver, &adapter);
        let universe = Universe::new(&adapter).inquiring(&outfitter).in_order(opened.decides_in_order);
        while !opened.inquiries.is_empty() {
            let answer = self.time("index", || outfitter.inquire(&universe, &opened.inquiries))?;
            opened = answer.ok_or_else(|| Error::new("The plugin made inquiries, and then no demands"))?;
        }
        if opened.demands.iter().any(|demand| demand.phase >= environment.members.len()) {
            return Err(Error::new("The plugin made a demand for a phase that it was not given"));
        }
        opened.demands.extend_from_slice(self.vetoes);
        if resolver.exclude_newer.is_some() {
            dates::require_support(environment, &opened)?;
        }
        self.learn_repositories(&mut opened);

        let cache = &resolver.session.machine.fetcher.cache;
        let cache_key = self.cache_key(&request, &opened);
        if let Some(key) = &cache_key
            && let Some(solved) = self.time("recall", || cache.recall(key))
        {
            tracing::debug!("The {environment} solution is in the cache");
            return Ok(Ending::Solved(solved));
        }

        let ending = self.solve_anew(&outfitter, &universe, &Favourites::of(&request.locked), opened)?;
        if let (Some(key), Ending::Solved(solved)) = (&cache_key, &ending)
            && solved.conflicts.is_empty()
            && outfitter.undated.borrow().is_empty()
        {
            cache.remember(key, solved, None)?;
        }
        Ok(ending)
    }

    /// Gives them the addresses that a lockfile has. A later stage may read a file that has left one.
    fn learn_repositories(&self, opened: &mut Opened) {
        let fetcher = &self.resolver.session.machine.fetcher;
        for repository in &mut opened.repositories {
            for url in [&mut repository.url]
                .into_iter()
                .chain(&mut repository.mirrors)
                .chain(&mut repository.snapshots)
            {
                *url = fetcher.addresses.public(url);
            }
            fetcher.repositories.learn(repository);
        }
    }

    /// What the adapter is told.
    fn request(&self) -> Request<&Value> {
        let Self { resolver, environment, .. } = self;
        let phases = environment.members.iter().map(|member| {
            let section = member.section.map(|section| &section.data);
            RequestedPhase::new(resolver.timeline[member.slot].is_installed, section, member.needs.clone())
        });
        let mut request = Request::new(environment.cell.map(Into::into), phases.collect());
        request.facts = self.facts.iter().map(|timed| timed.fact.clone()).collect();
        request.variants = self.variants.clone();
        request.forbids_builds = resolver.forbids_builds;
        request.exclude_newer = resolver.exclude_newer;
        for (_, _, transaction) in resolver.previous.iter().flat_map(|lockfile| lockfile.transactions()) {
            if environment.owns(transaction) {
                let packages =
                    transaction.packages.iter().chain(&transaction.temporary).chain(&transaction.tools);
                request
                    .locked
                    .extend(packages.filter(|package| !resolver.upgrade.covers(&package.name)).cloned());
            }
        }
        request
    }

    /// Stands for all that the solution depends on. `None` if the adapter cannot say, or a reviser has to see the solve.
    fn cache_key(&self, request: &Request<&Value>, opened: &Opened) -> Option<String> {
        let Self { resolver, environment, .. } = self;
        if opened.state.is_none() || resolver.reviser.is_some() {
            return None;
        }
        let slots = Vec::from_iter(environment.members.iter().map(|member| member.slot));
        let inputs = json!({
            "versions": [env!("CARGO_PKG_VERSION"), environment.plugin.manifest.version],
            "request": request,
            "opened": opened,
            "facts": self.facts,
            "slots": slots,
            "toolchains": Vec::from_iter(slots.iter().map(|slot| solved::toolchain(self.earlier, *slot))),
            "mirrors": resolver.session.machine.fetcher.addresses.ways_back(),
        });
        Some(format!("solution:{}:{}", environment.key, fingerprint(inputs.to_string())))
    }

    fn solve_anew(
        &self,
        outfitter: &Outfitter,
        universe: &Universe,
        favourites: &Favourites,
        mut opened: Opened,
    ) -> Result<Ending> {
        let Self { resolver, environment, .. } = *self;
        let solver = Solver { universe, favourites, ignores_installed: false };
        if let Some(reviser) = resolver.reviser {
            reviser.revise(
                &OpenEnvironment { timeline: resolver.timeline, environment, solver },
                &mut opened.demands,
            )?;
        }
        let demands = opened.demands.as_slice();
        let partial = self.time("solve", || solver.solve_around_conflicts(demands))?;

        let mut placement = Placement::new(universe, &partial.solution);
        let phases =
            self.time("graph", || placement.place_members(resolver.timeline, environment, demands))?;
        let late_facts = self.late_facts(universe, &phases);
        if !late_facts.is_empty() {
            return Ok(Ending::UsedLateFacts(late_facts));
        }

        let mut solved = Solved {
            environment: self.locked_environment(&opened, universe, &phases),
            relies_on: opened.relies_on.clone(),
            conflicts: partial
                .unsolvable
                .iter()
                .map(|unsolvable| self.conflict(demands, unsolvable))
                .collect(),
            ..Solved::default()
        };
        let transactions = Transactions {
            describer: Describer { outfitter, solver, variants: self.variants },
            environment,
            earlier: self.earlier,
            opened: &opened,
            placement: &placement,
            phases: &phases,
        };
        self.time("describe", || transactions.add_to(&mut solved))?;
        if solved.conflicts.is_empty() {
            dates::judge_undated(&outfitter.undated.borrow(), demands, universe)?;
        }
        Ok(Ending::Solved(solved.into()))
    }

    /// The fact that made the adapter list a candidate as installed, though an earlier stage has yet to bring it.
    fn fact_behind(&self, universe: &Universe, candidate: CandidateId) -> Option<&TimedFact> {
        let listed = universe.get(candidate);
        if listed.standing != Standing::Installed {
            return None;
        }
        if let Some(package) = &listed.brought_by {
            return self.facts.iter().rfind(|timed| timed.fact.package == *package);
        }
        let name = universe.name_of(candidate.name);
        self.facts.iter().rfind(|timed| words::is_same_name(&timed.fact.subject, &name))
    }

    fn late_facts(&self, universe: &Universe, phases: &[PlacedPhase]) -> Vec<Fact> {
        let mut late = Vec::new();
        for phase in phases {
            for &candidate in &phase.placed.lasting {
                if let Some(timed) =
                    self.fact_behind(universe, candidate).filter(|timed| timed.slot > phase.slot)
                {
                    late.push(timed.fact.clone());
                }
            }
        }
        late
    }

    /// The base is what the adapter says, and each package that is used and is really there already.
    fn locked_environment(
        &self,
        opened: &Opened,
        universe: &Universe,
        phases: &[PlacedPhase],
    ) -> LockedEnvironment {
        let mut base = opened.base.clone();
        for &candidate in phases.iter().flat_map(|phase| &phase.placed.lasting) {
            if universe.is_installed_package(candidate) && self.fact_behind(universe, candidate).is_none() {
                base.insert(universe.package_of(candidate), universe.get(candidate).version.clone());
            }
        }
        LockedEnvironment {
            ecosystem: self.environment.key.into(),
            cell: self.environment.cell.map(Into::into),
            purl_type: opened.purl_type.clone(),
            target: opened.target.clone(),
            is_whole_base: opened.is_whole_base,
            base,
        }
    }

    fn conflict(&self, demands: &[Demand], unsolvable: &Unsolvable) -> Conflict {
        let involved = Vec::from_iter(unsolvable.demands.iter().map(|id| &demands[*id]));
        let has_other_versions =
            |demand: &&Demand| demand.unpinned.as_ref().is_some_and(|unpinned| !unpinned.is_hopeless());
        let advice = match (involved.len(), involved.iter().any(has_other_versions)) {
            _ if !unsolvable.constraints.is_empty() => "Change one of these lines.",
            (1, true) => "Change the pin, or let `underlay update` repair it.",
            (1, false) => "Check the name and the repositories, or leave the package out.",
            (_, true) => "Change one of the pins, or let `underlay update` do so.",
            (_, false) => "Leave one of them out.",
        };
        let kind =
            if unsolvable.is_for_want_of_a_package { ConflictKind::Missing } else { ConflictKind::Version };
        let timeline = self.resolver.timeline;
        let parties = involved.iter().map(|demand| Party::of(timeline, self.environment, demand));
        let constraints = unsolvable.constraints.iter();
        let parties = parties
            .chain(constraints.filter_map(|bound| Party::of_constraint(timeline, self.environment, bound)));
        let (reasons, advice) = match involved[..] {
            [Demand { obstacle: Some(obstacle), .. }] => {
                (vec![obstacle.reason.clone()], obstacle.advice.as_str())
            }
            _ => (unsolvable.reasons.clone(), advice),
        };
        Conflict::new(self.environment, kind, parties.collect(), reasons, advice)
    }
}
