//! Underlay checks, resolves, locks and installs the packages that one YAML file lists.
//!
//! ```no_run
//! use underlay::{Project, Session, Settings};
//!
//! let session = Session::open(&Settings::default(), None)?;
//! let project = Project::open(&session, "packages.yml")?;
//! for package in project.lock()? {
//!     println!("{} {}", package.name, package.version);
//! }
//! for step in project.steps() {
//!     project.install_locked(step)?;
//! }
//! # Ok::<(), underlay::Error>(())
//! ```
//!
//! | To | Call |
//! |---|---|
//! | Open | [`Session::open`], or [`Session::open_for`] another [`TargetSystem`] |
//! | Check | [`Project::open`], [`Project::warnings`] |
//! | Lock | [`Project::lock`], [`Project::upgrade`], [`Project::upgrade_base`] |
//! | Install | [`Project::install`], [`Project::install_locked`] |
//! | Inspect | [`Project::steps`], [`Project::locked_packages`], [`Project::conflicts`] |
//!
//! A failure is an [`Error`], whose [`ErrorKind`] tells an outage from a mistake. Progress and warnings go
//! to the `tracing` crate. To change Underlay itself, start at `docs/architecture.md`.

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

pub use basics::platform::Platform;
pub use documents::history::Naming as HistoryNaming;
pub use hosting::session::{Session, Settings};
pub use interface::cli;
#[doc(hidden)]
pub use interface::embedding;
pub use interface::project::{Package, Project};
#[doc(hidden)]
pub use released::paths::*;
pub use resolution::conflict::{Conflict, ConflictKind, Party};
pub use systems::dry_run::{Action, DryRun};
pub use systems::target::TargetSystem;
pub use transfer::mirror::Mirror;
pub use underlay_plugin_api::{Context, Error, ErrorKind, Result};

/// Settings for a property test that tries the same cases on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
