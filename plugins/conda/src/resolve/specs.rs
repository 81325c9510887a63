//! The match specs of all records. Few differ, so each has a number and is parsed once.

use std::sync::{Arc, OnceLock};

use indexmap::IndexMap;
use rattler_conda_types::{MatchSpec, ParseMatchSpecOptions};
use rustc_hash::FxBuildHasher;
use underlay_plugin_api::{Error, Result};

use super::record::name_of;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SpecId(u32);

#[derive(Default)]
pub struct Specs(IndexMap<Box<str>, Spec, FxBuildHasher>);

struct Spec {
    name: Arc<str>,
    parsed: OnceLock<Result<Arc<MatchSpec>>>,
}

impl Specs {
    pub fn id_of(&mut self, text: &str) -> SpecId {
        let position = self.0.get_index_of(text).unwrap_or_else(|| {
            let spec = Spec { name: name_of(text).to_lowercase().into(), parsed: OnceLock::new() };
            self.0.insert_full(text.into(), spec).0
        });
        SpecId(position as u32)
    }

    pub fn text(&self, id: SpecId) -> &str {
        self.0.get_index(id.0 as usize).map_or("", |(text, _)| text)
    }

    /// The package that it is about.
    pub fn name(&self, id: SpecId) -> &Arc<str> {
        &self.0[id.0 as usize].name
    }

    pub fn parsed(&self, id: SpecId) -> Result<Arc<MatchSpec>> {
        let text = self.text(id);
        let parse = || {
            let options =
                ParseMatchSpecOptions::lenient().with_conditionals(true).with_extras(true).with_flags(true);
            MatchSpec::from_str(text, options).map(Arc::new).map_err(|cause| {
                Error::bad_input(format!("`{text}` is not a valid conda spec")).because(cause)
            })
        };
        self.0[id.0 as usize].parsed.get_or_init(parse).clone()
    }
}
