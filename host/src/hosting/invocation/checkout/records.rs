//! Finds the records of installed checkouts, and whoever else owns files.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use underlay_plugin_api::conventions;
use underlay_plugin_api::protocol::{decode, encode};

use super::source;
use crate::Result;
use crate::documents::history::{History, Naming};
use crate::hosting::invocation::{Invocation, capabilities};
use crate::hosting::session::{HISTORY_UNDER_PREFIX, SYSTEM_HISTORY, Session};
use crate::os::files;
use crate::systems::checkouts::record::Record;
use crate::systems::checkouts::removal;
use crate::systems::checkouts::store::Store;

pub fn can_write_history(session: &Session) -> bool {
    files::can_write_in(&session.history.own_directory("repos"))
}

/// The history's, or the user's own for one who cannot write there.
pub fn own_store(session: &Session) -> Result<Store> {
    let users_own = files::xdg_directory("XDG_STATE_HOME", ".local/state");
    match users_own.filter(|_| !can_write_history(session) && session.machine.target().prefix.is_none()) {
        Some(state) => Store::new(&state.join("underlay/repos")),
        None => Store::new(&session.history.own_directory("repos")),
    }
}

/// The caller's own checkouts, and then the system's.
pub fn installed(session: &Session) -> Result<Vec<Record>> {
    let (own, of_history) = (own_store(session)?, Store::new(&session.history.own_directory("repos"))?);
    let mut records = own.records()?;
    if own.directory() != of_history.directory() {
        records.extend(of_history.records()?);
    }
    Ok(records)
}

/// What a source has installed under the session's prefix, if there is one. A dry run has installed nothing.
pub fn files_of(session: &Session, public_source: &str) -> Result<Vec<PathBuf>> {
    let target = session.machine.target();
    let prefix = target.prefix.as_deref().map(files::without_links);
    let mut own = if target.is_dry_run { Vec::new() } else { own_store(session)?.records()? };
    own.retain(|record| {
        source::stem(&record.source) == source::stem(public_source)
            && (prefix.is_none() || record.destination == prefix)
    });
    Ok(own.into_iter().flat_map(|record| record.files.into_keys().chain(record.strays)).collect())
}

/// Takes this source's record out of `records`, or makes one under a name that none of them has.
pub fn take_own(records: &mut Vec<Record>, public_source: &str, destination: Option<&Path>) -> Record {
    let is_same = |record: &Record| {
        source::stem(&record.source) == source::stem(public_source)
            && record.destination.as_deref() == destination
    };
    if let Some(index) = records.iter().position(is_same) {
        return records.remove(index);
    }
    let plain = source::name_of(public_source);
    let (mut name, mut number) = (plain.clone(), 1);
    while records.iter().any(|record| record.name == name) {
        number += 1;
        name = format!("{plain}-{number}");
    }
    Record::new(name, public_source.into(), destination.map(Into::into))
}

/// The package, or the checkout of another store, that has each of these paths, in words.
pub fn outside_owners<'a>(
    invocation: &Invocation,
    store: &Store,
    paths: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<BTreeMap<PathBuf, String>> {
    let present = BTreeSet::from_iter(paths.into_iter().filter(|path| path.symlink_metadata().is_ok()));
    let mut owners = BTreeMap::new();
    if present.is_empty() {
        return Ok(owners);
    }
    // Any directory above a file may have been a `--prefix`, with a history of its own.
    let prefixes = BTreeSet::from_iter(present.iter().flat_map(|path| path.ancestors().skip(1)));
    let histories =
        prefixes.into_iter().map(|prefix| prefix.join(HISTORY_UNDER_PREFIX)).chain([SYSTEM_HISTORY.into()]);
    for history in histories.filter(|history| history.is_dir()) {
        let neighbour = Store::new(&History::new(history, Naming::Auto).own_directory("repos"))?;
        if neighbour.directory() == store.directory() {
            continue;
        }
        for record in neighbour.records()? {
            for path in present.iter().filter(|path| record.files.contains_key(**path)) {
                owners.insert(path.to_path_buf(), format!("the checkout `{}`", record.name));
            }
        }
    }
    let packages: BTreeMap<PathBuf, String> =
        decode(capabilities::request(invocation, conventions::INSTALLED_OWNERS, encode(present)?)?)?;
    owners.extend(packages.into_iter().map(|(path, package)| (path, format!("the package `{package}`"))));
    Ok(owners)
}

/// The directories on the way to the store that are not there yet.
pub fn missing_on_the_way_to(store: &Store) -> BTreeSet<PathBuf> {
    store.directory().ancestors().take_while(|above| !above.exists()).map(Path::to_owned).collect()
}

/// Removes those of `directories` that are empty, and the store's own if it has no record.
pub fn tidy(session: &Session, store: &Store, directories: &BTreeSet<PathBuf>) {
    files::remove_if_empty(store.directory());
    if directories.contains(files::parent(store.directory())) {
        files::remove_if_empty(&session.history.own_directory("loans"));
    }
    removal::remove_directories(directories.iter());
}
