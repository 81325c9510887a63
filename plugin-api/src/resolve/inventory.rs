//! What a base image holds of one ecosystem, for its bill of materials. Since API 1.5.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The packages that are installed on the target.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Inventory {
    /// As in [`Opened::purl_type`](super::Opened::purl_type).
    pub purl_type: String,
    /// By name.
    pub versions: BTreeMap<String, String>,
}

impl Inventory {
    /// An inventory with these parts.
    pub fn new(purl_type: impl Into<String>, versions: BTreeMap<String, String>) -> Self {
        Self { purl_type: purl_type.into(), versions }
    }
}
