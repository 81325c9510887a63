//! Removes an installed checkout.

use serde_json::Value;
use underlay_plugin_api::protocol::PluginCall;

use super::{records, source};
use crate::basics::words;
use crate::hosting::invocation::Invocation;
use crate::hosting::session::Session;
use crate::systems::checkouts::owners::Owners;
use crate::systems::checkouts::placement::listed;
use crate::systems::checkouts::record::Record;
use crate::systems::checkouts::removal::{self, Removal};
use crate::systems::checkouts::store::Store;
use crate::systems::checkouts::{caches, moving};
use crate::{Context, Error, Result};

/// Removes the checkout with this name, or from this source. It returns the record, and what became of the files.
pub fn uninstall(session: &Session, name: &str) -> Result<(Record, Removal)> {
    super::while_changing(session, |installing| {
        let store = records::own_store(session)?;
        let is_dry_run = session.machine.target().is_dry_run;
        let lock = (!is_dry_run && store.directory().is_dir()).then(|| store.lock()).transpose()?;
        if lock.is_some() {
            store.sweep()?;
        }
        let mut others = store.records()?;
        let public_source = source::public_form(&installing, name);
        let by_source = || others.iter().position(|record| record.source == public_source);
        let Some(index) = others.iter().position(|record| record.name == name).or_else(by_source) else {
            return Err(not_installed(session, name)?);
        };
        let own = others.remove(index);
        let removal =
            remove(&installing, &store, &own, &others).context(|| format!("Cannot uninstall `{name}`"))?;
        if let Some(untracked) = untracked_in_words(&own) {
            tracing::warn!("Leaving {untracked}");
        }
        Ok((own, removal))
    })
}

fn remove(installing: &Invocation, store: &Store, own: &Record, others: &[Record]) -> Result<Removal> {
    let target = installing.session.machine.target();
    own.receipts.keys().try_for_each(|layer| installing.session.plugins.named(layer).map(drop))?;
    let outsiders = records::outside_owners(installing, store, own.files.keys())?;
    if !target.is_dry_run {
        store.write(&Record { is_complete: false, ..own.clone() })?;
        moving::discard_waiting(own.files.keys())?;
    }
    let owners = Owners { store, own, others, outsiders: &outsiders };
    let removal = Removal::of(own.files.keys(), owners, target.is_dry_run)?;
    if target.is_dry_run {
        own.receipts.iter().try_for_each(|(layer, receipt)| undo_receipt(installing, layer, receipt))?;
        return Ok(removal);
    }

    let directories = owners.directories_of_ours_alone();
    caches::refresh(own.files.keys(), target)?;
    // A layer's package manager would take an empty directory for a package that is still there.
    removal::remove_directories(directories.iter());
    own.receipts.iter().try_for_each(|(layer, receipt)| undo_receipt(installing, layer, receipt))?;
    removal::remove_directories(directories.iter());
    store.forget(&own.name)?;
    store.sweep()?;
    records::tidy(installing.session, store, &directories);
    Ok(removal)
}

pub(super) fn undo_receipt(installing: &Invocation, layer: &str, receipt: &Value) -> Result {
    let plugin = installing.session.plugins.named(layer)?;
    let undone = installing.ask(plugin, PluginCall::UninstallCheckout { receipt: receipt.clone() });
    undone.context(|| format!("The `{layer}` layer failed to remove what it installed"))
}

/// What a checkout has installed that is not tracked, if anything.
pub(super) fn untracked_in_words(record: &Record) -> Option<String> {
    let mut parts = Vec::new();
    if !record.strays.is_empty() {
        parts.push(format!(
            "what the recipe wrote by itself, which is not tracked: {}",
            listed(&record.strays)
        ));
    }
    if !record.untracked_plugins.is_empty() {
        let plugins = words::quoted_list(&record.untracked_plugins);
        parts.push(format!("what {plugins} installed by itself, which is not tracked"));
    }
    Some(parts.join(", and ")).filter(|words| !words.is_empty())
}

fn not_installed(session: &Session, name: &str) -> Result<Error> {
    let all = records::installed(session)?;
    if all.iter().any(|record| record.name == name) {
        return Ok(
            Error::new(format!("`{name}` is installed for the whole system")).hint("Run this as root.")
        );
    }
    let nearest = words::closest(name, all.iter().map(|record| record.name.as_str()));
    let hint = words::did_you_mean(nearest.as_slice()).unwrap_or_else(|| {
        "`underlay list-repos` shows what is. Pass the `--prefix` that the install had, if any.".into()
    });
    Ok(Error::not_found(format!("No checkout called `{name}` is installed")).hint(hint))
}
