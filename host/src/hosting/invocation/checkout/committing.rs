//! Moves what the layers have staged into place, and records it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use underlay_plugin_api::protocol::PluginCall;

use super::choice::Choice;
use super::layer_calls::Built;
use super::{recipe, records, uninstalling};
use crate::basics::words;
use crate::hosting::invocation::Invocation;
use crate::os::files;
use crate::systems::checkouts::owners::Owners;
use crate::systems::checkouts::placement::{self, Placement, listed};
use crate::systems::checkouts::record::Record;
use crate::systems::checkouts::relocation::Relocation;
use crate::systems::checkouts::removal::{self, Removal};
use crate::systems::checkouts::stage::Staged;
use crate::systems::checkouts::store::Store;
use crate::systems::checkouts::{caches, moving};
use crate::systems::dry_run::Action;
use crate::{Context, Error, Result};

pub struct Commit<'a> {
    pub installing: &'a Invocation<'a>,
    pub choice: &'a Choice,
    pub store: &'a Store,
    pub destination: Option<PathBuf>,
    /// Those on the way to the store that this install makes.
    pub new_directories: &'a BTreeSet<PathBuf>,
    /// Highest layer first.
    pub built: &'a [Built],
}

impl Commit<'_> {
    pub fn carry_out(&self) -> Result {
        if self.installing.session.machine.target().is_dry_run {
            return self.rehearse();
        }
        let (store, source) = (self.store, &self.choice.checkout.source);
        let _lock = store.lock()?;
        store.sweep()?;
        let mut others = store.records()?;
        let own = records::take_own(&mut others, source, self.destination.as_deref());
        let refused = || format!("Cannot install `{source}`");

        let staged = self.staged(&own).context(refused)?;
        let outsiders =
            records::outside_owners(self.installing, store, staged.files.keys().chain(own.files.keys()))?;
        let owners = Owners { store, own: &own, others: &others, outsiders: &outsiders };
        let mut placement = self.placement(&staged, owners).context(refused)?;

        let mut record = self.announcement(&placement, owners);
        if self.built.iter().any(|built| built.receipt.is_some()) {
            // A layer may get some way before it fails, so its receipt stays on record whatever happens.
            store.write(&record)?;
            self.complete_layers(&mut record).map_err(|error| with_way_out(error, &own.name))?;
            // It may have cleared away an install that was not tracked.
            placement = self.placement(&staged, owners).context(refused)?;
        }
        placement.warn();
        let before_files = record.clone();
        announce_files(&mut record, &placement, owners);
        let prepared = moving::keep_copies(&placement, owners)
            .and_then(|()| store.write(&record))
            .and_then(|()| moving::discard_waiting(own.files.keys()))
            .and_then(|()| moving::bring_in(&placement, &staged, owners));
        if let Err(error) = prepared {
            let has_changed = before_files.receipts != own.receipts || before_files.strays != own.strays;
            self.roll_back(&placement, if has_changed { &before_files } else { &own })?;
            return Err(error.context(refused()));
        }
        self.finish(&placement, record, owners)
    }

    fn placement(&self, staged: &Staged, owners: Owners) -> Result<Placement> {
        let placement = Placement::of(staged, owners)?;
        if placement.conflicts.is_empty() || self.choice.checkout.may_overwrite {
            return Ok(placement);
        }
        Err(placement::refusal(&placement.conflicts))
    }

    fn rehearse(&self) -> Result {
        for built in self.built {
            if let Some(receipt) = built.receipt.clone() {
                self.complete(&built.layer, receipt)?;
            }
            if let Some(stage) = &built.stage {
                let description = format!("move what is in {} into place", stage.directory.display());
                self.installing
                    .session
                    .machine
                    .only_report(|| Action::Change { path: "/".into(), description });
            }
        }
        Ok(())
    }

    fn staged(&self, own: &Record) -> Result<Staged> {
        let mut staged = Staged::default();
        for built in self.built {
            if let Some(stage) = &built.stage {
                let relocation = Relocation { stage: &stage.directory, copies: &built.copies };
                staged.add(&built.layer, &relocation, |link| own.files.contains_key(link))?;
            }
        }
        let Some(prefix) = self.installing.session.machine.target().prefix.as_deref() else {
            return Ok(staged);
        };
        let prefix = files::without_links(prefix);
        let outside = Vec::from_iter(staged.files.keys().filter(|path| !path.starts_with(&prefix)));
        if !outside.is_empty() {
            return Err(Error::new(format!(
                "It would write outside `{}`: {}",
                prefix.display(),
                listed(outside)
            ))
            .hint(recipe::STAY_INSIDE_HINT));
        }
        staged.directories.retain(|path, _| path.starts_with(&prefix));
        Ok(staged)
    }

    /// The record that stands while the install lasts, as yet without the new files.
    fn announcement(&self, placement: &Placement, owners: Owners) -> Record {
        let mut record = owners.own.clone();
        record.is_complete = false;
        record.rev.clone_from(&self.choice.checkout.rev);
        record.plugins = self.built.iter().map(|built| built.layer.clone()).collect();
        record.directories.extend(placement.directories.iter().cloned());
        record.directories.extend(self.new_directories.iter().cloned());
        let of_others = owners.others.iter().flat_map(|other| &other.directories);
        record.directories.extend(of_others.filter(|path| self.leads_to_store(path)).cloned());
        for built in self.built {
            record.receipts.extend(built.receipt.clone().map(|receipt| (built.layer.clone(), receipt)));
            record.strays.extend(built.strays.iter().cloned());
            record.untracked_plugins.extend(built.stage.is_none().then(|| built.layer.clone()));
        }
        record
    }

    fn leads_to_store(&self, directory: &Path) -> bool {
        self.store.directory().starts_with(directory)
    }

    fn complete(&self, layer: &str, receipt: serde_json::Value) -> Result<serde_json::Value> {
        let plugin = self.installing.session.plugins.named(layer)?;
        let answer = self.installing.ask(plugin, PluginCall::CompleteCheckout { receipt });
        answer.context(|| format!("The `{layer}` layer failed to install what it has built"))
    }

    fn complete_layers(&self, record: &mut Record) -> Result {
        for built in self.built {
            if let Some(receipt) = built.receipt.clone() {
                record.receipts.insert(built.layer.clone(), self.complete(&built.layer, receipt)?);
                self.store.write(record)?;
            }
        }
        Ok(())
    }

    /// No file has been replaced yet.
    fn roll_back(&self, placement: &Placement, before: &Record) -> Result {
        moving::discard_waiting(placement.moves.keys())?;
        let is_new = |path: &&PathBuf| !before.directories.contains(*path);
        removal::remove_directories(placement.directories.iter().filter(is_new));
        if before.plugins.is_empty() { self.store.forget(&before.name) } else { self.store.write(before) }?;
        // A path that we had already was on top of that checkout's before.
        for (path, name) in placement.covered.iter().filter(|(path, _)| !before.files.contains_key(*path)) {
            self.store.covered(name, path).discard()?;
        }
        self.store.sweep()
    }

    fn finish(&self, placement: &Placement, mut record: Record, owners: Owners) -> Result {
        let target = self.installing.session.machine.target();
        let own = owners.own;
        // A layer may have installed a package that now has one of our old files.
        let gone = Vec::from_iter(own.files.keys().filter(|path| !placement.files.contains_key(*path)));
        let outsiders = records::outside_owners(self.installing, self.store, gone.iter().copied())?;
        let removal = Removal::of(gone, Owners { outsiders: &outsiders, ..owners }, false)?;
        let is_in_the_way =
            |path: &&PathBuf| path.ancestors().any(|above| placement.moves.contains_key(above));
        removal::remove_directories(own.directories.iter().filter(is_in_the_way));
        moving::put_in_place(placement, owners)?;

        for (layer, receipt) in &own.receipts {
            if !self.built.iter().any(|built| built.layer == *layer && built.receipt.is_some()) {
                uninstalling::undo_receipt(self.installing, layer, receipt)?;
                record.receipts.remove(layer);
            }
        }
        caches::refresh(record.files.keys().chain(&record.strays), target)?;
        let is_needed = |path: &PathBuf| placement.directories.contains(path) || self.leads_to_store(path);
        removal::remove_directories(
            owners.directories_of_ours_alone().iter().filter(|path| !is_needed(path)),
        );

        record.directories.retain(|path| path.is_dir());
        record.files.clone_from(&placement.files);
        record.taken_from_outsiders.retain(|path| placement.files.contains_key(path));
        record.strays.retain(|path| path.symlink_metadata().is_ok() && !placement.files.contains_key(path));
        record.is_complete = true;
        self.store.write(&record)?;
        self.store.sweep()?;
        report(&record, &removal);
        Ok(())
    }
}

/// The record then has all that was there, and all that will be.
fn announce_files(record: &mut Record, placement: &Placement, owners: Owners) {
    for (path, contents) in &placement.files {
        record.files.entry(path.clone()).or_default().extend(contents.iter().cloned());
    }
    record.directories.extend(placement.directories.iter().cloned());
    let taken = placement.displaced.iter().chain(placement.covered.keys());
    record.taken_from_outsiders.extend(taken.filter(|path| owners.outsiders.contains_key(*path)).cloned());
}

fn with_way_out(error: Error, name: &str) -> Error {
    error.hint(format!(
        "Install it again, or remove what there is of it with `underlay uninstall-repo {name}`."
    ))
}

fn report(record: &Record, removal: &Removal) {
    if !removal.removed.is_empty() {
        tracing::info!("Removed {}, which it no longer installs", listed(&removal.removed));
    }
    if let Some(untracked) = uninstalling::untracked_in_words(record) {
        tracing::warn!("`uninstall-repo` cannot remove {untracked}");
    } else if record.files.is_empty() && record.receipts.is_empty() {
        tracing::warn!("The recipe has installed no file");
    }
    let files = words::counted(record.files.len(), "file");
    let amount = if record.files.is_empty() { String::new() } else { format!(": {files}") };
    tracing::info!("Installed `{}`{amount}", record.name);
}
