//! Turns a solution that has been placed into what each phase does, unless a last look finds a conflict.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use serde_json::json;
use underlay_plugin_api::resolve::{LockedPackage, Opened, Reinstall, Standing, Timing, Transaction, Use};

use crate::Result;
use crate::basics::words;
use crate::documents::lockfile::repositories;
use crate::resolution::builds::{self, Describer};
use crate::resolution::conflict::{Conflict, ConflictKind, Party};
use crate::resolution::environment::Environment;
use crate::resolution::ids::{CandidateId, MemberId, Position, SlotId};
use crate::resolution::placement::{PlacedPhase, Placement};
use crate::resolution::solved::{self, Impasse, Solved, TimedFact, TimedTransaction};

pub struct Transactions<'a> {
    pub describer: Describer<'a>,
    pub environment: &'a Environment<'a>,
    /// The environments of the lower stages.
    pub earlier: &'a [Solved],
    pub opened: &'a Opened,
    pub placement: &'a Placement<'a>,
    pub phases: &'a [PlacedPhase],
}

/// When a package is installed, and in which of its versions.
struct Arrival {
    slot: SlotId,
    position: Position,
}

/// The version of each package, by name.
type Versions = HashMap<String, String>;

impl Transactions<'_> {
    /// Adds the facts, the conflicts that only a whole solution shows, and the transactions if there is no conflict.
    pub fn add_to(&self, solved: &mut Solved) -> Result {
        let arrivals = self.arrivals();
        let review = self
            .describer
            .outfitter
            .adapter
            .review(arrivals.iter().map(|(name, arrival)| (name, arrival.position)))?;
        let addresses = &self.describer.outfitter.resolver.session.machine.fetcher.addresses;
        for mut fact in review.facts {
            // Facts are cached with the solution, where no credentials belong.
            fact.files
                .iter_mut()
                .for_each(|files| files.artifact.url = addresses.public(&files.artifact.url));
            let is_installed =
                fact.binding.as_ref().is_some_and(|binding| binding.timing == Timing::Installed);
            let arrival = arrivals.get(&fact.package).map(|arrival| arrival.slot);
            if let Some(slot) = arrival.or(is_installed.then_some(SlotId(0))) {
                solved.facts.push(TimedFact { slot, fact });
            }
        }

        for cycle in self.placement.build_cycles() {
            let reason = format!("{} need each other to be built.", words::quoted_list(&cycle));
            solved.impasses.push(self.impasse(
                ConflictKind::Cycle,
                &cycle,
                reason,
                "Pin one of them to a version that does not.",
            ));
        }
        for objection in review.objections {
            solved.impasses.push(self.impasse(
                ConflictKind::Version,
                &objection.packages,
                objection.reason,
                "Leave one of them out.",
            ));
        }

        if solved.impasses.is_empty() {
            solved.transactions =
                self.of_every_phase(&self.describer.pinned(review.tools)?, &review.reinstalls)?;
        }
        Ok(())
    }

    /// The packages that are installed for good, by name.
    fn arrivals(&self) -> BTreeMap<String, Arrival> {
        let mut arrivals = BTreeMap::new();
        for phase in self.phases {
            for &candidate in
                phase.placed.lasting.iter().filter(|candidate| self.describer.is_new_package(**candidate))
            {
                let name = self.describer.solver.universe.package_of(candidate);
                arrivals.insert(name, Arrival { slot: phase.slot, position: candidate.position });
            }
        }
        arrivals
    }

    /// A conflict among chosen packages, with every demand that leads to one of them.
    fn impasse(&self, kind: ConflictKind, packages: &[String], reason: String, advice: &str) -> Impasse {
        let mut parties = Vec::new();
        for demand in &self.opened.demands {
            if !demand.is_veto && self.placement.leads_to(&demand.requirement, packages) {
                parties.push(Party::of(self.describer.outfitter.resolver.timeline, self.environment, demand));
            }
        }
        Impasse::of(Conflict::new(self.environment, kind, parties, vec![reason], advice))
    }

    fn of_every_phase(
        &self,
        tools: &[LockedPackage],
        reinstalls: &[Reinstall],
    ) -> Result<Vec<TimedTransaction>> {
        let present = self.already_present();
        let architecture = &self.describer.outfitter.resolver.session.machine.target().architecture;
        let mut identities = present.clone();
        let mut transactions = Vec::new();
        for phase in self.phases {
            let mut transaction = self.of_phase(phase, &present)?;
            self.add_reinstalls(&mut transaction, reinstalls)?;
            if !transaction.packages.is_empty() {
                transaction.tools = tools.to_vec();
            }
            transaction.repositories = repositories::used_by(&transaction, &self.opened.repositories);
            let toolchain =
                json!([architecture, self.opened.target, solved::toolchain(self.earlier, phase.slot)]);
            builds::hash_builds(&mut transaction.packages, &toolchain.to_string(), &mut identities);

            let is_idle = transaction.requested.is_empty()
                && transaction.packages.is_empty()
                && transaction.temporary.is_empty();
            if !is_idle {
                transactions.push(TimedTransaction { slot: phase.slot, transaction });
            }
        }
        Ok(transactions)
    }

    fn add_reinstalls(&self, transaction: &mut Transaction, reinstalls: &[Reinstall]) -> Result {
        let is_due =
            |reinstall: &&Reinstall| transaction.packages.iter().any(|new| new.name == reinstall.along_with);
        let mut packages = Vec::from_iter(reinstalls.iter().filter(is_due).map(|due| due.package.clone()));
        for package in &mut packages {
            package.requires = self.placement.required_by(&package.name);
        }
        if !packages.is_empty() {
            transaction.packages.extend(self.describer.pinned(packages)?);
            transaction.packages.sort_by(|a, b| a.name.cmp(&b.name));
        }
        Ok(())
    }

    /// The packages that some phase uses and none installs.
    fn already_present(&self) -> Versions {
        let universe = self.describer.solver.universe;
        let mut present = Versions::new();
        for phase in self.phases {
            for &candidate in phase.placed.lasting.iter().chain(&phase.placed.temporary) {
                if universe.is_installed_package(candidate) {
                    present.insert(universe.package_of(candidate), universe.get(candidate).version.clone());
                }
            }
        }
        present
    }

    fn of_phase(&self, phase: &PlacedPhase, present: &Versions) -> Result<Transaction> {
        let universe = self.describer.solver.universe;
        let mut transaction = Transaction::default();
        transaction.ecosystem = self.environment.key.into();
        transaction.cell = self.environment.cell.map(Into::into);
        transaction.requested = self.sorted_names(self.requested_by(phase.member));
        let removals = phase
            .placed
            .lasting
            .iter()
            .copied()
            .filter(|candidate| universe.get(*candidate).standing == Standing::Removal);
        transaction.removes = self.sorted_names(removals);
        transaction.packages = self.describer.packages(&phase.placed.lasting, self.placement)?;
        transaction.temporary = self.describer.packages(&phase.placed.temporary, self.placement)?;

        let required = transaction.packages.iter().flat_map(|package| &package.requires);
        for name in required.chain(&transaction.requested) {
            if let Some(version) = present.get(name) {
                transaction.keeps.insert(name.clone(), version.clone());
            }
        }
        Ok(transaction)
    }

    /// The candidates that meet a member's own lasting demands.
    fn requested_by(&self, member: MemberId) -> impl Iterator<Item = CandidateId> {
        let own = self.opened.demands.iter().filter(move |demand| {
            MemberId::of(demand) == member
                && !demand.is_veto
                && !demand.is_temporary
                && demand.requirement.purpose != Use::Keep
        });
        own.filter_map(|demand| self.placement.meet(&demand.requirement))
    }

    fn sorted_names(&self, candidates: impl Iterator<Item = CandidateId>) -> Vec<String> {
        let universe = self.describer.solver.universe;
        BTreeSet::from_iter(candidates.map(|candidate| universe.package_of(candidate))).into_iter().collect()
    }
}
