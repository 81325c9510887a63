//! The lists as a table by name, so that a solve reads only the packages that it meets.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::io::{BufRead, Read};

use underlay_plugin_api::resolve::{Stanza, Table, fingerprint};
use underlay_plugin_api::{Context, Error, Host, Result, cores, in_parallel};

use super::record::{FIELDS, Record, atoms};
use crate::archive::List;

/// A key of the table that no package can have.
const ALL_NAMES: &str = "(names)";
const LONGEST_RECORD_BYTES: u64 = 16 << 20;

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
    let plain_files = in_parallel(lists, cores(), |list| host.decompress(&host.artifact(&list.file)?))?;
    for (position, (list, path)) in lists.iter().zip(plain_files).enumerate() {
        let add_record = |name: &str, provides: &str, row: &str| {
            add(name, row);
            names.extend([name, " "]);
            for provided in atoms(provides) {
                add(provided.name, name);
                names.extend([provided.name, " "]);
            }
        };
        for_each_record(host.on_machine().open(path)?, &format!("{position}\n"), add_record)
            .context(|| format!("Cannot read {}", list.file.url))?;
    }
    add(ALL_NAMES, &names);
    Ok(())
}

/// Gives `visit` each record's name, its `Provides`, and `start` with the fields that a solve reads.
///
/// This is most of a cold lock's work, so each line is looked at once, and no more than a record is held.
fn for_each_record(mut index: impl BufRead, start: &str, mut visit: impl FnMut(&str, &str, &str)) -> Result {
    let mut line = Vec::new();
    let mut name = Vec::new();
    let mut row = Vec::from(start);
    let mut is_kept = false;
    let mut provides_at = None;
    loop {
        line.clear();
        let is_at_end = index.by_ref().take(LONGEST_RECORD_BYTES).read_until(b'\n', &mut line)? == 0;
        if (row.len() + line.len()) as u64 > LONGEST_RECORD_BYTES {
            return Err(Error::bad_input(format!(
                "a record is longer than {} MiB",
                LONGEST_RECORD_BYTES >> 20
            )));
        }
        if line.trim_ascii().is_empty() {
            if !name.is_empty() {
                let provides = provides_at.map(|at| text(&row[at..])).unwrap_or_default();
                visit(&text(&name), Stanza(&provides).fields().next().unwrap_or_default().1, &text(&row));
            }
            if is_at_end {
                return Ok(());
            }
            name.clear();
            row.truncate(start.len());
            (is_kept, provides_at) = (false, None);
            continue;
        }
        if !line.starts_with(b" ") && !line.starts_with(b"\t") {
            let (field, value) =
                line.split_at(line.iter().position(|byte| *byte == b':').unwrap_or_default());
            let field = field.trim_ascii_end();
            let is = |known: &str| field.eq_ignore_ascii_case(known.as_bytes());
            is_kept = FIELDS.iter().any(|known| is(known));
            if is("Package") {
                name = value[1..].trim_ascii().into();
            } else if is("Provides") {
                provides_at = Some(row.len());
            }
        }
        if is_kept {
            row.extend_from_slice(&line);
        }
    }
}

/// Checking is much faster than converting, and nearly always enough.
fn text(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::Borrowed)
}

#[cfg(test)]
mod tests {
    use super::*;

    const INDEX: &str = "Version: 1\r\nDescription: x\r\n Depends: no\r\npackage:  a\r\nProvides: v,\r\n w\r\nDepends: b\r\n \r\n\nPackage: b";

    #[test]
    fn no_list_causes_a_panic_or_a_hang() {
        let mut records = Vec::new();
        for_each_record(INDEX.as_bytes(), "0\n", |name, provides, row| {
            records.push([name, provides, row].map(String::from))
        })
        .unwrap();
        let row = "0\nVersion: 1\r\nProvides: v,\r\n w\r\nDepends: b\r\n";
        assert_eq!(records, [["a", "v,\r\n w", row], ["b", "", "0\n"]]);
        underlay_plugin_api::testing::fuzz(&[INDEX], |text| {
            drop(for_each_record(text.as_bytes(), "0\n", |_, _, _| ()))
        });
    }
}
