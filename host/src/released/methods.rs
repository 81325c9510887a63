//! Released functions and methods whose successors have another name or other arguments.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use serde_json::Value;
use underlay_plugin_api::FileChange;
use underlay_plugin_api::protocol::CacheCall;

use crate::Result;
use crate::documents::package_file::Phase;
use crate::hosting::invocation::cache_calls;
use crate::hosting::session::Settings;
use crate::os::changes::{self, Durability};
use crate::os::scratch::Scratch;
use crate::systems::dry_run::DryRun;
use crate::systems::machine::Machine;
use crate::transfer::cache::Location;
use crate::transfer::fetch::{Addresses, Fetcher};

pub fn apply(path: &Path, change: &FileChange) -> Result {
    changes::apply(path, change, Durability::Lasting)
}

pub fn replace_via(staging: &Path, path: &Path, mode: Option<u32>, contents: &mut dyn Read) -> Result {
    changes::replace_via(staging, path, mode, contents, Durability::Lasting)
}

impl Machine {
    pub fn new(settings: &Settings, dry_run: Option<DryRun>) -> Result<Self> {
        Self::open(settings.for_machine(), dry_run)
    }
}

impl Fetcher {
    pub fn new(settings: &Settings, location: Location, scratch: Arc<Scratch>) -> Result<Self> {
        Self::open(settings.for_machine().network, location, scratch)
    }

    pub fn serve(&self, call: CacheCall) -> Result<Value> {
        cache_calls::serve(self, call)
    }
}

impl Addresses {
    pub fn learn_from<'a>(&self, phases: impl IntoIterator<Item = &'a Phase>) {
        for section in phases.into_iter().flat_map(|phase| phase.sections.values()) {
            self.learn_from_data(&section.data);
        }
    }
}
