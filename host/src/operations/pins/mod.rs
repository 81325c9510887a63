//! Finds stale pins and locked files, and changes the package file only once the result is known to resolve.

mod base;
mod entries;
mod gone;
mod grammar;
mod locked_files;
mod outdated;
mod proposal;
mod relax;
mod repinning;
mod security;
mod survey;
mod tools;
mod update;

pub use base::BaseReport;
pub use entries::{Addition, Removal, Selector};
pub use gone::explain_failure;
pub use locked_files::FileReport;
pub use outdated::{PinReport, outdated};
pub use proposal::Proposal;
pub use security::PendingUpgrade;
pub use survey::{Pin, Status, Update};
pub use update::{Updated, update};
