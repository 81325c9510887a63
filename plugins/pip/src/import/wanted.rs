//! Collects the packages and the settings of all inputs, and merges what is named twice.

use underlay_plugin_api::import::{Content, Imported, Input, Origin, Request, Word};
use underlay_plugin_api::{Place, Report};

use super::entry::Entry;
use crate::package::check_url;

#[derive(Default)]
pub struct Wanted {
    pub imported: Imported,
    /// The options that each `pip config set` stands for.
    pub settings: Vec<Vec<Word>>,
    /// Each with the position of the input that last named it.
    entries: Vec<(usize, Entry)>,
    constraints: Vec<String>,
    build_constraints: Vec<String>,
    /// Each input's own index.
    indexes: Vec<(usize, Word)>,
    extra_indexes: Vec<String>,
    /// The inputs that install something.
    installs: Vec<usize>,
    position: usize,
    /// A command replaces the version that an earlier input installed. Files must agree.
    is_command: bool,
}

fn add_once<T: PartialEq>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) {
    for item in items {
        if !list.contains(&item) {
            list.push(item);
        }
    }
}

impl Wanted {
    pub fn begin(&mut self, input: &Input) {
        (self.position, self.is_command) = (input.position, matches!(input.content, Content::Command(_)));
    }

    /// Reads a PEP 508 requirement, or reports that it is none.
    pub fn parse(&mut self, text: &str, origin: &Origin) -> Option<Entry> {
        let entry = Entry::parse(text, origin);
        if entry.is_none() {
            let excerpt = Word::new(text, origin.clone()).excerpt();
            self.imported.leave_out(origin, format!("`{excerpt}` is not a valid requirement."));
        }
        entry
    }

    pub fn add(&mut self, new: Entry) {
        add_once(&mut self.installs, [self.position]);
        let is_same = |(_, old): &(usize, Entry)| old.normal_name == new.normal_name && !old.excludes(&new);
        let Some(index) = self.entries.iter().position(is_same) else {
            return self.entries.push((self.position, new));
        };
        let (old_position, mut old) = self.entries[index].clone();
        let (name, first) = (&new.name, &old.origin);
        if old.line() == new.line() {
            return;
        }
        let is_later_command = self.is_command && old_position != self.position;
        let is_outdated = old.contradicts(&new) || new.is_bounded() && old.is_range();
        if old.marker == new.marker && is_later_command && is_outdated {
            self.imported
                .leave_out(first, format!("This version of `{name}` is replaced at {}.", new.origin));
            (old.specifiers, old.url, old.sha256) = (Vec::new(), None, None);
        } else if old.marker == new.marker && old.contradicts(&new) {
            let message = format!("`{name}` has another version at {first}, which is kept.");
            return self.imported.leave_out(&new.origin, message);
        } else {
            self.imported.change(&new.origin, format!("`{name}` is merged with the one at {first}."));
        }
        self.entries[index] = (self.position, self.merge(old, new));
    }

    fn merge(&mut self, mut old: Entry, mut new: Entry) -> Entry {
        if old.marker != new.marker {
            // One entry has one marker, so a bound that holds only under its own becomes a constraint.
            let either =
                old.marker.as_ref().zip(new.marker.as_ref()).map(|(old, new)| format!("({old}) or ({new})"));
            for entry in [&mut old, &mut new].into_iter().filter(|entry| entry.marker.is_some()) {
                add_once(&mut self.constraints, entry.constraint());
                (entry.specifiers, entry.url, entry.sha256) = (Vec::new(), None, None);
            }
            old.marker = either;
        }
        add_once(&mut old.extras, new.extras);
        add_once(&mut old.specifiers, new.specifiers);
        Entry { url: old.url.or(new.url), sha256: old.sha256.or(new.sha256), ..old }
    }

    pub fn remove(&mut self, name: &Word) {
        let normal_name = Entry::parse(&name.text, &name.origin).map(|entry| entry.normal_name);
        self.entries.retain(|(_, entry)| Some(&entry.normal_name) != normal_name.as_ref());
        let message = format!(
            "`{}` is uninstalled, so it is not listed. It stays if the base or a package brings it.",
            name.excerpt()
        );
        self.imported.leave_out(&name.origin, message);
    }

    pub fn constrain(&mut self, entry: &Entry, is_for_builds: bool) {
        add_once(
            if is_for_builds { &mut self.build_constraints } else { &mut self.constraints },
            entry.constraint(),
        );
    }

    pub fn add_index(&mut self, url: &Word, is_extra: bool) {
        let mut report = Report::default();
        check_url(&url.text, Place::default(), &mut report);
        if url.text.contains("$(") || !url.is_known && !report.problems.is_empty() {
            self.imported.leave_out_unknown(url);
        } else if !report.problems.is_empty() {
            self.imported.leave_out(&url.origin, "The index is not a URL.");
        } else if is_extra {
            add_once(&mut self.extra_indexes, [url.text.clone()]);
        } else {
            self.indexes.retain(|(position, _)| *position != self.position);
            self.indexes.push((self.position, url.clone()));
        }
    }

    pub fn finish(mut self, request: &Request) -> Imported {
        if self.entries.is_empty() {
            return self.imported;
        }
        self.indexes.retain(|(position, _)| self.installs.contains(position));
        let is_for_all = self.indexes.len() == self.installs.len()
            && self.indexes.iter().all(|(_, url)| url.text == self.indexes[0].1.text);
        for (_, url) in &self.indexes {
            if is_for_all {
                self.imported.set("index_url", url.text.as_str());
            } else {
                add_once(&mut self.extra_indexes, [url.text.clone()]);
                self.imported.change(
                    &url.origin,
                    "This index was for some packages. It becomes an extra index for all.",
                );
            }
        }
        self.imported.set("extra_index_urls", self.extra_indexes);
        self.imported.set("packages", Vec::from_iter(self.entries.iter().map(|(_, entry)| entry.value())));
        self.imported.set("constraints", self.constraints);
        self.imported.set("build_constraints", self.build_constraints);
        self.imported.set("build_packages", request.loans_during(&self.installs));
        self.imported
    }
}
