//! What the lockfile keeps about the image that a platform was locked for.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};
use underlay_plugin_api::resolve::Inventory;

use crate::Result;
use crate::transfer::image::Digest;
use crate::transfer::image::reference::Reference;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LockedBase {
    /// As the package file or `--base` wrote it.
    pub reference: String,
    /// That of the index, if the image has one. A root directory has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub digest: Option<Digest>,
    /// The steps in its history. With these, a lockfile can be judged fresh without the image.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub installed_steps: Vec<String>,
    /// Its packages by ecosystem, unless an environment has them as its whole base.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub packages: BTreeMap<String, Inventory>,
}

impl LockedBase {
    pub fn parsed_reference(&self) -> Result<Reference> {
        self.reference.parse()
    }

    pub fn is(&self, reference: &Reference) -> bool {
        self.parsed_reference().is_ok_and(|own| own == *reference)
    }
}

impl fmt::Display for LockedBase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "`{}`", self.reference)?;
        self.digest.iter().try_for_each(|digest| write!(f, " ({digest})"))
    }
}
