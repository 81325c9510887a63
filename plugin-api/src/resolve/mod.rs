//! What a [`SourceAdapter`] tells the host's solver, and what the lockfile keeps.
//!
//! The host knows no version grammar. An adapter lists a name's [`Candidate`]s, and states each
//! [`Requirement`] as positions in those lists. [`Catalog`] does that for any [`Index`] of releases.

mod adapter;
mod addition;
mod candidate;
mod catalog;
pub(crate) mod dispatch;
mod dotted;
mod head_start;
mod index;
mod inquiry;
mod inventory;
mod locked;
mod pack;
mod pin;
mod provision;
mod request;
mod spelling;
mod stanza;
mod table;
mod toolchain;
mod upkeep;

pub use adapter::{Repository, SourceAdapter};
pub use addition::Addition;
pub use candidate::{
    Candidate, Constraint, Matches, Relations, Requirement, SharedId, SharedRelations, Standing, Use,
};
pub use catalog::Catalog;
pub use head_start::HeadStart;
pub use index::{Index, Release, VersionRange, Wanted};
pub use inquiry::{Equipped, Inquiry};
pub use inventory::Inventory;
pub use locked::{
    Artifact, Description, LinkingPage, LockedPackage, Objection, Packed, Reinstall, Review, Transaction,
    Variant,
};
pub use pack::{Pack, PackWriter};
pub use pin::restyle;
pub use provision::{Binding, Hold, Provided, Timing, VersionOffer};
pub use request::{Demand, Fact, Obstacle, Opened, Request, RequestedPhase};
pub use spelling::closest_names;
pub use stanza::Stanza;
pub use table::Table;
pub use toolchain::{build_key, glibc_version};
pub use upkeep::{Drift, DriftVerdict, LockedRepository, PinnedTool, SecurityUpgrade, ToolRelease};

/// The xxh3-128 of some bytes, as `xxh3-HEX`. It keys caches, and proves nothing about integrity.
pub fn fingerprint(bytes: impl AsRef<[u8]>) -> String {
    format!("xxh3-{:032x}", xxhash_rust::xxh3::xxh3_128(bytes.as_ref()))
}
