//! Solves one environment: it opens the adapter, runs the solver, and places the result.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use underlay_plugin_api::resolve::{
    Demand, LockedPackage, Opened, Request, RequestedPhase, Variant, fingerprint,
};

use crate::documents::lockfile::{LockedEnvironment, Lockfile};
use crate::hosting::secrets;
use crate::os::files;
use crate::resolution::adapter::OpenAdapter;
use crate::resolution::builds::{Describer, Outfitter};
use crate::resolution::environment::Environment;
use crate::resolution::facts::Facts;
use crate::resolution::ids::FactId;
use crate::resolution::impasses::Impasses;
use crate::resolution::placement::{PlacedPhase, Placement};
use crate::resolution::resolver::{OpenEnvironment, Resolver};
use crate::resolution::solved::{self, Impasse, Solved};
use crate::resolution::solver::{Favourites, Holds, Inquirer, Solver, Universe};
use crate::resolution::transactions::Transactions;
use crate::resolution::{dates, variants};
use crate::{Error, Result};

/// Where an environment stands among the others.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    /// The environments of the lower stages.
    pub earlier: &'a [Solved],
    /// What retreats have ruled out of this one.
    pub vetoes: &'a [Demand],
    pub has_later_stage: bool,
    /// Whether its suppliers are asked for other versions before it takes last resorts or moves pins.
    pub asks_supplier_first: bool,
}

pub fn solve(resolver: &Resolver, environment: &Environment, setting: Setting) -> Result<Solved> {
    let unified = resolver
        .profile
        .time("unify", environment, || variants::of_environment(resolver.timeline, environment));
    let variants = match unified {
        Ok(variants) => variants,
        Err(conflicts) => {
            return Ok(Solved {
                impasses: conflicts.into_iter().map(Impasse::of).collect(),
                ..Solved::default()
            });
        }
    };

    let scope = resolver.timeline.scope_through(environment.last_slot());
    let mut facts = Facts::gather(&resolver.looking(&scope), environment, setting.earlier)?;
    loop {
        let attempt = Attempt { resolver, environment, setting, variants: &variants, facts: &facts };
        match attempt.run()? {
            Ending::Solved(solved) => return Ok(*solved),
            Ending::UsedLateFacts(late) => facts.give_up(&late),
        }
    }
}

/// A solve with one set of facts.
struct Attempt<'a> {
    resolver: &'a Resolver<'a>,
    environment: &'a Environment<'a>,
    setting: Setting<'a>,
    variants: &'a BTreeMap<String, Variant>,
    facts: &'a Facts,
}

enum Ending {
    Solved(Box<Solved>),
    UsedLateFacts(Vec<FactId>),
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
        let universe = Universe::new(&adapter)
            .inquiring(&outfitter)
            .in_order(opened.decides_in_order)
            .held_by(Holds::new(self.facts.held(), self.setting.asks_supplier_first))
            .eager(opened.has_cheap_relations)
            .settled(environment.is_settled);
        while !opened.inquiries.is_empty() {
            let answer = self.time("index", || outfitter.inquire(&universe, &opened.inquiries))?;
            opened = answer.ok_or_else(|| Error::new("The plugin made inquiries, and then no demands"))?;
        }
        if opened.demands.iter().any(|demand| demand.phase >= environment.members.len()) {
            return Err(Error::new("The plugin made a demand for a phase that it was not given"));
        }
        opened.demands.extend_from_slice(self.setting.vetoes);
        if resolver.exclude_newer.is_some() {
            dates::require_support(environment, &opened)?;
        }
        self.learn_repositories(&mut opened);

        let cache = &resolver.session.machine.fetcher.cache;
        let favourites = Favourites::of(&request.locked).with_peer(self.packages_in(resolver.peer));
        let cache_key = self.cache_key(&request, &opened, &favourites);
        if let Some(key) = &cache_key
            && let Some(solved) = self.time("recall", || cache.recall(key))
        {
            tracing::debug!("The {environment} solution is in the cache");
            return Ok(Ending::Solved(solved));
        }

        let ending = self.solve_anew(&outfitter, &universe, &favourites, opened)?;
        if let (Some(key), Ending::Solved(solved)) = (&cache_key, &ending)
            && solved.impasses.is_empty()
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
        request.facts = self.facts.for_request();
        request.has_later_stage = self.setting.has_later_stage;
        request.variants = self.variants.clone();
        request.forbids_builds = resolver.forbids_builds;
        request.exclude_newer = resolver.exclude_newer;
        // A URL or a git branch is to mean the same on each platform. Of two namesakes, the later counts.
        let peers_urls = self.packages_in(resolver.peer).filter(|package| package.is_direct);
        let locked = peers_urls.chain(self.packages_in(resolver.previous));
        request.locked = locked.filter(|package| !resolver.upgrade.covers(&package.name)).cloned().collect();
        request
    }

    /// What a lockfile has for this environment.
    fn packages_in<'l>(&self, lockfile: Option<&'l Lockfile>) -> impl Iterator<Item = &'l LockedPackage> {
        let transactions =
            lockfile.into_iter().flat_map(Lockfile::transactions).map(|(.., transaction)| transaction);
        let own = transactions.filter(|transaction| self.environment.owns(transaction));
        own.flat_map(|transaction| {
            transaction.packages.iter().chain(&transaction.temporary).chain(&transaction.tools)
        })
    }

    /// Stands for all that the solution depends on. `None` if the adapter cannot say, or a reviser has to see the solve.
    fn cache_key(
        &self,
        request: &Request<&Value>,
        opened: &Opened,
        favourites: &Favourites,
    ) -> Option<String> {
        let Self { resolver, environment, .. } = self;
        if opened.state.is_none() || resolver.reviser.is_some() {
            return None;
        }
        let slots = Vec::from_iter(environment.members.iter().map(|member| member.slot));
        let inputs = json!({
            "versions": [env!("CARGO_PKG_VERSION"), environment.plugin.manifest.version],
            // Another build of one version may have mended a wrong result.
            "build": files::own_size_and_time(),
            "request": request,
            "peer": favourites.of_peer,
            "opened": opened,
            "facts": self.facts,
            "slots": slots,
            "toolchains": Vec::from_iter(slots.iter().map(|slot| solved::toolchain(self.setting.earlier, *slot))),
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
        if let Some(reviser) = resolver.reviser
            && !leaves_pins_to_supplier(solver, &opened.demands)?
        {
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
        let late_facts = self.facts.used_too_early(universe, &phases);
        if !late_facts.is_empty() {
            return Ok(Ending::UsedLateFacts(late_facts));
        }

        let impasses = Impasses {
            timeline: resolver.timeline,
            environment,
            solver,
            facts: self.facts,
            demands,
            first_veto: demands.len() - self.setting.vetoes.len(),
        };
        let mut solved = Solved {
            environment: self.locked_environment(&opened, universe, &phases),
            impasses: partial
                .unsolvable
                .iter()
                .map(|found| impasses.of(found.clone()))
                .collect::<Result<_>>()?,
            has_deferred: universe.holds.has_cut_short(),
            ..Solved::default()
        };
        solved.impasses.extend(impasses.of_early_phases(&placement, &phases)?);
        let transactions = Transactions {
            describer: Describer { outfitter, solver, variants: self.variants },
            environment,
            earlier: self.setting.earlier,
            opened: &opened,
            placement: &placement,
            phases: &phases,
        };
        self.time("describe", || transactions.add_to(&mut solved))?;
        for impasse in &mut solved.impasses {
            impasse.retreats_from_target = self.facts.retreats_from_target(&opened.relies_on);
        }
        if solved.impasses.is_empty() {
            dates::judge_undated(&outfitter.undated.borrow(), demands, universe)?;
        }
        Ok(Ending::Solved(solved.into()))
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
            if universe.is_installed_package(candidate) && self.facts.behind(universe, candidate).is_none() {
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
}

/// Whether the pins fail on a provided version. They are not moved for that until the supplier has been asked.
fn leaves_pins_to_supplier(solver: Solver, demands: &[Demand]) -> Result<bool> {
    let holds = &solver.universe.holds;
    if holds.is_empty() {
        return Ok(false);
    }
    let Err(mut unsolvable) = solver.solve(demands)? else { return Ok(false) };
    let culprits = solver.find_culprits(demands, &mut unsolvable)?;
    Ok(holds.leaves_to_supplier(&culprits.into_keys().collect()))
}
