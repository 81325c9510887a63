//! What solving one environment gives, and what later stages take from it.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::json;
use underlay_plugin_api::resolve::{Fact, Transaction, fingerprint};

use crate::documents::lockfile::{self, LockedEnvironment};
use crate::resolution::conflict::Conflict;
use crate::resolution::ids::SlotId;

#[derive(Default, Serialize, Deserialize)]
pub struct Solved {
    pub environment: LockedEnvironment,
    /// There are none if there is a conflict.
    pub transactions: Vec<TimedTransaction>,
    /// What its packages bring for later stages.
    pub facts: Vec<TimedFact>,
    /// The facts of earlier stages that its packages were chosen for.
    pub relies_on: Vec<Fact>,
    pub conflicts: Vec<Conflict>,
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
    fingerprint(json!(Vec::from_iter(earlier.iter().map(versions_in))).to_string())
}
