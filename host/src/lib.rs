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
//! | [`install`] | Runs phases and layers |
//! | [`services`] | Does everything that changes the machine |
//! | [`history`] | Records finished build steps, which [`reports`] read |

pub mod cli;
pub mod history;
pub mod install;
mod invocation;
pub mod limits;
pub mod package_file;
pub mod plugins;
pub mod reports;
pub mod scope;
pub mod services;
mod session;
pub mod shadowing;
pub mod text;
pub mod variables;
pub mod yaml;

pub use session::{Session, Settings};
pub use underlay_plugin_api::{Context, Error, Result};
