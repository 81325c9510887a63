//! Underlay checks, resolves, locks and installs the packages that one YAML file lists.

mod basics;
mod documents;
mod hosting;
mod interface;
mod loading;
mod operations;
mod os;
mod released;
mod resolution;
mod systems;
mod transfer;

pub use hosting::session::{Session, Settings};
pub use interface::cli;
#[doc(hidden)]
pub use released::paths::*;
pub use underlay_plugin_api::{Context, Error, Result};

/// Settings for a property test that tries the same cases on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
