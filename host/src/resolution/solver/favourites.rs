//! The versions that the last lockfile or another platform chose, which the solver tries first.

use std::collections::{BTreeMap, HashMap};

use underlay_plugin_api::resolve::{Candidate, LockedPackage};

/// By the name of the package.
#[derive(Default)]
pub struct Favourites {
    pub locked: HashMap<String, Favourite>,
    /// The versions on another platform, whose builds are its own.
    pub of_peer: BTreeMap<String, String>,
}

pub struct Favourite {
    pub version: String,
    pub build: String,
}

impl Favourites {
    pub fn of<'a>(packages: impl IntoIterator<Item = &'a LockedPackage>) -> Self {
        let mut favourites = HashMap::new();
        for package in packages {
            let favourite =
                Favourite { version: package.version.clone(), build: package.values("build").concat() };
            favourites.insert(package.name.clone(), favourite);
        }
        Self { locked: favourites, of_peer: BTreeMap::new() }
    }

    pub fn with_peer<'a>(self, packages: impl Iterator<Item = &'a LockedPackage>) -> Self {
        Self {
            of_peer: packages.map(|package| (package.name.clone(), package.version.clone())).collect(),
            ..self
        }
    }

    pub fn peer_has(&self, package: &str, candidate: &Candidate) -> bool {
        self.of_peer.get(package) == Some(&candidate.version)
    }

    pub fn was_locked(&self, package: &str, candidate: &Candidate) -> bool {
        self.locked.get(package).is_some_and(|favourite| {
            candidate.version == favourite.version
                && (candidate.build.is_empty() || candidate.build == favourite.build)
        })
    }
}
