//! The versions that the last lockfile chose, which the solver tries first.

use std::collections::HashMap;

use underlay_plugin_api::resolve::{Candidate, LockedPackage};

/// By the name of the package.
#[derive(Default)]
pub struct Favourites(pub HashMap<String, Favourite>);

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
        Self(favourites)
    }

    pub fn include(&self, package: &str, candidate: &Candidate) -> bool {
        self.0.get(package).is_some_and(|favourite| {
            candidate.version == favourite.version
                && (candidate.build.is_empty() || candidate.build == favourite.build)
        })
    }
}
