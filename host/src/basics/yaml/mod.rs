//! YAML in and out. No other module names a YAML crate.

mod node;
mod parse;
mod write;

use underlay_plugin_api::ErrorKind;

pub use node::{Kind, Node, Position, Span, Style};
pub use parse::{SyntaxError, parse};
pub use write::{flow_scalar, quoted, scalar, to_compact_string, to_string};

/// Reads a document that we wrote ourselves, where positions and spellings do not matter.
pub fn from_str<T: serde::de::DeserializeOwned>(text: &str) -> crate::Result<T> {
    serde_yaml::from_str(text).map_err(|error| crate::Error::from(error).of_kind(ErrorKind::BadInput))
}
