//! Write an installer plugin for Underlay.
//!
//! A plugin is a `cdylib` that builds one [`Plugin`] and hands it to [`export_plugin!`]. It takes
//! one or more roles:
//!
//! | Role | Job |
//! |---|---|
//! | [`SectionInstaller`] | Checks and installs one section of the package file |
//! | [`SourceLayer`] | Installs a source checkout by one kind of recipe |
//! | [`SourceAdapter`](resolve::SourceAdapter) | Resolves, locks and updates the packages of its section |
//! | [`Provider`] | Does a piece of work that other plugins ask for by capability |
//! | [`Importer`](import::Importer) | Reads other tools' files and commands as a section |
//! | [`Exporter`](export::Exporter) | Writes locked packages in another tool's format |
//!
//! A plugin changes the machine only through its [`Host`], which gives it dry runs, mirrors and
//! retries. It reads through the host too, since the [target](Host::on_target) that packages are
//! chosen for need not be the [machine](Host::on_machine) that it runs on.
//!
//! [`abi`] and [`protocol`] are the boundary itself, and an author needs neither.

#![deny(missing_docs)]

pub mod abi;
mod access;
mod actions;
pub mod automatic;
pub mod build_system;
mod cache;
mod checkout;
pub mod conventions;
mod error;
pub mod export;
mod host;
pub mod import;
pub mod missing;
mod parallel;
mod plugin;
pub mod protocol;
mod report;
pub mod resolve;
mod roles;
mod shape;
mod short_form;
#[cfg(feature = "testing")]
pub mod testing;
mod time;
mod view;

pub use access::{Access, Login, ProxyRule};
pub use actions::{Command, Download, FileChange, Output};
pub use cache::Page;
pub use checkout::{Checkout, Stage};
pub use error::{Context, Error, ErrorKind, Result};
pub use host::{Host, Target};
pub use parallel::{cores, in_parallel};
pub use plugin::{Layer, Plugin};
pub use report::{Domain, Entry, Need, Place, Problem, Report, Severity, Unless};
pub use roles::{InstalledPackage, Offer, Provider, SectionInstaller, SourceLayer};
pub use serde_json::{Value, json};
pub use shape::{Choice, Field, Presence, Shape};
pub use short_form::EarlierSections;
pub use time::Time;
pub use view::{FileInfo, View};

/// The version of this API. A host loads any plugin of the same major version.
pub const API_VERSION: &str = env!("CARGO_PKG_VERSION");

/// Compiles the guide's code, and runs its test.
#[cfg(all(doctest, feature = "testing"))]
#[doc = include_str!("../../docs/plugins.md")]
#[doc = include_str!("../../docs/plugin-adapters.md")]
#[doc = include_str!("../../docs/plugin-layers.md")]
struct Guide;
