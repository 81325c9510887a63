//! Runs a build step's phases.

pub mod base;
mod locked;
mod step;

pub use locked::fetch;
pub use step::install_step;
