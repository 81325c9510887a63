//! Runs a build step's phases, or a checkout's layers.

pub(crate) mod capabilities;
pub mod checkout;
mod locked;
mod step;

pub use locked::fetch;
pub use step::install_step;
