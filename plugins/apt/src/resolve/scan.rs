//! One pass over the `Packages` files. It is most of a cold lock's work, so each line is looked at once.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{BufRead, Read};

use underlay_plugin_api::resolve::Stanza;
use underlay_plugin_api::{Error, Result};

use super::record::FIELDS;

const LONGEST_RECORD_BYTES: u64 = 16 << 20;
const RELATIONS: [&str; 9] = [
    "Depends",
    "Pre-Depends",
    "Recommends",
    "Suggests",
    "Enhances",
    "Conflicts",
    "Breaks",
    "Replaces",
    "Provides",
];

pub struct Scanned<'a> {
    pub name: &'a str,
    /// The lines of the fields that a solve reads.
    pub fields: &'a str,
    pub provides: &'a str,
    /// How many names had been met before this one first was, in a record or a relation. Of two providers
    /// that are otherwise equal, apt takes the one with the higher number.
    pub number: usize,
}

#[derive(Default)]
pub struct Scanner {
    numbers: HashMap<Vec<u8>, usize>,
}

/// The record that is being read.
#[derive(Default)]
struct Partial {
    name: Vec<u8>,
    number: usize,
    fields: Vec<u8>,
    provides_at: Option<usize>,
    is_in_kept_field: bool,
}

impl Scanner {
    pub fn scan(&mut self, mut list: impl BufRead, mut visit: impl FnMut(Scanned)) -> Result {
        let mut line = Vec::new();
        let mut record = Partial::default();
        loop {
            line.clear();
            let is_at_end = list.by_ref().take(LONGEST_RECORD_BYTES).read_until(b'\n', &mut line)? == 0;
            if (record.fields.len() + line.len()) as u64 >= LONGEST_RECORD_BYTES {
                return Err(Error::bad_input(format!(
                    "a record is longer than {} MiB",
                    LONGEST_RECORD_BYTES >> 20
                )));
            }
            if !line.trim_ascii().is_empty() {
                self.add_line(&mut record, &line);
                continue;
            }
            if !record.name.is_empty() {
                let from_provides =
                    record.provides_at.map(|at| text(&record.fields[at..])).unwrap_or_default();
                let (_, provides) = Stanza(&from_provides).fields().next().unwrap_or_default();
                visit(Scanned {
                    name: &text(&record.name),
                    fields: &text(&record.fields),
                    provides,
                    number: record.number,
                });
            }
            if is_at_end {
                return Ok(());
            }
            record.fields.clear();
            record = Partial { fields: record.fields, ..Partial::default() };
        }
    }

    fn add_line(&mut self, record: &mut Partial, line: &[u8]) {
        if !line.starts_with(b" ") && !line.starts_with(b"\t") {
            let colon = line.iter().position(|byte| *byte == b':').unwrap_or_default();
            let (field, value) = (line[..colon].trim_ascii_end(), &line[colon + 1..]);
            let is = |known: &&str| field.eq_ignore_ascii_case(known.as_bytes());
            record.is_in_kept_field = FIELDS.iter().any(is);
            if is(&"Package") {
                record.name = value.trim_ascii().into();
                record.number = self.number_of(&record.name);
            } else if RELATIONS.iter().any(is) {
                for item in value.split(|byte| matches!(byte, b',' | b'|')) {
                    self.number_of(
                        item.trim_ascii()
                            .split(|byte| matches!(byte, b' ' | b'('))
                            .next()
                            .unwrap_or_default(),
                    );
                }
                record.provides_at = record.provides_at.or(is(&"Provides").then_some(record.fields.len()));
            }
        }
        if record.is_in_kept_field {
            record.fields.extend_from_slice(line);
        }
    }

    fn number_of(&mut self, name: &[u8]) -> usize {
        let next = self.numbers.len();
        match self.numbers.get(name) {
            Some(known) => *known,
            None => *self.numbers.entry(name.into()).or_insert(next),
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

    const LIST: &str = "Version: 1\r\nDescription: x\r\n Depends: no\r\npackage:  a\r\nSuggests: c (>= 1)|b\r\n\
        Provides: v,\r\n w\r\nDepends: b\r\n \r\n\nPackage: b";

    #[test]
    fn no_list_causes_a_panic_or_a_hang() {
        let mut records = Vec::new();
        let keep = |Scanned { name, number, provides, fields }: Scanned| {
            records.push(format!("{name} {number} [{provides}] {fields}"))
        };
        Scanner::default().scan(LIST.as_bytes(), keep).unwrap();
        assert_eq!(records, ["a 0 [v,\r\n w] Version: 1\r\nProvides: v,\r\n w\r\nDepends: b\r\n", "b 2 [] "]);
        underlay_plugin_api::testing::fuzz(&[LIST], |text| {
            drop(Scanner::default().scan(text.as_bytes(), |_| ()))
        });
    }
}
