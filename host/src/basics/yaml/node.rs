//! A YAML tree that knows where in the text each part is.

use std::sync::Arc;

use serde_json::Value;

/// A place in a text. Both numbers count from 0, and columns count characters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Position {
    pub line: usize,
    pub column: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub start: Position,
    pub end: Position,
}

/// How a scalar is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Plain,
    SingleQuoted,
    DoubleQuoted,
    Block,
}

/// A value with its place in the text. Aliases and merge keys are already applied.
#[derive(Clone, Debug)]
pub struct Node {
    pub kind: Arc<Kind>,
    pub span: Span,
}

#[derive(Debug)]
pub enum Kind {
    Null,
    /// The text as typed: nothing here is a number or a boolean.
    Scalar(String, Style),
    List(Vec<Node>),
    /// Keys and values in order. Every key is a distinct scalar.
    Map(Vec<(Node, Node)>),
}

impl Node {
    pub(crate) fn new(kind: Kind, span: Span) -> Self {
        Self { kind: Arc::new(kind), span }
    }

    /// Data that is in no text. Each of its parts has the same place.
    pub(crate) fn of_data(data: &Value, span: Span) -> Self {
        let node = |data: &Value| Self::of_data(data, span);
        let kind = match data {
            Value::Null => Kind::Null,
            Value::String(text) => Kind::Scalar(text.clone(), Style::Plain),
            Value::Bool(_) | Value::Number(_) => Kind::Scalar(data.to_string(), Style::Plain),
            Value::Array(items) => Kind::List(items.iter().map(node).collect()),
            Value::Object(keys) => {
                Kind::Map(keys.iter().map(|(key, value)| (node(&key.as_str().into()), node(value))).collect())
            }
        };
        Self::new(kind, span)
    }

    /// As data in which every scalar is text.
    pub(crate) fn as_typed(&self) -> Value {
        match &*self.kind {
            Kind::Null => Value::Null,
            Kind::Scalar(text, _) => text.as_str().into(),
            Kind::List(items) => items.iter().map(Self::as_typed).collect(),
            Kind::Map(_) => self.entries().map(|(key, _, value)| (key, value.as_typed())).collect(),
        }
    }

    /// A mapping with one more key.
    pub(crate) fn with_entry(&self, key: Self, value: Self) -> Self {
        let pairs = self.entries().map(|(_, key, value)| (key.clone(), value.clone()));
        Self::new(Kind::Map(pairs.chain([(key, value)]).collect()), self.span)
    }

    /// A copy with another value under a key, if it is a mapping that has that key.
    pub(crate) fn with_changed(&self, name: &str, change: impl FnOnce(&Self) -> Self) -> Self {
        let Kind::Map(pairs) = &*self.kind else { return self.clone() };
        let mut pairs = pairs.clone();
        if let Some((_, value)) = pairs.iter_mut().find(|(key, _)| key.text() == Some(name)) {
            *value = change(value);
        }
        Self::new(Kind::Map(pairs), self.span)
    }

    /// A copy with other items, if it is a list.
    pub(crate) fn with_each(&self, change: impl FnMut(&Self) -> Self) -> Self {
        let Kind::List(items) = &*self.kind else { return self.clone() };
        Self::new(Kind::List(items.iter().map(change).collect()), self.span)
    }

    pub fn text(&self) -> Option<&str> {
        match &*self.kind {
            Kind::Scalar(text, _) => Some(text),
            _ => None,
        }
    }

    pub fn is_null(&self) -> bool {
        matches!(*self.kind, Kind::Null)
    }

    pub fn items(&self) -> &[Self] {
        match &*self.kind {
            Kind::List(items) => items,
            _ => &[],
        }
    }

    /// A mapping's key text, key and value.
    pub fn entries(&self) -> impl Iterator<Item = (&str, &Self, &Self)> {
        let pairs = match &*self.kind {
            Kind::Map(pairs) => pairs.as_slice(),
            _ => &[],
        };
        pairs.iter().map(|(key, value)| (key.text().unwrap_or_default(), key, value))
    }

    /// The value under a key, or at a list position.
    pub fn get(&self, step: &str) -> Option<&Self> {
        let item = || self.items().get(step.parse::<usize>().ok()?);
        item().or_else(|| self.entries().find(|(key, ..)| *key == step).map(|(.., value)| value))
    }

    /// The value at the end of a path.
    pub fn follow(&self, path: &[String]) -> Option<&Self> {
        path.iter().try_fold(self, |node, step| node.get(step))
    }

    /// What to point at for `path`: a scalar itself, the key of a collection, and the nearest
    /// thing that exists if the path does not.
    pub fn locate(&self, path: &[String]) -> Span {
        let (mut node, mut span) = (self, self.span);
        for step in path {
            let Some(child) = node.get(step) else { break };
            let key = || node.entries().find(|(key, ..)| key == step).map(|(_, key, _)| key.span);
            span = if child.text().is_some() { child.span } else { key().unwrap_or(child.span) };
            node = child;
        }
        span
    }

    /// What it is, for a message.
    pub fn describe(&self) -> String {
        match &*self.kind {
            Kind::Null => "nothing".into(),
            Kind::Scalar(text, _) => {
                format!("`{}`", text.chars().take(60).collect::<String>().escape_debug())
            }
            Kind::List(_) => "a list".into(),
            Kind::Map(_) => "a mapping".into(),
        }
    }
}
