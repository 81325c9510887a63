//! The host's end of a repository that an adapter has opened.

use serde::de::DeserializeOwned;
use serde_json::Value;
use underlay_plugin_api::protocol::{AdapterCall, PluginCall, encode};
use underlay_plugin_api::resolve::{
    Candidate, Description, Equipped, Opened, Relations, Request, Review, SharedRelations,
};

use crate::Result;
use crate::documents::lockfile::environment_name;
use crate::hosting::invocation::Invocation;
use crate::loading::plugins::Plugin;
use crate::os::progress::Task;
use crate::resolution::ids::Position;
use crate::resolution::solver::{Catalog, one_by_one};

pub struct OpenAdapter<'a> {
    looking: Invocation<'a>,
    plugin: &'a Plugin,
    handle: u64,
    task: Task,
}

impl<'a> OpenAdapter<'a> {
    pub fn open(
        looking: Invocation<'a>,
        plugin: &'a Plugin,
        request: &Request<&Value>,
    ) -> Result<(Self, Opened)> {
        let name = environment_name(plugin.section_key().unwrap_or(plugin.name()), request.cell.as_deref());
        let task = Task::start(format_args!("Resolving {name}"));
        task.show(|| "reading the indexes");
        let (handle, opened) =
            looking.ask(plugin, PluginCall::Adapter(AdapterCall::Open { request: encode(request)? }))?;
        Ok((Self { looking, plugin, handle, task }, opened))
    }

    fn ask<T: DeserializeOwned>(&self, call: AdapterCall) -> Result<T> {
        self.looking.ask(self.plugin, PluginCall::Adapter(call))
    }

    pub fn describe(&self, name: &str, position: Position) -> Result<Description> {
        self.task.show(|| name);
        self.ask(AdapterCall::Describe { handle: self.handle, name: name.into(), index: position.0 })
    }

    pub fn inquire(&self, equipped: Vec<Equipped>) -> Result<Option<Opened>> {
        self.task.show(|| "asking source packages what they need");
        self.ask(AdapterCall::Inquire { handle: self.handle, equipped })
    }

    pub fn review<'n>(&self, chosen: impl Iterator<Item = (&'n String, Position)>) -> Result<Review> {
        let picks = chosen.map(|(name, position)| (name.clone(), position.0)).collect();
        self.ask(AdapterCall::Review { handle: self.handle, picks })
    }
}

impl Catalog for OpenAdapter<'_> {
    fn candidates(&self, name: &str) -> Result<Vec<Candidate>> {
        self.task.show(|| name);
        self.ask(AdapterCall::Candidates { handle: self.handle, name: name.into() })
    }

    fn relations(&self, name: &str, index: usize) -> Result<Relations> {
        self.ask(AdapterCall::Relations { handle: self.handle, name: name.into(), index })
    }

    fn similar_names(&self, name: &str) -> Result<Vec<String>> {
        if !self.plugin.knows_api_1_7() {
            return Ok(Vec::new());
        }
        self.ask(AdapterCall::SimilarNames { handle: self.handle, name: name.into() })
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
