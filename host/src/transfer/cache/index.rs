//! Values by key: an LRU in memory, over an SQLite file.
//!
//! A cache must never stop the work, so a failure here is logged and counts as a miss.

use std::collections::HashMap;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use lru::LruCache;
use rusqlite::{Connection, ErrorCode, OpenFlags, OptionalExtension, TransactionBehavior};
use underlay_plugin_api::resolve::fingerprint;

use super::lookups::{Lookups, Tally, Tier};
use crate::basics::sync::locked;
use crate::os::files;

pub const FILE_NAME: &str = "index-v1.sqlite";
const RECENT_ENTRIES: NonZeroUsize = NonZeroUsize::new(1000).expect("it is not zero");
/// Rows are written in batches of about this size.
const BATCH_BYTES: usize = 4 << 20;
const CACHED_PAGES: u32 = 32;
const COLUMNS: &str = "key, value, written, expires, checksum";

#[derive(Clone, Debug)]
pub struct Row {
    /// JSON.
    pub value: String,
    /// Times are microseconds since 1970.
    pub written: u64,
    pub expires: Option<u64>,
}

pub fn now() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_micros() as u64)
}

impl Row {
    fn checksum(&self, key: &str) -> String {
        fingerprint(format!("{key} {} {:?} {}", self.written, self.expires, fingerprint(&self.value)))
    }

    /// The key, and the row unless it is damaged.
    fn read(columns: &rusqlite::Row) -> (String, Option<Self>) {
        let key: String = columns.get(0).unwrap_or_default();
        let read = || -> rusqlite::Result<(Self, String)> {
            let (written, expires): (i64, Option<i64>) = (columns.get(2)?, columns.get(3)?);
            let row = Self {
                value: columns.get(1)?,
                written: written as u64,
                expires: expires.map(|at| at as u64),
            };
            Ok((row, columns.get(4)?))
        };
        let row = read().ok().filter(|(row, checksum)| row.checksum(&key) == *checksum).map(|(row, _)| row);
        (key, row)
    }
}

pub struct Index(Mutex<Tiers>);

struct Tiers {
    path: PathBuf,
    is_writable: bool,
    connection: Option<Connection>,
    recent: LruCache<String, Arc<Row>>,
    unwritten: HashMap<String, Arc<Row>>,
    unwritten_bytes: usize,
    unwritten_lookups: Lookups,
}

impl Index {
    pub fn new(directory: &Path, is_writable: bool) -> Self {
        Self(Mutex::new(Tiers {
            path: directory.join(FILE_NAME),
            is_writable,
            connection: None,
            recent: LruCache::new(RECENT_ENTRIES),
            unwritten: HashMap::new(),
            unwritten_bytes: 0,
            unwritten_lookups: Lookups::default(),
        }))
    }

    /// The row, and the tier that had it.
    pub fn get(&self, key: &str) -> Option<(Arc<Row>, Tier)> {
        let state = &mut *locked(&self.0);
        if let Some(row) = state.unwritten.get(key).or_else(|| state.recent.get(key)) {
            return Some((row.clone(), Tier::Memory));
        }
        let row = state.with_database(|database| {
            let mut select =
                database.prepare_cached(&format!("SELECT {COLUMNS} FROM entries WHERE key = ?"))?;
            select.query_row([key], |columns| Ok(Row::read(columns))).optional()
        });
        let row = Arc::new(row??.1?);
        state.recent.put(key.into(), row.clone());
        Some((row, Tier::Index))
    }

    pub fn put(&self, key: &str, row: Row) {
        let mut state = locked(&self.0);
        state.unwritten_bytes += row.value.len();
        state.recent.pop(key);
        state.unwritten.insert(key.into(), Arc::new(row));
        if state.unwritten_bytes > BATCH_BYTES {
            state.flush(&Lookups::default());
        }
    }

    /// Passes each key to `visit` in order, with its row unless that is damaged. False if the whole
    /// file is.
    pub fn scan(&self, mut visit: impl FnMut(String, Option<Row>)) -> bool {
        let scanned = locked(&self.0).with_database(|database| {
            let verdict: String = database.query_row("PRAGMA quick_check", [], |columns| columns.get(0))?;
            if verdict != "ok" {
                let code = rusqlite::ffi::Error::new(rusqlite::ffi::SQLITE_CORRUPT);
                return Err(rusqlite::Error::SqliteFailure(code, Some(verdict)));
            }
            let mut select = database.prepare(&format!("SELECT {COLUMNS} FROM entries ORDER BY key"))?;
            let mut rows = select.query_map([], |columns| Ok(Row::read(columns)))?;
            rows.try_for_each(|read| read.map(|(key, row)| visit(key, row)))
        });
        scanned.is_some()
    }

    /// Sets this process's counts, which are added to the file's when it is closed.
    pub fn set_lookups(&self, lookups: Lookups) {
        locked(&self.0).unwritten_lookups = lookups;
    }

    pub fn lookups(&self) -> Lookups {
        let read = locked(&self.0).with_database(|database| {
            let mut lookups = Lookups::default();
            for tier in Tier::ALL {
                let tally = |columns: &rusqlite::Row| {
                    Ok(Tally {
                        hits: columns.get::<_, i64>(0)? as u64,
                        misses: columns.get::<_, i64>(1)? as u64,
                    })
                };
                let found = database.query_row(
                    "SELECT hits, misses FROM lookups WHERE tier = ?",
                    [tier.name()],
                    tally,
                );
                lookups.0.extend(found.optional()?.map(|tally| (tier, tally)));
            }
            Ok(lookups)
        });
        read.unwrap_or_default()
    }

    pub fn delete(&self, key: &str) {
        locked(&self.0)
            .with_database(|database| database.execute("DELETE FROM entries WHERE key = ?", [key]));
    }
}

impl Tiers {
    fn with_database<T>(&mut self, work: impl FnOnce(&mut Connection) -> rusqlite::Result<T>) -> Option<T> {
        let connection = match self.connection.take() {
            Some(connection) => Ok(connection),
            None => self.open(),
        };
        let error = match connection.and_then(|connection| work(self.connection.insert(connection))) {
            Ok(value) => return Some(value),
            Err(error) => error,
        };
        self.connection = None;
        let is_damaged = matches!(
            error.sqlite_error_code(),
            Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase | ErrorCode::Unknown)
        );
        if is_damaged && self.is_writable {
            tracing::warn!("`{}` is damaged, and will be rebuilt: {error}", self.path.display());
            let _ = files::remove(&self.path);
        } else {
            tracing::debug!("Cannot use `{}`: {error}", self.path.display());
        }
        None
    }

    fn open(&self) -> rusqlite::Result<Connection> {
        let flags = if self.is_writable { OpenFlags::default() } else { OpenFlags::SQLITE_OPEN_READ_ONLY };
        let database = Connection::open_with_flags(&self.path, flags)?;
        database.busy_timeout(Duration::from_secs(60))?;
        // A row is seldom read twice, and the kernel has the file's pages anyway.
        database.pragma_update(None, "cache_size", CACHED_PAGES)?;
        if self.is_writable {
            // The journal covers a crash, and the checksums a loss of power. WAL is not used, since
            // it fails on network file systems and on a read-only copy.
            database.execute_batch(
                "PRAGMA synchronous = OFF;
                 CREATE TABLE IF NOT EXISTS entries
                 (key TEXT PRIMARY KEY, written INTEGER, expires INTEGER, checksum TEXT, value TEXT);
                 CREATE TABLE IF NOT EXISTS lookups (tier TEXT PRIMARY KEY, hits INTEGER, misses INTEGER)",
            )?;
        }
        Ok(database)
    }

    fn flush(&mut self, lookups: &Lookups) {
        let rows = std::mem::take(&mut self.unwritten);
        self.unwritten_bytes = 0;
        self.with_database(|database| {
            let batch = database.transaction_with_behavior(TransactionBehavior::Immediate)?;
            for (key, row) in &rows {
                let (written, expires) = (row.written as i64, row.expires.map(|at| at as i64));
                batch
                    .prepare_cached(&format!("REPLACE INTO entries ({COLUMNS}) VALUES (?, ?, ?, ?, ?)"))?
                    .execute((key, &row.value, written, expires, row.checksum(key)))?;
            }
            for (tier, tally) in &lookups.0 {
                batch.execute(
                    "INSERT INTO lookups VALUES (?1, ?2, ?3)
                     ON CONFLICT (tier) DO UPDATE SET hits = hits + ?2, misses = misses + ?3",
                    (tier.name(), tally.hits as i64, tally.misses as i64),
                )?;
            }
            batch.commit()
        });
    }
}

impl Drop for Tiers {
    fn drop(&mut self) {
        if !self.unwritten.is_empty() || !self.unwritten_lookups.0.is_empty() {
            self.flush(&self.unwritten_lookups.clone());
        }
    }
}
