//! Underlay checks, resolves, locks and installs the packages that one YAML file lists.
//!
//! Data flows one way through these modules:
//!
//! | Module | Job |
//! |---|---|
//! | [`cli`] | Parses flags, calls one operation, prints |
//! | [`package_file`] | Reads and validates the file, through [`text`] and [`yaml`] |
//! | [`scope`] | Answers what earlier phases declared, [`variables`] included |
//! | [`shadowing`] | Decides which plugins run |
//! | [`plugins`] | Finds, loads and calls them |
//! | [`resolver`] | Chooses every package, for a [`lockfile`] |
//! | [`pins`] | Finds and mends stale pins, through [`edit`] |
//! | [`install`] | Runs phases and layers |
//! | [`fetch`] | Gets indexes and artifacts, through the [`cache`] |
//! | [`services`] | Does everything that changes the machine |
//! | [`history`] | Records finished build steps, which [`reports`] read |

pub mod cache;
pub mod cells;
pub mod cli;
pub mod edit;
pub mod fetch;
pub mod history;
pub mod install;
mod invocation;
pub mod limits;
pub mod lockfile;
pub mod package_file;
pub mod pins;
pub mod plugins;
pub mod reports;
pub mod resolver;
pub mod scope;
pub mod services;
mod session;
pub mod shadowing;
pub mod text;
pub mod variables;
pub mod yaml;

pub use session::{Session, Settings};
pub use underlay_plugin_api::{Context, Error, Result};

/// Settings for a property test that tries the same cases on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
