//! Gets index pages and artifacts, through the cache, the mirrors and the network.

mod addresses;
mod artifact;
mod checkout;
mod credentials;
mod directory;
mod link;
mod member;
mod page;
mod prefetch;
mod presence;
mod remote_file;
mod repositories;
mod revision;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

pub use addresses::Addresses;
pub use directory::{LeftOut, OUTPUT_MARK};
pub use prefetch::CONNECTIONS;
pub use presence::Hashed;

use underlay_plugin_api::Access;

use self::repositories::Repositories;
use crate::Result;
use crate::basics::sync::locked;
use crate::os::archive;
use crate::os::scratch::Scratch;
use crate::transfer::cache::{Cache, Location};
use crate::transfer::http::Http;
use crate::transfer::mirror::Mirror;

pub struct Fetcher {
    pub cache: Cache,
    pub addresses: Addresses,
    pub http: Http,
    pub(crate) repositories: Repositories,
    /// Whether it runs inside an image, where the paths of the package file mean nothing.
    pub(crate) is_inside_an_image: bool,
    left_out: LeftOut,
    scratch: Arc<Scratch>,
    turns: Mutex<HashMap<String, Arc<Mutex<()>>>>,
}

/// How addresses are reached.
#[derive(Default)]
pub struct Network {
    pub mirrors: Vec<Mirror>,
    pub fallback_mirrors: Vec<Mirror>,
    pub is_offline: bool,
}

impl Fetcher {
    pub(crate) fn open(
        network: Network,
        location: Location,
        left_out: LeftOut,
        scratch: Arc<Scratch>,
    ) -> Result<Self> {
        Ok(Self {
            cache: Cache::new(location, scratch.clone(), network.is_offline),
            addresses: Addresses::new(network.mirrors, network.fallback_mirrors),
            http: Http::from_environment(network.is_offline)?,
            repositories: Repositories::default(),
            is_inside_an_image: false,
            left_out,
            scratch,
            turns: Mutex::default(),
        })
    }

    /// One with the same cache and the user's settings, and nothing that this one has learnt from its target.
    pub(crate) fn sibling(&self) -> Result<Self> {
        let repositories = Repositories::default();
        if !self.repositories.allows_snapshots() {
            repositories.forbid_snapshots();
        }
        Ok(Self {
            cache: self.cache.clone(),
            addresses: self.addresses.with_the_same_mirrors(),
            http: Http::from_environment(self.http.is_offline())?,
            repositories,
            is_inside_an_image: self.is_inside_an_image,
            left_out: self.left_out.clone(),
            scratch: self.scratch.clone(),
            turns: Mutex::default(),
        })
    }

    /// A [sibling](Self::sibling) whose cache starts empty, and goes with this process.
    pub(crate) fn forgetful_sibling(&self) -> Result<Self> {
        let cache = Cache::new(Location::default(), self.scratch.clone(), self.http.is_offline());
        Ok(Self { cache, ..self.sibling()? })
    }

    /// Notes what an ecosystem's own settings say about its servers.
    pub(crate) fn learn_access(&self, ecosystem: &str, access: Access) {
        for (written, meant) in &access.aliases {
            self.addresses.learn_alias(written, meant);
        }
        self.http.routes.learn(ecosystem, access);
    }

    /// From now on, the servers that may have `url` are reached as that ecosystem's settings say.
    pub(crate) fn reach_as(&self, ecosystem: &str, url: &str) {
        if self.http.routes.knows(ecosystem) {
            let elsewhere =
                self.repositories.at_mirrors(url).into_iter().chain(self.repositories.at_snapshots(url));
            for place in elsewhere.chain([url.into()]).flat_map(|place| self.addresses.all(&place)) {
                self.http.routes.assign(&place, ecosystem);
            }
        }
    }

    /// A plain copy of a compressed file, or any other file itself.
    pub(crate) fn decompress(&self, path: &Path) -> Result<PathBuf> {
        if !archive::is_compressed(path)? {
            return Ok(path.into());
        }
        let plain = self.scratch.directory(None)?.join("plain");
        archive::decompress(path, &plain).map(|()| plain)
    }

    pub(crate) fn staging_directory(&self) -> Result<PathBuf> {
        self.scratch.directory(None)
    }

    /// Runs `work` while no other thread works on `key`, so that the second finds it in the cache.
    fn in_turn<T>(&self, key: &str, work: impl FnOnce() -> T) -> T {
        let turn = locked(&self.turns).entry(key.into()).or_default().clone();
        let _held = locked(&turn);
        work()
    }
}
