//! Runs a build step's phases.

pub mod base;
mod locked;
pub mod reproducible;
mod step;

pub use locked::fetch;
pub(crate) use locked::fetch_files;
pub use step::install_step;
pub(crate) use step::install_with_real_times;
