//! Changes a package file by as few bytes as it can.
//!
//! Each edit is made twice: to the text, and to the data. The new text must read as the new data,
//! or nothing is written. That catches whatever an anchor or an unusual layout would do.

mod lines;
mod list;
mod render;

use std::ops::Range;

use serde_json::Value;
use underlay_plugin_api::Place;

use self::lines::Lines;
use crate::basics::yaml::{self, Kind, Node, Style};
use crate::documents::package_file::{Document, Reading, short_form};
use crate::loading::plugins::Plugins;
use crate::{Error, Result};

/// Its methods take places in the long form with mappings, as a [`Document`] has them.
pub struct Editor<'a> {
    document: &'a Document,
    /// The file as its text has it.
    written: Node,
    lines: Lines<'a>,
    splices: Vec<(Range<usize>, String)>,
    expected: Value,
    /// The last place that was edited, for a message.
    place: Place,
}

impl<'a> Editor<'a> {
    pub fn new(document: &'a Document) -> Self {
        let written = yaml::parse(&document.source.with_unix_line_ends(), &mut Vec::new());
        let written = written.unwrap_or_else(|_| document.root.clone());
        let (lines, expected) = (Lines::new(&document.source.text), data(&written));
        Self { document, written, lines, splices: Vec::new(), expected, place: Place::default() }
    }

    /// Replaces a scalar, and keeps its quotes. In a package that is a string, it replaces that part.
    pub fn set(&mut self, place: &Place, text: &str) -> Result {
        let in_text = self.in_text(place)?;
        let owner = Self::owner_of(&in_text);
        let Some(whole) = self.written.follow(owner.steps()).and_then(Node::text) else {
            return self.set_in_text(&in_text, text);
        };
        let old = self.document.root.follow(place.steps()).and_then(Node::text);
        let whole = old.and_then(|old| with_part_replaced(whole, old, text)).ok_or_else(|| self.refusal())?;
        self.set_in_text(&owner, &whole)
    }

    fn set_in_text(&mut self, place: &Place, text: &str) -> Result {
        let node = self.node_at(place)?;
        let Kind::Scalar(old, style) = &*node.kind else { return Err(self.refusal()) };
        let range = self.lines.scalar(node).ok_or_else(|| self.refusal())?;
        let written = match style {
            Style::Plain
                if render::can_stay_plain(old, text, self.lines.is_in_flow(&self.written, place)) =>
            {
                text.into()
            }
            style => yaml::quoted(text, *style),
        };
        self.splices.push((range, written));
        *self.expected_at(place)? = text.into();
        Ok(())
    }

    /// Whether a list of packages has strings, or is one of the short form's that has no mapping yet.
    pub(crate) fn prefers_strings(&mut self, place: &Place) -> bool {
        let list = self.in_text(place).ok().and_then(|place| self.written.follow(place.steps()));
        match list.and_then(|list| list.items().last()) {
            Some(last) => last.text().is_some(),
            None => self.document.is_in_short_form(),
        }
    }

    /// Adds an item at the end of a list, laid out as the last one is.
    pub fn append(&mut self, place: &Place, item: &Value) -> Result {
        let place = self.in_text(place)?;
        self.append_in_text(&place, item)
    }

    /// Adds the first package of a list of the short form, whose key may be missing too.
    pub(crate) fn start_list(&mut self, key: &str, item: &Value) -> Result {
        if self.written.get(key).is_some() {
            return self.append_in_text(&Place::of(key), item);
        }
        // After the last line that is no comment and no end of the document.
        let is_content = |number: &usize| {
            let line = self.lines.line(*number).trim();
            !line.is_empty() && !line.starts_with('#') && line != "..."
        };
        let last = (0..self.lines.count()).rfind(is_content).unwrap_or_default();
        let margin = " ".repeat(self.written.entries().next().map_or(0, |(_, key, _)| key.span.start.column));
        let item_text = render::Layout::like(&self.lines, None).flow(item);
        let at = self.lines.range(last).end;
        self.splices.push((at..at, format!("{}{margin}{key}: [{item_text}]", self.lines.line_end(last))));
        self.expected[key] = Value::Array(vec![item.clone()]);
        Ok(())
    }

    fn append_in_text(&mut self, place: &Place, item: &Value) -> Result {
        let splice = self.list(place)?.append(item).ok_or_else(|| self.refusal())?;
        self.splices.push(splice);
        match self.expected_at(place)? {
            Value::Array(items) => items.push(item.clone()),
            empty => *empty = Value::Array(vec![item.clone()]),
        }
        Ok(())
    }

    /// Takes an item out of a list.
    pub fn remove(&mut self, place: &Place, index: usize) -> Result {
        let place = &self.in_text(place)?;
        let ranges = self.list(place)?.remove(index).ok_or_else(|| self.refusal())?;
        self.splices.extend(ranges.into_iter().map(|range| (range, String::new())));
        let list = self.expected_at(place)?;
        list.as_array_mut().into_iter().for_each(|items| drop(items.remove(index)));
        if list.as_array().is_some_and(Vec::is_empty) {
            *list = Value::Null;
        }
        Ok(())
    }

    /// The edited file, which has not been written.
    pub fn finish(mut self, plugins: &Plugins, reading: Reading) -> Result<Document> {
        self.splices.sort_by_key(|(range, _)| std::cmp::Reverse(range.start));
        // Each use of an alias edits its anchor.
        self.splices.dedup();
        if self.splices.windows(2).any(|pair| pair[1].0.end > pair[0].0.start) {
            return Err(self.refusal());
        }
        let mut source = self.document.source.clone();
        self.splices.iter().for_each(|(range, text)| source.text.replace_range(range.clone(), text));
        let root = yaml::parse(&source.with_unix_line_ends(), &mut Vec::new());
        if !root.is_ok_and(|root| data(&root) == self.expected) {
            return Err(self.refusal());
        }
        Document::parse(&self.document.path, source, plugins, reading)
    }

    fn in_text(&mut self, place: &Place) -> Result<Place> {
        self.place = place.clone();
        if !self.document.is_in_short_form() {
            return Ok(place.clone());
        }
        short_form::place_in_text(&self.written, &self.document.root, place).ok_or_else(|| self.refusal())
    }

    fn owner_of(place: &Place) -> Place {
        let steps = place.steps().split_last().map_or(&[][..], |(_, others)| others);
        steps.iter().fold(Place::default(), |owner, step| owner.at(step))
    }

    fn node_at(&self, place: &Place) -> Result<&Node> {
        self.written.follow(place.steps()).ok_or_else(|| self.refusal())
    }

    fn list(&self, place: &Place) -> Result<list::List<'_>> {
        let (node, root) = (self.node_at(place)?, &self.written);
        let (name, owner) = place.steps().split_last().ok_or_else(|| self.refusal())?;
        let key = root.follow(owner).and_then(|owner| owner.entries().find(|(key, ..)| key == name));
        let key = key.ok_or_else(|| self.refusal())?.1;
        Ok(list::List { lines: &self.lines, key, node, is_in_flow: self.lines.is_in_flow(root, place) })
    }

    fn expected_at(&mut self, place: &Place) -> Result<&mut Value> {
        let refusal = self.refusal();
        let pointer: String = place.steps().iter().map(|step| format!("/{step}")).collect();
        self.expected.pointer_mut(&pointer).ok_or(refusal)
    }

    fn refusal(&self) -> Error {
        Error::bad_input(format!(
            "Cannot edit {} without changing more than is meant",
            self.document.line_of(&self.place)
        ))
        .hint("Other entries may share it through an anchor. Make this change by hand.")
    }
}

/// A plugin may have put an operator before the version that it read, which the string then lacks.
fn with_part_replaced(whole: &str, old: &str, new: &str) -> Option<String> {
    let bare = |version: &'_ str| version.trim_start_matches('=').to_owned();
    let (old, new): (String, String) =
        if whole.contains(old) { (old.into(), new.into()) } else { (bare(old), bare(new)) };
    // Neither a name nor a build that merely has the same characters in it.
    let is_in_word = |character: char| character.is_alphanumeric() || "._".contains(character);
    let is_whole_word = |(at, _): &(usize, &str)| {
        let joins_before = whole[..*at].ends_with(is_in_word) && old.starts_with(is_in_word);
        let joins_after = whole[at + old.len()..].starts_with(is_in_word);
        !joins_before && !joins_after
    };
    let (at, _) = whole.match_indices(&old).filter(|(at, _)| *at > 0).find(is_whole_word)?;
    let (before, after) = (&whole[..at], &whole[at + old.len()..]);
    Some(format!("{before}{new}{after}"))
}

/// A node as data, with an empty list as nothing. Top-level `x-` keys only hold anchors, and are left out.
fn data(root: &Node) -> Value {
    fn convert(node: &Node) -> Value {
        match &*node.kind {
            Kind::Scalar(text, _) => text.as_str().into(),
            Kind::List(items) if !items.is_empty() => items.iter().map(convert).collect(),
            Kind::Map(_) => {
                Value::Object(node.entries().map(|(key, _, value)| (key.into(), convert(value))).collect())
            }
            Kind::List(_) | Kind::Null => Value::Null,
        }
    }
    let is_meant = |key: &str| {
        if root.get("build_steps").is_some() { key == "build_steps" } else { !key.starts_with("x-") }
    };
    root.entries().filter(|(key, ..)| is_meant(key)).map(|(key, _, value)| (key, convert(value))).collect()
}
