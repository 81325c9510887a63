//! Keeps a large index in the host's cache, in parts.

use std::collections::HashMap;

use xxhash_rust::xxh3::xxh3_64;

use crate::{Host, Result, cores, in_parallel};

const KEY_END: char = '\u{1f}';
const ROW_END: char = '\u{1e}';
const BUCKET_BYTES: u64 = 8 << 10;
/// Encoding the parts is most of the work, and the host stores them one at a time.
const MOST_WRITERS: usize = 4;

/// A large index, kept in the host's cache in small parts, so that a solve reads only its own.
pub struct Table {
    name: String,
    /// Every part starts with this, and one that does not is from another state of the index.
    stamp: String,
    bucket_count: u64,
    /// All of them after a rebuild, and otherwise the last one that was read. The host keeps the recent ones.
    buckets: HashMap<u64, String>,
}

impl Table {
    /// The table `name` for an index of about `bytes`, whose contents `state` identifies.
    pub fn new(name: &str, state: &str, bytes: u64) -> Self {
        let bucket_count = (bytes / BUCKET_BYTES).next_power_of_two().min(1 << 14);
        let stamp = format!("{state}/{bucket_count}{ROW_END}");
        Self { name: name.into(), stamp, bucket_count, buckets: HashMap::new() }
    }

    /// The values under `key`, in the order that they were added.
    ///
    /// If the cache lacks them, `fill` is called to add every key and value of the whole index.
    pub fn get(
        &mut self,
        host: &Host,
        key: &str,
        fill: impl FnOnce(&mut dyn FnMut(&str, &str)) -> Result,
    ) -> Result<Vec<&str>> {
        let number = self.bucket_of(key);
        if !self.buckets.contains_key(&number) {
            match host.recall::<String>(&self.cache_key(number))?.filter(|rows| rows.starts_with(&self.stamp))
            {
                Some(rows) => self.buckets = HashMap::from([(number, rows)]),
                None => self.rebuild(host, fill)?,
            }
        }
        let rows = self.buckets[&number].split(ROW_END);
        Ok(rows.filter_map(|row| row.strip_prefix(key)?.strip_prefix(KEY_END)).collect())
    }

    fn rebuild(&mut self, host: &Host, fill: impl FnOnce(&mut dyn FnMut(&str, &str)) -> Result) -> Result {
        let mut buckets = vec![self.stamp.clone(); self.bucket_count as usize];
        fill(&mut |key, value| {
            if !key.contains([KEY_END, ROW_END]) && !value.contains(ROW_END) {
                let rows = &mut buckets[self.bucket_of(key) as usize];
                rows.push_str(key);
                rows.push(KEY_END);
                rows.push_str(value);
                rows.push(ROW_END);
            }
        })?;
        let numbered: Vec<_> = (0..).zip(buckets).collect();
        in_parallel(&Vec::from_iter(numbered.chunks(256)), cores().min(MOST_WRITERS), |batch| {
            host.remember_all(batch.iter().map(|(number, rows)| (self.cache_key(*number), rows)))
        })?;
        self.buckets = numbered.into_iter().collect();
        Ok(())
    }

    fn bucket_of(&self, key: &str) -> u64 {
        xxh3_64(key.as_bytes()) % self.bucket_count
    }

    fn cache_key(&self, number: u64) -> String {
        format!("{}#{number:05}", self.name)
    }
}
