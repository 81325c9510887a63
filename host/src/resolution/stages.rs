//! Solves the environments in the order of their stages, and retreats when one fails on an earlier one's choice.

use std::collections::HashMap;

use underlay_plugin_api::ErrorKind;
use underlay_plugin_api::resolve::{Demand, Requirement};

use crate::Result;
use crate::resolution::attempt;
use crate::resolution::conflict::Conflict;
use crate::resolution::environment::Environment;
use crate::resolution::ids::{EnvironmentId, with_ids};
use crate::resolution::resolver::Resolver;
use crate::resolution::solved::Solved;

/// How often an earlier stage may be asked for another choice, such as an older interpreter.
const MOST_RETREATS: usize = 8;

/// What the retreats so far have ruled out.
type Vetoes = HashMap<EnvironmentId, Vec<Demand>>;

/// A choice of an earlier stage to do without.
struct Retreat {
    supplier: EnvironmentId,
    /// The candidate that was chosen, and those that would bring much the same.
    ruled_out: Requirement,
}

/// Every environment solved, or else the conflicts of the first try, which are about what the user would expect.
pub fn solve_with_retreats(resolver: &Resolver) -> Result<Result<Vec<Solved>, Vec<Conflict>>> {
    let environments = Environment::all_of(resolver.timeline, &resolver.session.plugins);
    let mut vetoes = Vetoes::new();
    let mut solved = solve_each(resolver, &environments, &vetoes)?;
    let first_conflicts = Vec::from_iter(solved.iter().flat_map(|solved| solved.conflicts.clone()));
    if first_conflicts.is_empty() {
        return Ok(Ok(solved));
    }

    for _ in 0..MOST_RETREATS {
        let Some(Retreat { supplier, ruled_out }) = next_retreat(&solved) else { break };
        let without = ruled_out.text.clone();
        tracing::info!("Looking for a solution without {without}");
        vetoes.entry(supplier).or_default().push(veto(ruled_out));
        solved = match solve_each(resolver, &environments, &vetoes) {
            Ok(solved) => solved,
            Err(error) if is_final_answer(error.kind) => {
                tracing::debug!("Another choice fails too: {error}");
                break;
            }
            Err(error) => {
                return Err(
                    error.context(format!("Cannot find out whether there is a solution without {without}"))
                );
            }
        };
        if !has_conflict(&solved) {
            return Ok(Ok(solved));
        }
    }
    Ok(Err(first_conflicts))
}

/// Whether an error shows that a choice cannot work. After any other, it may work another day.
fn is_final_answer(kind: ErrorKind) -> bool {
    matches!(kind, ErrorKind::NotFound | ErrorKind::Conflict | ErrorKind::BadInput)
}

fn has_conflict(solved: &[Solved]) -> bool {
    solved.iter().any(|solved| !solved.conflicts.is_empty())
}

/// The first fact that the first failed environment relies on, and that its supplier could do without.
fn next_retreat(solved: &[Solved]) -> Option<Retreat> {
    let failed = solved.iter().find(|solved| !solved.conflicts.is_empty())?;
    for fact in &failed.relies_on {
        let Some(alike) = &fact.alike else { continue };
        for (supplier, earlier) in with_ids(solved) {
            if earlier.facts.iter().any(|timed| timed.fact == *fact) {
                return Some(Retreat { supplier, ruled_out: alike.clone() });
            }
        }
    }
    None
}

/// A veto holds for the whole environment, so any member may make it.
fn veto(ruled_out: Requirement) -> Demand {
    const FIRST_MEMBER: usize = 0;
    let mut veto = Demand::new(FIRST_MEMBER, None, ruled_out);
    veto.is_veto = true;
    veto
}

/// It stops early at an environment that cannot be opened because of a conflict in an earlier stage.
fn solve_each(resolver: &Resolver, environments: &[Environment], vetoes: &Vetoes) -> Result<Vec<Solved>> {
    let mut solved: Vec<Solved> = Vec::new();
    for (id, environment) in with_ids(environments) {
        let earlier_count =
            environments.partition_point(|other| other.adapter.stage < environment.adapter.stage);
        let earlier = &solved[..earlier_count];
        let own_vetoes = vetoes.get(&id).map_or(&[][..], Vec::as_slice);
        match attempt::solve(resolver, environment, earlier, own_vetoes) {
            Ok(one) => solved.push(one),
            // It may only lack what the conflict kept the earlier stage from bringing.
            Err(error) if has_conflict(earlier) && !error.kind.is_outage() => break,
            Err(error) => return Err(error.context(format!("Cannot resolve the {environment} packages"))),
        }
    }
    Ok(solved)
}
