//! What solving one environment gives, and what later stages take from it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::json;
use underlay_plugin_api::resolve::{Fact, Requirement, Transaction, fingerprint};

use crate::documents::lockfile::{self, LockedEnvironment};
use crate::resolution::conflict::Conflict;
use crate::resolution::ids::{EnvironmentId, SlotId};

#[derive(Default, Serialize, Deserialize)]
pub struct Solved {
    pub environment: LockedEnvironment,
    /// There are none if there is a conflict.
    pub transactions: Vec<TimedTransaction>,
    /// What its packages bring for later stages.
    pub facts: Vec<TimedFact>,
    /// A solution with any is not cached.
    #[serde(skip)]
    pub impasses: Vec<Impasse>,
    /// Whether it left a failure to its suppliers that it might have mended by itself.
    #[serde(skip)]
    pub has_deferred: bool,
    /// Whether its environment was only checked, and so has no place in the lockfile.
    #[serde(skip)]
    pub is_settled: bool,
}

/// A conflict, and what the search for other choices has to know about it.
pub struct Impasse {
    pub conflict: Conflict,
    /// The positions of the vetoes that take part, among those of this environment. `None` if any may.
    pub vetoes: Option<Vec<usize>>,
    /// From the provided names that take part.
    pub retreats: Vec<Retreat>,
    /// From what the packages were chosen for, such as an interpreter.
    pub retreats_from_target: Vec<Retreat>,
}

impl Impasse {
    /// One that may have any cause.
    pub fn of(conflict: Conflict) -> Self {
        Self { conflict, vetoes: None, retreats: Vec::new(), retreats_from_target: Vec::new() }
    }
}

/// A choice of an earlier stage to do without.
#[derive(Clone)]
pub struct Retreat {
    pub supplier: EnvironmentId,
    /// The candidate that was chosen, and those that would fail in the same way.
    pub ruled_out: Requirement,
}

#[derive(Serialize, Deserialize)]
pub struct TimedTransaction {
    pub slot: SlotId,
    pub transaction: Transaction,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct TimedFact {
    /// The slot that installs its package.
    pub slot: SlotId,
    pub fact: Fact,
}

/// A fingerprint of the packages that the earlier stages have in place during a slot. Build hashes include it.
pub fn toolchain(earlier: &[Solved], slot: SlotId) -> String {
    let versions_in = |solved: &Solved| {
        let mut versions: BTreeMap<String, String> = solved.environment.base.clone();
        for timed in solved.transactions.iter().filter(|timed| timed.slot <= slot) {
            lockfile::apply(&timed.transaction, &mut versions);
            if timed.slot == slot {
                let lent = timed.transaction.temporary.iter();
                versions.extend(lent.map(|package| (package.name.clone(), package.version.clone())));
            }
        }
        versions
    };
    fingerprint(
        json!(Vec::from_iter(earlier.iter().filter(|solved| !solved.is_settled).map(versions_in)))
            .to_string(),
    )
}
