//! The lists as a table by name, so that a solve reads only the packages that it meets.

use std::fmt::Write;

use underlay_plugin_api::resolve::{Stanza, Table, fingerprint};
use underlay_plugin_api::{Error, Host, Result};

use super::lists::{self, List, Sources};
use super::record::{FIELDS, Record, atoms};

pub struct Index {
    sources: Sources,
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
    pub fn open(host: &Host, sources: Sources) -> Result<Self> {
        let lists = sources.lists(host)?;
        let state = fingerprint(lists.iter().map(|list| list.sha256.as_str()).collect::<String>());
        let table = Table::new(
            &format!("apt/1/table/{}", sources.id),
            &state,
            lists.iter().map(|list| list.bytes).sum(),
        );
        Ok(Self { sources, lists, table })
    }

    pub fn look_up(&mut self, host: &Host, name: &str) -> Result<Listing> {
        let mut listing = Listing::default();
        for row in self.table.get(host, name, |add| fill(host, &self.sources, &self.lists, add))? {
            match row.split_once('\n') {
                Some((list, fields)) => {
                    listing.records.push((list.parse()?, Record::parse(name, Stanza(fields))))
                }
                None => listing.providers.push(row.into()),
            }
        }
        Ok(listing)
    }
}

/// A row is a list's position and some fields, or else the name of a package that provides the key.
fn fill(host: &Host, sources: &Sources, lists: &[List], add: &mut dyn FnMut(&str, &str)) -> Result {
    let directory = sources.directory(host)?.join("lists");
    for (position, list) in lists.iter().enumerate() {
        let path = directory.join(&list.file_name);
        if lists::sha256_of(host, &path)?.as_ref() != Some(&list.sha256) && sources.update(host)? != lists {
            return Err(
                Error::new("The apt indexes changed while they were read").hint("Run the command again.")
            );
        }
        let bytes = host.on_machine().bytes(path)?;
        let (text, mut row) = (String::from_utf8_lossy(&bytes), String::new());
        for stanza in Stanza::all(&text) {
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
            atoms(provides).for_each(|provided| add(provided.name, name));
        }
    }
    Ok(())
}
