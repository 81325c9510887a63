//! Solves the environments in the order of their stages.

use underlay_plugin_api::ErrorKind;
use underlay_plugin_api::resolve::Demand;

use crate::Result;
use crate::resolution::attempt::{self, Setting};
use crate::resolution::conflict::Conflict;
use crate::resolution::environment::Environment;
use crate::resolution::ids::with_ids;
use crate::resolution::resolver::Resolver;
use crate::resolution::retreats::{self, Stages};
use crate::resolution::settled;
use crate::resolution::solved::{Retreat, Solved};

/// Every environment solved, or else the conflicts.
pub fn solve_with_retreats(resolver: &Resolver) -> Result<Result<Vec<Solved>, Vec<Conflict>>> {
    let environments = &Environment::with_settled(resolver.timeline, &resolver.session.plugins);
    let first = retreats::search(&AllStages { resolver, environments, asks_supplier_first: true })?;
    if first.outcome.is_ok() || !first.has_deferred {
        return Ok(first.outcome);
    }
    tracing::debug!("No supplier can help, so last resorts are tried");
    match retreats::search(&AllStages { resolver, environments, asks_supplier_first: false }) {
        // The conflict says more than the failed build of some ancient release.
        Err(error) if !error.kind.is_outage() && error.kind != ErrorKind::Interrupted => {
            tracing::debug!("That fails too: {error}");
            Ok(first.outcome)
        }
        second => Ok(second?.outcome),
    }
}

struct AllStages<'a> {
    resolver: &'a Resolver<'a>,
    environments: &'a [Environment<'a>],
    asks_supplier_first: bool,
}

impl Stages for AllStages<'_> {
    /// With no retreat it goes on after a conflict, so that all are found.
    fn solve(&self, retreats: &[Retreat]) -> Result<Vec<Solved>> {
        let mut solved: Vec<Solved> = Vec::new();
        for (id, environment) in with_ids(self.environments) {
            if !retreats.is_empty() && has_conflict(&solved) {
                break;
            }
            let stage = environment.adapter.stage;
            let own_retreats = retreats.iter().filter(|retreat| retreat.supplier == id);
            let setting = Setting {
                earlier: &solved[..self.environments.partition_point(|other| other.adapter.stage < stage)],
                vetoes: &Vec::from_iter(own_retreats.map(veto)),
                has_later_stage: self.environments.iter().any(|other| other.adapter.stage > stage),
                asks_supplier_first: self.asks_supplier_first,
            };
            let solve = if environment.is_settled { settled::check } else { attempt::solve };
            match solve(self.resolver, environment, setting) {
                Ok(one) => solved.push(one),
                // It may only lack what the conflict kept the earlier stage from bringing.
                Err(error) if has_conflict(setting.earlier) && !error.kind.is_outage() => break,
                Err(error) => return Err(error.context(format!("Cannot resolve the {environment} packages"))),
            }
        }
        Ok(solved)
    }
}

fn has_conflict(solved: &[Solved]) -> bool {
    solved.iter().any(|solved| !solved.impasses.is_empty())
}

/// A veto holds for the whole environment, so any member may make it.
fn veto(retreat: &Retreat) -> Demand {
    const FIRST_MEMBER: usize = 0;
    let mut veto = Demand::new(FIRST_MEMBER, None, retreat.ruled_out.clone());
    veto.is_veto = true;
    veto
}
