//! Gets index pages and artifacts, through the cache, the mirrors and the network.

mod addresses;
mod artifact;
mod credentials;
mod member;
mod page;
mod prefetch;
mod remote_file;
mod tree;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

pub use addresses::Addresses;
pub use credentials::without_credentials;
use serde_json::Value;
use underlay_plugin_api::protocol::{CacheCall, encode};

use crate::cache::{Cache, Location};
use crate::services::http::Http;
use crate::services::{Scratch, archive, locked};
use crate::{Result, Settings};

pub struct Fetcher {
    pub cache: Cache,
    pub addresses: Addresses,
    pub http: Http,
    scratch: Arc<Scratch>,
    turns: Mutex<HashMap<String, Arc<Mutex<()>>>>,
}

impl Fetcher {
    pub fn new(settings: &Settings, location: Location, scratch: Arc<Scratch>) -> Result<Self> {
        Ok(Self {
            cache: Cache::new(location, scratch.clone(), settings.is_offline),
            addresses: Addresses::new(settings.mirrors.clone(), settings.fallback_mirrors.clone()),
            http: Http::from_environment(settings.is_offline)?,
            scratch,
            turns: Mutex::default(),
        })
    }

    /// Answers a plugin.
    pub fn serve(&self, call: CacheCall) -> Result<Value> {
        match call {
            CacheCall::Page { url, accept } => encode(self.page(&url, &accept)?),
            CacheCall::Decompress { path } => encode(self.decompress(&path)?),
            CacheCall::Pin { artifact } => encode(self.pin(&artifact)?),
            CacheCall::Artifacts { artifacts } => encode(self.artifacts(&artifacts)?),
            CacheCall::ReadMember { archive, pattern } => encode(self.read_member(&archive, &pattern)?),
            CacheCall::Recall { key } => Ok(self.cache.recall(&key).unwrap_or_default()),
            CacheCall::Remember { entries, seconds } => {
                let lifetime = seconds.map(Duration::from_secs);
                entries
                    .iter()
                    .try_for_each(|(key, value)| self.cache.remember(key, value, lifetime))
                    .and_then(encode)
            }
            CacheCall::Stored { key } => encode(self.cache.stored(&key)?),
            CacheCall::Store { key, file } => self.cache.store(&key, &file).map(|_| Value::Null),
            CacheCall::Directory { name } => encode(self.cache.directory(&name)?),
        }
    }

    fn decompress(&self, path: &Path) -> Result<PathBuf> {
        if !archive::is_compressed(path)? {
            return Ok(path.into());
        }
        let plain = self.scratch.directory(None)?.join("plain");
        archive::decompress(path, &plain).map(|()| plain)
    }

    /// Runs `work` while no other thread works on `key`, so that the second finds it in the cache.
    fn in_turn<T>(&self, key: &str, work: impl FnOnce() -> T) -> T {
        let turn = locked(&self.turns).entry(key.into()).or_default().clone();
        let _held = locked(&turn);
        work()
    }
}
