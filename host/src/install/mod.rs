//! Runs a build step's phases, or a checkout's layers.

pub(crate) mod capabilities;
pub mod checkout;
mod step;

pub use step::install_step;
