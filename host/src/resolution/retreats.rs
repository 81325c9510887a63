//! Goes back to an earlier stage when a later one fails on its choice.
//!
//! An impasse names the choices that it rests on, and every solution does without one of them. So trying
//! each retreat in turn, and then the retreats from the impasse that this leads to, misses no solution.
//! Where a retreat plays no part in the failure that follows it, its siblings need no try.

use std::collections::BTreeSet;

use underlay_plugin_api::ErrorKind;

use crate::Result;
use crate::resolution::conflict::Conflict;
use crate::resolution::ids::{EnvironmentId, with_ids};
use crate::resolution::solved::{Impasse, Retreat, Solved};

/// Each try solves the stages again, and real files take a few.
const MOST_TRIES: usize = 200;

/// Solves the environments in order, without what the retreats rule out.
pub trait Stages {
    fn solve(&self, retreats: &[Retreat]) -> Result<Vec<Solved>>;
}

pub struct Searched {
    pub outcome: Result<Vec<Solved>, Vec<Conflict>>,
    /// See [`Solved::has_deferred`].
    pub has_deferred: bool,
}

/// The conflicts are those of the first try, which are about what the user would expect.
pub fn search(stages: &dyn Stages) -> Result<Searched> {
    let mut search =
        Search { stages, path: Vec::new(), tries: 0, announced: BTreeSet::new(), has_deferred: false };
    let solved = search.solve()?;
    let Some((environment, impasse)) = hardest_impasse(&solved) else {
        return Ok(Searched { outcome: Ok(solved), has_deferred: false });
    };
    let outcome = search.escape(environment, impasse)?.map_err(|dead_end| {
        // Any other conflict over a provided name might have a way out.
        let others = solved.iter().flat_map(|solved| &solved.impasses);
        let certain = others.filter(|other| other.retreats.is_empty() && !std::ptr::eq(*other, impasse));
        let mut conflicts = Vec::from_iter(dead_end.conflict);
        for Impasse { conflict, .. } in certain {
            if !conflicts.contains(conflict) {
                conflicts.push(conflict.clone());
            }
        }
        if search.tries > MOST_TRIES {
            let notice = format!(
                "The search for other choices stopped after {MOST_TRIES} tries. Pins would shorten it."
            );
            conflicts.iter_mut().take(1).for_each(|conflict| conflict.reasons.push(notice.clone()));
        }
        conflicts
    });
    Ok(Searched { outcome, has_deferred: search.has_deferred })
}

/// Of the first environment that has any, the one with the fewest ways out.
fn hardest_impasse(solved: &[Solved]) -> Option<(EnvironmentId, &Impasse)> {
    with_ids(solved).find_map(|(id, solved)| {
        Some((id, solved.impasses.iter().min_by_key(|impasse| impasse.retreats.len())?))
    })
}

struct Search<'a> {
    stages: &'a dyn Stages,
    /// The retreats that are in force.
    path: Vec<Retreat>,
    tries: usize,
    announced: BTreeSet<String>,
    has_deferred: bool,
}

/// Why no solution is left.
struct DeadEnd {
    conflict: Option<Conflict>,
    /// The positions in the path of the retreats that take part.
    blamed: BTreeSet<usize>,
}

type Escape = Result<Vec<Solved>, DeadEnd>;

impl Search<'_> {
    fn solve(&mut self) -> Result<Vec<Solved>> {
        let solved = self.stages.solve(&self.path)?;
        self.has_deferred |= solved.iter().any(|solved| solved.has_deferred);
        Ok(solved)
    }

    /// Tries each retreat from an impasse.
    fn escape(&mut self, environment: EnvironmentId, impasse: &Impasse) -> Result<Escape> {
        let mut conflict = impasse.conflict.clone();
        let mut blamed = self.retreats_behind(environment, impasse);
        let from_names = impasse.retreats.iter().map(|retreat| (retreat, true));
        let from_target = impasse.retreats_from_target.iter().map(|retreat| (retreat, false));
        for (retreat, is_from_a_name) in from_names.chain(from_target) {
            let DeadEnd { conflict: next, blamed: mut next_blamed } = match self.take(retreat)? {
                Ok(solved) => return Ok(Ok(solved)),
                Err(dead_end) => dead_end,
            };
            let has_played_a_part = next_blamed.remove(&self.path.len());
            match next {
                Some(next) if is_from_a_name && !has_played_a_part => conflict = next,
                // That no other interpreter helps is true of most conflicts, and says nothing. Other lines in its way do.
                Some(next) if is_from_a_name || next.is_beside(&conflict) && !conflict.covers(&next) => {
                    conflict.absorb(next)
                }
                _ => {}
            }
            if !has_played_a_part {
                return Ok(Err(DeadEnd { conflict: Some(conflict), blamed: next_blamed }));
            }
            blamed.extend(next_blamed);
        }
        Ok(Err(DeadEnd { conflict: Some(conflict), blamed }))
    }

    fn take(&mut self, retreat: &Retreat) -> Result<Escape> {
        self.path.push(retreat.clone());
        let escape = self.go_on_without(&retreat.ruled_out.text);
        self.path.pop();
        escape
    }

    fn go_on_without(&mut self, ruled_out: &str) -> Result<Escape> {
        let unexplained = DeadEnd { conflict: None, blamed: (0..self.path.len()).collect() };
        self.tries += 1;
        if self.tries > MOST_TRIES {
            return Ok(Err(unexplained));
        }
        if self.announced.insert(ruled_out.into()) {
            tracing::info!("Looking for a solution without {ruled_out}");
        }
        let solved = match self.solve() {
            Ok(solved) => solved,
            Err(error) if is_final_answer(error.kind) => {
                tracing::debug!("Another choice fails too: {error}");
                return Ok(Err(unexplained));
            }
            Err(error) => {
                return Err(
                    error.context(format!("Cannot find out whether there is a solution without {ruled_out}"))
                );
            }
        };
        match hardest_impasse(&solved) {
            Some((environment, impasse)) => self.escape(environment, impasse),
            None => Ok(Ok(solved)),
        }
    }

    /// The positions in the path of the retreats whose vetoes take part in an impasse.
    fn retreats_behind(&self, environment: EnvironmentId, impasse: &Impasse) -> BTreeSet<usize> {
        let Some(vetoes) = &impasse.vetoes else { return (0..self.path.len()).collect() };
        let own = Vec::from_iter(
            (0..self.path.len()).filter(|position| self.path[*position].supplier == environment),
        );
        vetoes.iter().map(|veto| own[*veto]).collect()
    }
}

/// Whether an error shows that a choice cannot work. After any other, it may work another day.
fn is_final_answer(kind: ErrorKind) -> bool {
    matches!(kind, ErrorKind::NotFound | ErrorKind::Conflict | ErrorKind::BadInput)
}
