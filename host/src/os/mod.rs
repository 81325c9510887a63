//! Files, processes and signals.

pub mod archive;
pub mod backdating;
pub mod changes;
pub mod command;
pub mod confinement;
mod family;
pub mod files;
pub mod git;
pub mod interrupt;
pub mod progress;
pub mod scratch;
pub mod staged;
pub mod unpack;
