//! Runs a build step's phases.

pub mod base;
mod locked;
pub mod reproducible;
mod step;
mod summary;

pub use locked::fetch;
pub(crate) use locked::fetch_files;
pub use step::install_step;
pub(crate) use step::install_with_real_times;
pub(crate) use summary::print_summary;
