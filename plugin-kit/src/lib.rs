//! Tests a plugin against Underlay's own resolver and installer, without its binary and without the network.
//!
//! A [`Sandbox`] holds one plugin, a server, a package file and a temporary prefix. `docs/plugin-adapters.md`
//! and `docs/plugin-layers.md` teach its use. All of [`underlay_plugin_api::testing`] is here too.

#![deny(missing_docs)]

mod adapter_rules;
mod files;
mod layer_rules;
mod sandbox;
mod server;
mod site;
#[cfg(test)]
mod tests;
mod watch;

pub use files::archive;
pub use sandbox::Sandbox;
pub use underlay_plugin_api::testing::*;
