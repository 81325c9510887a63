//! How often each tier of the cache had what it was asked for.

use std::collections::BTreeMap;

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tier {
    Memory,
    Files,
    /// The SQLite index, which is asked for what memory lacks.
    Index,
}

impl Tier {
    pub const ALL: [Self; 3] = [Self::Memory, Self::Files, Self::Index];

    pub fn name(self) -> &'static str {
        match self {
            Self::Memory => "memory",
            Self::Files => "files",
            Self::Index => "index",
        }
    }
}

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Tally {
    pub hits: u64,
    pub misses: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Lookups(pub BTreeMap<Tier, Tally>);

impl Lookups {
    pub fn count(&mut self, tier: Tier, is_hit: bool) {
        let tally = self.0.entry(tier).or_default();
        if is_hit { tally.hits += 1 } else { tally.misses += 1 }
    }

    /// Counts a look for a value, which goes on to the index unless memory has the value.
    pub fn count_value(&mut self, found_in: Option<Tier>) {
        self.count(Tier::Memory, found_in == Some(Tier::Memory));
        if found_in != Some(Tier::Memory) {
            self.count(Tier::Index, found_in.is_some());
        }
    }

    pub fn of(&self, tier: Tier) -> Tally {
        self.0.get(&tier).copied().unwrap_or_default()
    }
}
