//! The installed packages, and which of them need which.

use std::collections::{BTreeMap, BTreeSet};

pub type Names = BTreeSet<String>;

#[derive(Default)]
pub struct Installed {
    pub version: String,
    /// The names that it stands for, beside its own.
    pub provides: Vec<String>,
    /// Each is met by any one of its names.
    pub needs: Vec<Vec<String>>,
    /// Whether it came for another's sake. `None` if the package manager does not say.
    pub is_automatic: Option<bool>,
}

pub struct Database {
    pub packages: BTreeMap<String, Installed>,
    providers: BTreeMap<String, Names>,
}

/// A package that stays, and one that it cannot do without.
pub struct Dependence {
    pub user: String,
    pub needed: String,
}

impl Database {
    pub fn new(packages: BTreeMap<String, Installed>) -> Self {
        let mut providers: BTreeMap<String, Names> = BTreeMap::new();
        for (name, package) in &packages {
            for provided in package.provides.iter().chain([name]) {
                providers.entry(provided.clone()).or_default().insert(name.clone());
            }
        }
        Self { packages, providers }
    }

    pub fn has(&self, name: &str) -> bool {
        self.packages.contains_key(name)
    }

    pub fn names(&self) -> Names {
        self.packages.keys().cloned().collect()
    }

    pub fn is_automatic(&self, name: &str) -> Option<bool> {
        self.packages.get(name)?.is_automatic
    }

    fn providers_of<'a>(&'a self, names: &'a [String]) -> impl Iterator<Item = &'a String> {
        names.iter().filter_map(|name| self.providers.get(name)).flatten()
    }

    /// The packages that provide `wanted`, and all that those lead to.
    pub fn closure(&self, wanted: &[String]) -> Names {
        let mut found = Names::new();
        let mut pending = Vec::from_iter(self.providers_of(wanted));
        while let Some(name) = pending.pop() {
            if found.insert(name.clone()) {
                pending.extend(self.packages[name].needs.iter().flat_map(|need| self.providers_of(need)));
            }
        }
        found
    }

    /// What would break without `leaving`.
    pub fn dependences_on(&self, leaving: &Names) -> Vec<Dependence> {
        let mut found = Vec::new();
        for (user, package) in self.packages.iter().filter(|(name, _)| !leaving.contains(*name)) {
            for need in &package.needs {
                if self.providers_of(need).all(|provider| leaving.contains(provider)) {
                    let needed = self.providers_of(need).next().cloned();
                    found.extend(needed.map(|needed| Dependence { user: user.clone(), needed }));
                }
            }
        }
        found
    }

    /// Takes out of `leaving` those that others need, and says why each stays.
    pub fn spare_needed(&self, leaving: &mut Names) -> Vec<Dependence> {
        let mut spared = Vec::new();
        loop {
            let dependences = self.dependences_on(leaving);
            if dependences.is_empty() {
                return spared;
            }
            spared.extend(dependences.into_iter().filter(|dependence| leaving.remove(&dependence.needed)));
        }
    }
}

pub fn in_words<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    Vec::from_iter(names.into_iter().map(|name| format!("`{name}`"))).join(", ")
}
