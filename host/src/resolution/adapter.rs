//! The host's end of a repository that an adapter has opened.

use serde::de::DeserializeOwned;
use serde_json::Value;
use underlay_plugin_api::protocol::{AdapterCall, PluginCall, encode};
use underlay_plugin_api::resolve::{
    Candidate, Description, Equipped, Opened, Relations, Request, Review, SharedRelations,
};

use crate::Result;
use crate::hosting::invocation::Invocation;
use crate::loading::plugins::Plugin;
use crate::resolution::ids::Position;
use crate::resolution::solver::{Catalog, one_by_one};

pub struct OpenAdapter<'a> {
    looking: Invocation<'a>,
    plugin: &'a Plugin,
    handle: u64,
}

impl<'a> OpenAdapter<'a> {
    pub fn open(
        looking: Invocation<'a>,
        plugin: &'a Plugin,
        request: &Request<&Value>,
    ) -> Result<(Self, Opened)> {
        let (handle, opened) =
            looking.ask(plugin, PluginCall::Adapter(AdapterCall::Open { request: encode(request)? }))?;
        Ok((Self { looking, plugin, handle }, opened))
    }

    fn ask<T: DeserializeOwned>(&self, call: AdapterCall) -> Result<T> {
        self.looking.ask(self.plugin, PluginCall::Adapter(call))
    }

    pub fn describe(&self, name: &str, position: Position) -> Result<Description> {
        self.ask(AdapterCall::Describe { handle: self.handle, name: name.into(), index: position.0 })
    }

    pub fn inquire(&self, equipped: Vec<Equipped>) -> Result<Option<Opened>> {
        self.ask(AdapterCall::Inquire { handle: self.handle, equipped })
    }

    pub fn review<'n>(&self, chosen: impl Iterator<Item = (&'n String, Position)>) -> Result<Review> {
        let picks = chosen.map(|(name, position)| (name.clone(), position.0)).collect();
        self.ask(AdapterCall::Review { handle: self.handle, picks })
    }
}

impl Catalog for OpenAdapter<'_> {
    fn candidates(&self, name: &str) -> Result<Vec<Candidate>> {
        self.ask(AdapterCall::Candidates { handle: self.handle, name: name.into() })
    }

    fn relations(&self, name: &str, index: usize) -> Result<Relations> {
        self.ask(AdapterCall::Relations { handle: self.handle, name: name.into(), index })
    }

    fn shared_relations(&self, name: &str, indices: &[usize]) -> Result<SharedRelations> {
        if !self.plugin.knows_api_1_4() {
            return one_by_one(self, name, indices);
        }
        self.ask(AdapterCall::SharedRelations {
            handle: self.handle,
            name: name.into(),
            indices: indices.into(),
        })
    }
}

impl Drop for OpenAdapter<'_> {
    fn drop(&mut self) {
        // This only frees memory.
        let _ = self.ask::<()>(AdapterCall::Close { handle: self.handle });
    }
}
