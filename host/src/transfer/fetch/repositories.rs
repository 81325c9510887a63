//! The other places that a locked repository's files may be: its mirrors, and its snapshots.

use std::collections::HashMap;
use std::fs::File;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use indexmap::IndexSet;
use underlay_plugin_api::resolve::LockedRepository;
use underlay_plugin_api::{ErrorKind, Time};

use crate::basics::sync::locked;
use crate::transfer::http::Http;
use crate::{Error, Result};

/// A snapshot service copies an archive some hours after it changes, and an archive keeps a file for at
/// least a day after it is superseded. So a file that is too new for one snapshot is in the next day's.
const DAY: i64 = 24 * 60 * 60;

#[derive(Default)]
pub struct Repositories {
    known: Mutex<Vec<LockedRepository>>,
    forbids_snapshots: AtomicBool,
    /// Why each snapshot server has been given up. It is held during a download, since they throttle
    /// those who ask for several files at once.
    outages: Mutex<HashMap<String, Error>>,
}

impl Repositories {
    pub fn learn(&self, repository: &LockedRepository) {
        let mut known = locked(&self.known);
        if !known.contains(repository) {
            known.push(repository.clone());
        }
    }

    pub fn forbid_snapshots(&self) {
        self.forbids_snapshots.store(true, Ordering::Relaxed);
    }

    pub fn allows_snapshots(&self) -> bool {
        !self.forbids_snapshots.load(Ordering::Relaxed)
    }

    pub fn at_mirrors(&self, url: &str) -> IndexSet<String> {
        self.moved(url, |repository| repository.mirrors.clone())
    }

    pub fn at_snapshots(&self, url: &str) -> IndexSet<String> {
        self.moved(url, |repository| {
            let Some(service) = repository.snapshots.as_ref().filter(|_| self.allows_snapshots()) else {
                return Vec::new();
            };
            let times = [repository.as_of, repository.as_of.plus(DAY).min(Time::now())];
            times.map(|time| service.replace(LockedRepository::TIME, &time.compact())).into()
        })
    }

    /// The address with each of `starts` in place of its repository's.
    fn moved(&self, url: &str, starts: impl Fn(&LockedRepository) -> Vec<String>) -> IndexSet<String> {
        let mut addresses = IndexSet::new();
        for repository in locked(&self.known).iter() {
            if let Some(path) = url.strip_prefix(&repository.url) {
                addresses.extend(starts(repository).into_iter().map(|start| start + path));
            }
        }
        addresses
    }

    /// Waits for its turn. A server that stays silent through all the retries is not asked for another file.
    pub fn download_from_snapshot(
        &self,
        http: &Http,
        url: &str,
        file: &mut File,
        sha256: Option<&str>,
    ) -> Result<String> {
        let server = url.split('/').nth(2).unwrap_or_default();
        let mut outages = locked(&self.outages);
        if let Some(outage) = outages.get(server) {
            return Err(outage.clone());
        }
        let received = http.download_patiently(url, file, sha256);
        if let Err(error) = &received
            && error.kind == ErrorKind::Network
        {
            outages.insert(server.into(), error.clone());
        }
        received
    }
}
