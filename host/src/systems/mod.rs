//! The two systems of a run: the machine that underlay runs on, and the target that packages are for.

pub mod base;
pub mod binary;
pub mod checkouts;
pub mod dry_run;
pub mod engine;
pub mod image;
pub mod journal;
mod links;
pub mod machine;
pub mod root;
pub mod target;
