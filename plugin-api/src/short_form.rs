//! What a plugin is shown of a file in the short form.

use serde_json::{Map, Value};

/// The sections of a short-form file whose steps come before this plugin's. Since API 1.7.
#[derive(Clone, Debug, Default)]
pub struct EarlierSections(Map<String, Value>);

impl EarlierSections {
    /// From each section's key and its data, in which every scalar is text.
    pub fn new(sections: Map<String, Value>) -> Self {
        Self(sections)
    }

    /// The names that a section lists for its main environment. A cell's do not count.
    pub fn packages_of(&self, key: &str) -> Vec<&str> {
        let section = self.0.get(key).filter(|section| section["cell"].is_null());
        let packages = section.and_then(|section| section["packages"].as_array());
        packages.into_iter().flatten().filter_map(|package| package["name"].as_str()).collect()
    }
}
