//! What the commands do.

pub mod build;
pub mod cells;
pub mod export;
pub mod import;
pub mod install;
pub mod locking;
pub mod pins;
pub mod reports;
