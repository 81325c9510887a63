//! The lists as a table by name, so that a solve reads only the packages that it meets.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::io::{BufRead, Read};

use underlay_plugin_api::resolve::{Stanza, Table, fingerprint};
use underlay_plugin_api::{Context, Error, Host, Result};

use super::record::{FIELDS, Record, atoms};
use crate::archive::List;

/// A key of the table that no package can have.
const ALL_NAMES: &str = "(names)";
const CHUNK_BYTES: u64 = 256 << 10;
const LONGEST_RECORD_BYTES: usize = 16 << 20;

pub struct Index {
    pub lists: Vec<List>,
    table: Table,
}

/// What the lists say about one name.
#[derive(Default)]
pub struct Listing {
    /// Each with the position of its list.
    pub records: Vec<(usize, Record)>,
    pub providers: Vec<String>,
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
            table: Table::new(&format!("apt/2/table/{}", fingerprint(format!("{names:?}"))), &state, bytes),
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
                None => listing.providers.push(row.into()),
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

/// A row is a list's position and some fields, or else the name of a package that provides the key.
fn fill(host: &Host, lists: &[List], add: &mut dyn FnMut(&str, &str)) -> Result {
    let mut names = String::new();
    let mut row = String::new();
    for (position, list) in lists.iter().enumerate() {
        let add_record = |stanza: Stanza| {
            let (mut name, mut provides) = ("", "");
            row.clear();
            writeln!(row, "{position}")?;
            for (field, value) in stanza.fields() {
                if field.eq_ignore_ascii_case("Package") {
                    name = value;
                } else if FIELDS.iter().any(|kept| kept.eq_ignore_ascii_case(field)) {
                    row.extend([field, ":", value, "\n"]);
                    provides = if field.eq_ignore_ascii_case("Provides") { value } else { provides };
                }
            }
            add(name, &row);
            names.extend([name, " "]);
            for provided in atoms(provides) {
                add(provided.name, name);
                names.extend([provided.name, " "]);
            }
            Ok(())
        };
        let plain = host.on_machine().open(host.decompress(&host.artifact(&list.file)?)?)?;
        for_each_stanza(plain, add_record).context(|| format!("Cannot read {}", list.file.url))?;
    }
    add(ALL_NAMES, &names);
    Ok(())
}

/// It holds a chunk at a time, which ends with a record.
fn for_each_stanza(mut index: impl BufRead, mut visit: impl FnMut(Stanza) -> Result) -> Result {
    let mut chunk = Vec::new();
    while index.by_ref().take(CHUNK_BYTES).read_to_end(&mut chunk)? > 0 {
        while !chunk.ends_with(b"\n\n")
            && !chunk.ends_with(b"\n\r\n")
            && index.by_ref().take(CHUNK_BYTES).read_until(b'\n', &mut chunk)? > 0
        {
            if chunk.len() > LONGEST_RECORD_BYTES {
                return Err(Error::bad_input(format!(
                    "a record is longer than {} MiB",
                    LONGEST_RECORD_BYTES >> 20
                )));
            }
        }
        Stanza::all(&String::from_utf8_lossy(&chunk)).try_for_each(&mut visit)?;
        chunk.clear();
    }
    Ok(())
}
