//! A kit for a plugin's own tests: a host that records and does nothing, and a conformance check.

mod conformance;
mod fuzz;
mod recording;

pub use conformance::check_conformance;
pub use fuzz::fuzz;
pub use recording::RecordingHost;
