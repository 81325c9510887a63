//! What a checkout has done to the installed packages, and how that is done and undone.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use underlay_plugin_api::{Error, Host, Result};

use crate::database::{Database, Names, in_words};
use crate::format::{Change, Family, Product};

#[derive(Serialize, Deserialize)]
pub struct Receipt {
    family: Family,
    /// The version of each package that the checkout has installed, or is about to.
    packages: BTreeMap<String, String>,
    /// Those that came as their dependencies.
    brought: Names,
    /// Those that had to make way.
    replaced: BTreeMap<String, Former>,
    /// Until the packages are installed.
    pending: Option<Pending>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Former {
    version: String,
    is_automatic: bool,
}

#[derive(Serialize, Deserialize)]
struct Pending {
    products: Vec<Product>,
    before: BTreeMap<String, Former>,
    was_interrupted: bool,
}

impl Receipt {
    pub fn new(family: Family) -> Self {
        Self {
            family,
            packages: BTreeMap::new(),
            brought: Names::new(),
            replaced: BTreeMap::new(),
            pending: None,
        }
    }

    /// Picks up after a run that was killed, and says whether the package manager was.
    pub fn recover(&mut self, host: &Host) -> Result<bool> {
        let format = self.family.format();
        let is_new =
            |name: &str| self.pending.as_ref().is_some_and(|pending| !pending.before.contains_key(name));
        let is_ours = |name: &str| self.packages.contains_key(name) || self.brought.contains(name);
        let was_interrupted = format
            .mend(host, &|name| (is_ours(name) || is_new(name)) && !self.replaced.contains_key(name))?;
        if self.pending.is_some() {
            let arrived = self.note_changes(&format.database(host)?);
            if was_interrupted && !arrived.is_empty() {
                format.mark_automatic(host, &arrived)?;
            }
        }
        Ok(was_interrupted)
    }

    /// Notes what is about to be installed, and says what that replaces.
    pub fn plan(&mut self, host: &Host, products: Vec<Product>, was_interrupted: bool) -> Result {
        let database = self.family.format().database(host)?;
        self.forget_what_others_took_over(host, &database);
        let before = BTreeMap::from_iter(database.packages.iter().map(|(name, package)| {
            let is_automatic = package.is_automatic == Some(true);
            (name.clone(), Former { version: package.version.clone(), is_automatic })
        }));
        for Product { name, version, .. } in &products {
            let is_ours =
                self.packages.insert(name.clone(), version.clone()).is_some() || self.brought.remove(name);
            if let Some(former) = before.get(name).filter(|_| !is_ours) {
                host.warn(format!(
                    "This replaces the installed package `{name}` {}. `uninstall-repo` puts the distribution's back, \
                     if it has one",
                    former.version
                ));
                self.replaced.insert(name.clone(), former.clone());
            }
        }
        let was_interrupted =
            was_interrupted || self.pending.as_ref().is_some_and(|earlier| earlier.was_interrupted);
        self.pending = Some(Pending { products, before, was_interrupted });
        Ok(())
    }

    pub fn complete(mut self, host: &Host) -> Result<Self> {
        let Some(pending) = &self.pending else { return Ok(self) };
        let format = self.family.format();
        let database = format.database(host)?;
        let built = Names::from_iter(pending.products.iter().map(|product| product.name.clone()));
        let unbuilt = &self.names() - &built;
        let to_restore =
            Names::from_iter(unbuilt.iter().filter(|name| self.replaced.contains_key(*name)).cloned());

        // The last build's other packages are about to be replaced, so their needs do not count.
        let mut leaving = &self.names() - &to_restore;
        for dependence in
            database.spare_needed(&mut leaving).iter().filter(|each| unbuilt.contains(&each.needed))
        {
            if !built.contains(&dependence.user) {
                host.warn(format!(
                    "The recipe no longer makes `{}`. It stays, since `{}` needs it",
                    dependence.needed, dependence.user
                ));
                continue;
            }
            leaving.insert(dependence.needed.clone());
        }
        let stale =
            Names::from_iter(leaving.intersection(&unbuilt).filter(|name| database.has(name)).cloned());
        if !stale.is_empty() {
            host.info(format!("Removing {}, which the recipe no longer makes", in_words(&stale)));
        }
        format.install(
            host,
            &Change { products: &pending.products, stale: &stale, was_interrupted: pending.was_interrupted },
        )?;

        let database = format.database(host)?;
        self.note_changes(&database);
        self.note_displaced(&database);
        self.pending = None;
        let restored = self.restore(host, &to_restore, &Names::new())?;
        self.packages.retain(|name, _| database.has(name) && !restored.contains(name));
        self.remove_with_orphans(host, Names::new())?;
        Ok(self)
    }

    pub fn uninstall(mut self, host: &Host) -> Result {
        let format = self.family.format();
        self.recover(host)?;
        let database = format.database(host)?;
        self.forget_what_others_took_over(host, &database);
        let ours = self.names();
        let replaced = Names::from_iter(self.replaced.keys().cloned());
        self.refuse_if_needed(&database, &(&ours - &replaced))?;

        let restored = self.restore(host, &replaced, &(&ours - &replaced))?;
        for name in (&(&replaced - &restored) - &ours).iter().filter(|name| !database.has(name)) {
            host.warn(format!(
                "`{name}` had to make way for the checkout, and no repository has it to put back"
            ));
        }
        let leaving = &ours - &restored;
        self.refuse_if_needed(&format.database(host)?, &leaving)?;
        self.remove_with_orphans(host, leaving)
    }

    fn names(&self) -> Names {
        self.packages.keys().cloned().collect()
    }

    /// Notes the dependencies that have come since the plan was made, and returns them.
    fn note_changes(&mut self, database: &Database) -> Names {
        let Some(pending) = &self.pending else { return Names::new() };
        let reached = database.closure(&Vec::from_iter(self.names()));
        let mut arrived = &database.names() - &self.names();
        arrived.retain(|name| {
            !pending.before.contains_key(name)
                && (reached.contains(name) || database.is_automatic(name) == Some(true))
        });
        self.brought.extend(arrived.iter().cloned());
        arrived
    }

    /// Notes the packages that a conflict has removed.
    fn note_displaced(&mut self, database: &Database) {
        for (name, former) in self.pending.iter().flat_map(|pending| &pending.before) {
            if !database.has(name) && !self.packages.contains_key(name) && !self.brought.contains(name) {
                self.replaced.insert(name.clone(), former.clone());
            }
        }
    }

    /// An upgrade or another checkout may have replaced one of ours since, and a failed run may never have installed it.
    fn forget_what_others_took_over(&mut self, host: &Host, database: &Database) {
        for (name, version) in self.packages.clone() {
            let Some(now) = database.packages.get(&name).filter(|now| now.version != version) else {
                continue;
            };
            let is_still_former =
                self.replaced.get(&name).is_some_and(|former| former.version == now.version);
            // While an install is pending, it may be the last build's.
            if self.pending.is_none() || is_still_former {
                host.info(format!("`{name}` {} is not this checkout's build", now.version));
                self.packages.remove(&name);
                self.replaced.remove(&name);
            }
        }
    }

    fn refuse_if_needed(&self, database: &Database, leaving: &Names) -> Result {
        let mut dependences = database.dependences_on(leaving);
        dependences
            .retain(|each| !self.packages.contains_key(&each.user) && !self.brought.contains(&each.user));
        if dependences.is_empty() {
            return Ok(());
        }
        let error = Error::new("Other packages depend on the checkout's").hint("Remove those first.");
        Err(dependences
            .iter()
            .fold(error, |error, each| error.because(format!("`{}` needs `{}`", each.user, each.needed))))
    }

    /// Puts back those of `names` that the repositories have, and returns them.
    fn restore(&mut self, host: &Host, names: &Names, disposable: &Names) -> Result<Names> {
        if names.is_empty() {
            return Ok(Names::new());
        }
        let format = self.family.format();
        let formers = self.replaced.iter().filter(|(name, _)| names.contains(*name));
        let versions = Vec::from_iter(formers.map(|(name, former)| (name.as_str(), former.version.as_str())));
        let restored = format.restore(host, &versions, disposable)?;
        let mut automatic = Names::new();
        for name in &restored {
            host.info(format!("The distribution's `{name}` is put back"));
            automatic.extend(
                self.replaced.remove(name).filter(|former| former.is_automatic).map(|_| name.clone()),
            );
        }
        if !automatic.is_empty() {
            format.mark_automatic(host, &automatic)?;
        }
        Ok(restored)
    }

    /// Removes `packages`, and what was brought and is not needed without them.
    fn remove_with_orphans(&mut self, host: &Host, packages: Names) -> Result {
        let format = self.family.format();
        let database = format.database(host)?;
        let (asked_for, brought): (Names, Names) =
            self.brought.iter().cloned().partition(|name| database.is_automatic(name) == Some(false));
        if !asked_for.is_empty() {
            host.info(format!("Keeping {}, which someone has since installed by name", in_words(&asked_for)));
        }
        let mut leaving = &packages | &brought;
        for dependence in database.spare_needed(&mut leaving).iter().filter(|_| !packages.is_empty()) {
            host.info(format!("`{}` stays, since `{}` needs it", dependence.needed, dependence.user));
        }
        self.brought = &brought - &leaving;
        if leaving.is_empty() { Ok(()) } else { format.remove(host, &leaving) }
    }
}
