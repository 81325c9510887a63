//! Runs a build step's phases.

pub mod base;
mod head_starts;
mod locked;
mod offers;
mod phases;
pub mod reproducible;
mod solutions;
mod source;
mod step;
mod summary;
mod whole_file;

pub use locked::fetch;
pub(crate) use locked::fetch_files;
pub use step::install_step;
pub(crate) use step::install_with_real_times;
pub(crate) use summary::print_summary;
pub(crate) use whole_file::install_pending;
