//! Three tiers: recent values in memory, files by SHA-256, and an SQLite index of parsed metadata.
//!
//! Every entry is checked when it is read. One that fails counts as missing, and is made again.

mod blobs;
mod directories;
mod index;
mod lookups;
mod trees;
mod upkeep;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

pub(crate) use blobs::sha256_of_stream;
pub use blobs::{Blobs, sha256_of};
pub use lookups::Tier;
use serde::Serialize;
use serde::de::DeserializeOwned;
pub use upkeep::{Listed, Upkeep};

use self::directories::HeldDirectories;
use self::index::{Index, Row, now};
use self::lookups::Lookups;
use crate::basics::sync::locked;
use crate::os::scratch::Scratch;
use crate::{Context, Error, Result};

/// Where the cache is, and whether this process may add to it.
#[derive(Clone, Debug, Default)]
pub struct Location {
    pub directory: Option<PathBuf>,
    /// Without this, new entries go to a temporary directory.
    pub is_writable: bool,
}

struct Store {
    directory: PathBuf,
    index: Index,
    blobs: Blobs,
}

impl Store {
    fn new(directory: PathBuf, is_writable: bool) -> Self {
        Self {
            index: Index::new(&directory, is_writable),
            blobs: Blobs::new(&directory, is_writable),
            directory,
        }
    }
}

/// A clone is the same cache. Two that were opened apart would wait for each other's directories.
#[derive(Clone)]
pub struct Cache {
    /// A lasting cache that is only read.
    borrowed: Option<Arc<Store>>,
    own: Arc<OnceLock<Result<Store>>>,
    location: Location,
    /// The handles come after the stores, so that the index is written before others may go on.
    held_directories: Arc<HeldDirectories>,
    scratch: Arc<Scratch>,
    lookups: Arc<Mutex<Lookups>>,
    started: u64,
    is_offline: bool,
    is_refreshing: Arc<AtomicBool>,
    has_used_aged_entry: Arc<AtomicBool>,
}

impl Cache {
    pub fn new(location: Location, scratch: Arc<Scratch>, is_offline: bool) -> Self {
        let borrowed = location.directory.clone().filter(|_| !location.is_writable);
        Self {
            borrowed: borrowed.map(|directory| Store::new(directory, false).into()),
            own: Arc::default(),
            location,
            held_directories: Arc::default(),
            scratch,
            lookups: Arc::default(),
            started: now(),
            is_offline,
            is_refreshing: Arc::default(),
            has_used_aged_entry: Arc::default(),
        }
    }

    /// Also takes files from `directory`, which is only read.
    pub(crate) fn borrow_from(&mut self, directory: PathBuf) {
        self.borrowed = Some(Store::new(directory, false).into());
    }

    /// Where a cache keeps a file, from its top.
    pub(crate) fn place_of_file(sha256: &str, name: impl AsRef<Path>) -> PathBuf {
        Path::new(blobs::DIRECTORY).join(sha256).join(name)
    }

    /// The directory that outlives this process and receives new entries, if there is one.
    pub fn lasting_directory(&self) -> Option<&Path> {
        self.location.directory.as_deref().filter(|_| self.location.is_writable)
    }

    fn own(&self) -> Result<&Store> {
        let open = || match self.lasting_directory() {
            Some(directory) => {
                fs_err::create_dir_all(directory).context(|| "Cannot make the cache directory")?;
                Ok(Store::new(directory.into(), true))
            }
            None => Ok(Store::new(self.scratch.directory(None)?, true)),
        };
        self.own.get_or_init(open).as_ref().map_err(Error::clone)
    }

    fn stores(&self) -> impl Iterator<Item = &Store> {
        self.own().into_iter().chain(self.borrowed.as_deref())
    }

    /// From now on, whatever an earlier process remembered for a while counts as expired.
    pub fn refresh(&self) {
        self.is_refreshing.store(true, Ordering::Relaxed);
    }

    /// Whether [`refresh`](Self::refresh) could change an answer that was given.
    pub fn may_be_stale(&self) -> bool {
        self.has_used_aged_entry.load(Ordering::Relaxed)
    }

    pub fn recall<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        let found =
            self.stores().find_map(|store| store.index.get(key)).filter(|(row, _)| self.is_current(row));
        locked(&self.lookups).count_value(found.as_ref().map(|(_, tier)| *tier));
        serde_json::from_str(&found?.0.value).ok()
    }

    fn is_current(&self, row: &Row) -> bool {
        let Some(expires) = row.expires.filter(|_| !self.is_offline && row.written < self.started) else {
            return true;
        };
        if self.is_refreshing.load(Ordering::Relaxed) || now() >= expires {
            return false;
        }
        self.has_used_aged_entry.store(true, Ordering::Relaxed);
        true
    }

    /// Keeps a value. Whatever its lifetime, it lasts as long as this process.
    pub fn remember(&self, key: &str, value: &impl Serialize, lifetime: Option<Duration>) -> Result {
        let written = now().max(self.started);
        let expires =
            lifetime.map(|lifetime| written.saturating_add(lifetime.as_micros().min(1 << 60) as u64));
        self.own()?.index.put(key, Row { value: serde_json::to_value(value)?.to_string(), written, expires });
        Ok(())
    }

    /// The file with this SHA-256, under this name, if the cache has it whole.
    pub fn file(&self, sha256: &str, name: &str) -> Result<Option<PathBuf>> {
        let found = self.stores().find_map(|store| store.blobs.find(sha256, name));
        locked(&self.lookups).count(Tier::Files, found.is_some());
        match found {
            Some(path) if !path.ends_with(name) => {
                self.blobs()?.copy_in(&path, name).map(|(path, _)| Some(path))
            }
            found => Ok(found),
        }
    }

    /// Where new files go.
    pub fn blobs(&self) -> Result<&Blobs> {
        Ok(&self.own()?.blobs)
    }

    pub fn stored(&self, key: &str) -> Result<Option<PathBuf>> {
        let entry: Option<(String, String)> = self.recall(&format!("file:{key}"));
        entry.map_or(Ok(None), |(sha256, name)| self.file(&sha256, &name))
    }

    /// Keeps a copy of `file` under `key`, and returns the copy.
    pub fn store(&self, key: &str, file: &Path) -> Result<PathBuf> {
        let name = file.file_name().unwrap_or_default().to_string_lossy();
        self.store_contents(key, &name, &mut fs_err::File::open(file)?.into_file())
    }

    /// The same for what is not a file yet.
    pub(crate) fn store_contents(&self, key: &str, name: &str, contents: &mut impl Read) -> Result<PathBuf> {
        let (path, sha256) = self.blobs()?.add(contents, name)?;
        let key = format!("file:{key}");
        if let Some((old, old_name)) = self.recall::<(String, String)>(&key).filter(|(old, _)| *old != sha256)
        {
            self.blobs()?.discard(&old, &old_name);
        }
        self.remember(&key, &(sha256, name), None)?;
        Ok(path)
    }

    /// A directory for another program's files, which this process has to itself until it ends.
    pub fn directory(&self, name: &str) -> Result<PathBuf> {
        self.held_directories.hold(&self.own()?.directory, name)
    }

    /// The same without waiting: if another process has that one, this gets a second.
    pub(crate) fn free_directory(&self, name: &str) -> Result<PathBuf> {
        self.held_directories.hold_any(&self.own()?.directory, name)
    }

    /// The directory of `key`, which `fill` makes unless the cache has it whole.
    pub(crate) fn tree(&self, key: &str, fill: impl FnOnce(&Path) -> Result) -> Result<PathBuf> {
        trees::get_or_make(&self.own()?.directory, key, fill)
    }

    /// Whether `path` is inside a [`directory`](Self::directory) that was handed out.
    pub fn has_lent(&self, path: &Path) -> bool {
        self.held_directories.contain(path)
    }
}

impl Drop for Cache {
    fn drop(&mut self) {
        if let Some(Ok(store)) = self.own.get().filter(|_| self.lasting_directory().is_some()) {
            store.index.set_lookups(locked(&self.lookups).clone());
        }
    }
}
