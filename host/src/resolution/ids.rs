//! A type for each kind of position, so that one cannot be taken for another.
//!
//! The plugin API has plain numbers for them. They get their types where they come in.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};
use underlay_plugin_api::resolve::Demand;

macro_rules! id_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
        pub struct $name(pub usize);

        impl From<usize> for $name {
            fn from(position: usize) -> Self {
                Self(position)
            }
        }
    };
}

id_type! {
    /// A phase's position in the timeline.
    SlotId
}
id_type! {
    /// An environment's position in the order of solving.
    EnvironmentId
}
id_type! {
    /// A phase's position among the members of one environment.
    MemberId
}
id_type! {
    /// A package's position among the entries of one section.
    EntryId
}
id_type! {
    /// A demand's position among those of one environment.
    DemandId
}
id_type! {
    /// A fact's position among those that an adapter is given.
    FactId
}
id_type! {
    /// A name's position in a universe.
    NameId
}
id_type! {
    /// A candidate's position among those of its name, which the adapter lists best first.
    Position
}

/// One version of one name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct CandidateId {
    pub name: NameId,
    pub position: Position,
}

/// Each item with its position, as an ID of the type that the caller names.
pub fn with_ids<Id: From<usize>, T>(items: impl IntoIterator<Item = T>) -> impl Iterator<Item = (Id, T)> {
    items.into_iter().enumerate().map(|(position, item)| (position.into(), item))
}

impl MemberId {
    /// The member that makes a demand.
    pub fn of(demand: &Demand) -> Self {
        Self(demand.phase)
    }
}

impl EntryId {
    /// The entry that a demand comes from, unless it comes from the phase as a whole.
    pub fn of(demand: &Demand) -> Option<Self> {
        demand.entry.map(Self)
    }
}

impl Index<DemandId> for [Demand] {
    type Output = Demand;

    fn index(&self, id: DemandId) -> &Demand {
        &self[id.0]
    }
}

impl IndexMut<DemandId> for [Demand] {
    fn index_mut(&mut self, id: DemandId) -> &mut Demand {
        &mut self[id.0]
    }
}
