//! The two ways in: the command line, and the library.

pub mod cli;
pub mod embedding;
pub mod project;
