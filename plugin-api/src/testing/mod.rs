//! A kit for a plugin's own tests: a host that records and does nothing, and a conformance check.

mod conformance;
mod recording;

pub use conformance::check_conformance;
pub use recording::RecordingHost;
