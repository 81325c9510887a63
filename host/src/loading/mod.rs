//! Finds and loads the plugins, and decides which of them run.

pub mod plugins;
pub mod shadowing;
