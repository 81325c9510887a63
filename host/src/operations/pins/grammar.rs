//! Asks an ecosystem's adapter how its packages and pins are written, which the host does not know.

use serde::de::DeserializeOwned;
use serde_json::Value;
use underlay_plugin_api::Shape;
use underlay_plugin_api::protocol::{AdapterCall, PluginCall};
use underlay_plugin_api::resolve::{Addition, Candidate};

use crate::basics::words;
use crate::documents::scope::Scope;
use crate::hosting::invocation::Invocation;
use crate::hosting::session::Session;
use crate::loading::plugins::Plugin;
use crate::{Error, Result};

pub struct Grammar<'a> {
    session: &'a Session,
    plugin: &'a Plugin,
}

impl<'a> Grammar<'a> {
    pub fn of(session: &'a Session, ecosystem: &str) -> Result<Self> {
        let plugin = session.plugins.adapter_of(ecosystem).ok_or_else(|| {
            let known = words::quoted_list(
                session.plugins.adapters().map(|(key, _)| key).filter(|key| has_list(session, key)),
            );
            Error::not_found(format!("No plugin resolves `{ecosystem}` packages"))
                .hint(format!("The ecosystems are {known}."))
        })?;
        Ok(Self { session, plugin })
    }

    /// The same for `add` and `remove`, which edit the section's `packages`.
    pub fn of_list(session: &'a Session, ecosystem: &str) -> Result<Self> {
        let grammar = Self::of(session, ecosystem)?;
        if has_list(session, ecosystem) {
            return Ok(grammar);
        }
        Err(Error::bad_input(format!("A `{ecosystem}` section has no list of packages"))
            .hint("Edit its phase in the package file, and run `underlay lock`."))
    }

    fn ask<T: DeserializeOwned>(&self, call: AdapterCall) -> Result<T> {
        Invocation::looking(self.session, &Scope::default(), ".".as_ref())
            .ask(self.plugin, PluginCall::Adapter(call))
    }

    /// Finds the name in `NAME[SPEC]`.
    pub fn split(&self, text: &str) -> Result<Addition> {
        if self.plugin.is_of_api_1_0() {
            return Ok(Addition::split_as_in_api_1_0(text));
        }
        self.ask(AdapterCall::SplitAddition { text: text.into() })
    }

    /// The item of `packages` for a name and a spec as they were typed.
    pub fn entry(&self, name: &str, spec: Option<String>) -> Result<Value> {
        self.ask(AdapterCall::Entry { name: name.into(), spec })
    }

    /// The item that `add` writes.
    pub fn pinned_entry(&self, addition: &Addition, chosen: &Candidate) -> Result<Value> {
        if !self.plugin.is_of_api_1_0() {
            self.ask(AdapterCall::PinAddition { addition: addition.clone(), chosen: chosen.clone() })
        } else if addition.has_wildcard() {
            self.entry(&addition.name, addition.spec.clone())
        } else {
            self.repin(self.entry(&addition.name, addition.spec_to_repin_in_api_1_0())?, chosen)
        }
    }

    /// An item, changed to pin `candidate` in the style that it has.
    pub fn repin(&self, entry: Value, candidate: &Candidate) -> Result<Value> {
        self.ask(AdapterCall::Repin { entry, candidate: candidate.clone() })
    }

    /// The same for the candidates of several platforms. `None` unless they differ, and one pin can name them all.
    pub fn repin_for_all(&self, entry: Value, candidates: Vec<Candidate>) -> Result<Option<Value>> {
        let is_one_version = candidates.iter().all(|candidate| candidate.version == candidates[0].version);
        if is_one_version || !self.plugin.knows_api_1_5() {
            return Ok(None);
        }
        self.ask(AdapterCall::RepinForAll { entry, candidates })
    }
}

fn has_list(session: &Session, key: &str) -> bool {
    match session.plugins.definer_of(key).and_then(Plugin::section_shape) {
        Some(Shape::Record { fields }) => fields.iter().any(|field| field.name == "packages"),
        _ => true,
    }
}
