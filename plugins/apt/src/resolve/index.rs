//! The lists as a table by name, so that a solve reads only the packages that it meets.

use std::collections::{BTreeMap, BTreeSet};

use underlay_plugin_api::resolve::{Stanza, Table, fingerprint};
use underlay_plugin_api::{Context, Host, Result, cores, in_parallel};

use super::record::{Record, atoms};
use super::scan::{Scanned, Scanner};
use crate::archive::List;

/// A key of the table that no package can have.
const ALL_NAMES: &str = "(names)";

pub struct Index {
    pub lists: Vec<List>,
    table: Table,
}

/// What the lists say about one name.
#[derive(Default)]
pub struct Listing {
    /// Each with the position of its list.
    pub records: Vec<(usize, Record)>,
    /// Each with its [number](Scanned::number).
    pub providers: BTreeMap<String, usize>,
}

impl Index {
    pub fn new(lists: Vec<List>) -> Self {
        // The same lists in a later state take the place of their earlier one.
        let names = Vec::from_iter(lists.iter().map(|list| {
            (&list.repository.url, list.release.get(&'n'), list.release.get(&'c'), list.release.get(&'b'))
        }));
        let state = fingerprint(String::from_iter(lists.iter().flat_map(|list| list.file.sha256.as_deref())));
        let bytes = lists.iter().map(|list| list.bytes).fold(0, u64::saturating_add);
        Self {
            table: Table::new(&format!("apt/3/table/{}", fingerprint(format!("{names:?}"))), &state, bytes),
            lists,
        }
    }

    pub fn look_up(&mut self, host: &Host, name: &str) -> Result<Listing> {
        let mut listing = Listing::default();
        for row in self.rows(host, name)? {
            match row.split_once('\n') {
                Some((list, fields)) => {
                    listing.records.push((list.parse()?, Record::parse(name, Stanza(fields))))
                }
                None => {
                    let (provider, number) = row.rsplit_once(' ').unwrap_or_default();
                    listing.providers.insert(provider.into(), number.parse()?);
                }
            }
        }
        Ok(listing)
    }

    /// Every name that a package has or provides.
    pub fn names(&mut self, host: &Host) -> Result<BTreeSet<&str>> {
        Ok(self.rows(host, ALL_NAMES)?.into_iter().flat_map(str::split_whitespace).collect())
    }

    fn rows(&mut self, host: &Host, key: &str) -> Result<Vec<&str>> {
        if self.lists.is_empty() {
            return Ok(Vec::new());
        }
        self.table.get(host, key, |add| fill(host, &self.lists, add))
    }
}

/// A row is a list's position and some fields, or else the name and number of a package that provides the key.
fn fill(host: &Host, lists: &[List], add: &mut dyn FnMut(&str, &str)) -> Result {
    let mut names = String::new();
    let mut scanner = Scanner::default();
    let plain_files = in_parallel(lists, cores(), |list| host.decompress(&host.artifact(&list.file)?))?;
    for (position, (list, path)) in lists.iter().zip(plain_files).enumerate() {
        let add_record = |Scanned { name, fields, provides, number }: Scanned| {
            add(name, &format!("{position}\n{fields}"));
            names.extend([name, " "]);
            for provided in atoms(provides) {
                add(provided.name, &format!("{name} {number}"));
                names.extend([provided.name, " "]);
            }
        };
        scanner
            .scan(host.on_machine().open(path)?, add_record)
            .context(|| format!("Cannot read {}", list.file.url))?;
    }
    add(ALL_NAMES, &names);
    Ok(())
}
