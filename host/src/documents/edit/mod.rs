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
use crate::documents::package_file::{Document, Reading};
use crate::loading::plugins::Plugins;
use crate::{Error, Result};

pub struct Editor<'a> {
    document: &'a Document,
    lines: Lines<'a>,
    splices: Vec<(Range<usize>, String)>,
    expected: Value,
    /// The last place that was edited, for a message.
    place: Place,
}

impl<'a> Editor<'a> {
    pub fn new(document: &'a Document) -> Self {
        let lines = Lines::new(&document.source.text);
        Self { document, lines, splices: Vec::new(), expected: data(&document.root), place: Place::default() }
    }

    /// Replaces a scalar, and keeps its quotes.
    pub fn set(&mut self, place: &Place, text: &str) -> Result {
        let node = self.visit(place)?;
        let Kind::Scalar(old, style) = &*node.kind else { return Err(self.refusal()) };
        let range = self.lines.scalar(node).ok_or_else(|| self.refusal())?;
        let written = match style {
            Style::Plain
                if render::can_stay_plain(old, text, self.lines.is_in_flow(&self.document.root, place)) =>
            {
                text.into()
            }
            style => yaml::quoted(text, *style),
        };
        self.splices.push((range, written));
        *self.expected_at(place)? = text.into();
        Ok(())
    }

    /// Adds a mapping at the end of a list, laid out as the last item is.
    pub fn append(&mut self, place: &Place, item: &Value) -> Result {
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

    fn visit(&mut self, place: &Place) -> Result<&'a Node> {
        self.place = place.clone();
        self.document.root.follow(place.steps()).ok_or_else(|| self.refusal())
    }

    fn list(&mut self, place: &Place) -> Result<list::List<'_>> {
        let (node, root) = (self.visit(place)?, &self.document.root);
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
    serde_json::json!({"build_steps": root.get("build_steps").map(convert)})
}
