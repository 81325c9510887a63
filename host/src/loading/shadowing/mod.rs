//! Decides which plugins run: one runs only if it offers a capability that no higher one has.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;
use underlay_plugin_api::{Layer, Offer};

use crate::basics::words;
use crate::{Error, Result};

/// One plugin's offer for a phase or a checkout.
#[derive(Clone, Debug)]
pub struct Bid {
    pub plugin: String,
    pub layer: Layer,
    pub offer: Offer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Run,
    Shadowed,
    Unsupported,
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(f)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Decision {
    pub plugin: String,
    pub layer: String,
    pub verdict: Verdict,
    /// All that it offered.
    pub capabilities: Vec<String>,
    /// What it runs for: the offered capabilities that no higher plugin covers.
    pub granted: Vec<String>,
    /// The higher plugins that cover the rest.
    pub shadowed_by: Vec<String>,
    pub reason: String,
}

/// A decision for each bid, highest rank first.
pub fn decide(mut bids: Vec<Bid>) -> Result<Vec<Decision>> {
    bids.sort_by(|a, b| (Reverse(a.layer.rank), &a.plugin).cmp(&(Reverse(b.layer.rank), &b.plugin)));
    let mut covered_by: BTreeMap<&str, &Bid> = BTreeMap::new();
    let mut decisions = Vec::new();
    for bid in &bids {
        let capabilities = offered(bid, &bids);
        let (mut granted, mut shadowed_by) = (Vec::new(), BTreeSet::new());
        for &capability in &capabilities {
            match *covered_by.entry(capability).or_insert(bid) {
                owner if owner.plugin == bid.plugin => granted.push(capability.to_owned()),
                owner if owner.layer.rank == bid.layer.rank => return Err(tie(owner, bid, capability)),
                owner => drop(shadowed_by.insert(owner.plugin.clone())),
            }
        }
        let verdict = match (capabilities.is_empty(), granted.is_empty()) {
            (true, _) => Verdict::Unsupported,
            (false, true) => Verdict::Shadowed,
            (false, false) => Verdict::Run,
        };
        let reason = match verdict {
            Verdict::Shadowed => {
                format!("covered by {}; {}", words::quoted_list(&shadowed_by), bid.offer.reason)
            }
            _ => bid.offer.reason.clone(),
        };
        decisions.push(Decision {
            plugin: bid.plugin.clone(),
            layer: bid.layer.name.clone(),
            verdict,
            capabilities: capabilities.into_iter().map(Into::into).collect(),
            granted,
            shadowed_by: shadowed_by.into_iter().collect(),
            reason,
        });
    }
    Ok(decisions)
}

fn offered<'a>(bid: &'a Bid, all: &'a [Bid]) -> BTreeSet<&'a str> {
    let covers_lower = bid.offer.covers_lower_layers && !bid.offer.capabilities.is_empty();
    let lower = all.iter().filter(|other| covers_lower && other.layer.rank < bid.layer.rank);
    lower.chain([bid]).flat_map(|bid| &bid.offer.capabilities).map(String::as_str).collect()
}

fn tie(first: &Bid, second: &Bid, capability: &str) -> Error {
    let (first, rank, second) = (&first.plugin, first.layer.rank, &second.plugin);
    Error::new(format!("The plugins `{first}` and `{second}` both offer `{capability}` at rank {rank}"))
        .hint("Remove one of them, or have its author give it another rank.")
}

#[cfg(test)]
mod tests;
