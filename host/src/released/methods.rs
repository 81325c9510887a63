//! Released functions and methods whose successors have another name or other arguments.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use serde_json::Value;
use underlay_plugin_api::FileChange;
use underlay_plugin_api::protocol::CacheCall;

use crate::Result;
use crate::basics::redact;
use crate::documents::package_file::{Document, Phase};
use crate::documents::scope::Scope;
use crate::hosting::invocation::cache_calls;
use crate::hosting::session::Settings;
use crate::loading::plugins::Plugins;
use crate::operations::locking::Locking;
use crate::operations::locking::joint::Joint;
use crate::operations::pins::{Addition, Proposal, Removal, Selector};
use crate::os::changes::{self, Durability};
use crate::os::scratch::Scratch;
use crate::systems::dry_run::DryRun;
use crate::systems::machine::Machine;
use crate::systems::target::TargetSystem;
use crate::transfer::cache::Location;
use crate::transfer::fetch::{Addresses, Fetcher};

pub fn apply(path: &Path, change: &FileChange) -> Result {
    changes::apply(path, change, Durability::Lasting)
}

pub fn replace_via(staging: &Path, path: &Path, mode: Option<u32>, contents: &mut dyn Read) -> Result {
    changes::replace_via(staging, path, mode, contents, Durability::Lasting)
}

/// With no plugin to say whose address it is, anything that may be a token is one.
fn every_token_folder() -> Vec<String> {
    Plugins::built_in().map(|plugins| plugins.all_token_folders()).unwrap_or_default()
}

pub fn without_credentials(url: &str) -> String {
    let addresses = Addresses::new(Vec::new(), Vec::new());
    addresses.learn_tokens(url, &every_token_folder());
    addresses.without_credentials(url)
}

pub fn redact(text: &str) -> Cow<'_, str> {
    redact::hide_tokens_in(every_token_folder());
    redact::redact(text)
}

impl Machine {
    pub fn new(settings: &Settings, dry_run: Option<DryRun>) -> Result<Self> {
        Self::open(settings.for_machine(&Plugins::built_in()?), TargetSystem::this_machine(), dry_run)
    }
}

impl Fetcher {
    pub fn new(settings: &Settings, location: Location, scratch: Arc<Scratch>) -> Result<Self> {
        let settings = settings.for_machine(&Plugins::built_in()?);
        Self::open(settings.network, location, settings.left_out, scratch)
    }

    pub fn serve(&self, call: CacheCall) -> Result<Value> {
        cache_calls::serve(self, call)
    }
}

impl Addresses {
    pub fn learn_from<'a>(&self, phases: impl IntoIterator<Item = &'a Phase>) {
        let token_folders = every_token_folder();
        for section in phases.into_iter().flat_map(|phase| phase.sections.values()) {
            self.learn_from_data(&section.data, &token_folders);
        }
    }
}

impl Scope<'_> {
    pub fn environment(&self, architecture: &str) -> Result<Vec<(String, String)>> {
        let mut target = TargetSystem::this_machine();
        target.architecture = architecture.into();
        self.variables_on(&target)
    }
}

impl Selector<'_> {
    pub fn add(&self, locking: &Locking, document: &Document) -> Result<Addition> {
        self.add_for(Joint::of_one(locking), document)
    }

    pub fn remove(&self, locking: &Locking, document: &Document) -> Result<Removal> {
        self.remove_for(Joint::of_one(locking), document)
    }
}

impl Proposal {
    pub fn write(&self, locking: &Locking, original: &Document) -> Result {
        self.write_for(Joint::of_one(locking), original)
    }
}
