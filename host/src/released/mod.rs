//! Keeps every program that was written against the first release compiling.
//!
//! Nothing else in the crate uses this module, and the documentation hides it.
//! `tests/library/released_items.rs` names each item.

mod methods;
pub mod paths;
mod resolver;
mod solver;
