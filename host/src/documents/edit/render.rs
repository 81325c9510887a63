//! Writes new values the way that their neighbours are written.

use serde_json::Value;

use super::lines::Lines;
use crate::basics::yaml::{self, Kind, Node, Style};

pub struct Layout {
    /// How the neighbour's version is quoted.
    version: Option<Style>,
    /// Whether its braces have spaces inside them.
    is_padded: bool,
}

impl Layout {
    pub fn like(lines: &Lines, neighbour: Option<&Node>) -> Self {
        let version = neighbour.and_then(|node| match &*node.get("version")?.kind {
            Kind::Scalar(_, style) => Some(*style),
            _ => None,
        });
        Self {
            version,
            is_padded: neighbour
                .is_some_and(|node| lines.text[lines.offset(node.span.start)..].starts_with("{ ")),
        }
    }

    pub fn flow(&self, value: &Value) -> String {
        match value {
            Value::Object(keys) => {
                let entries = keys.iter().map(|(key, value)| match value {
                    Value::String(text) => format!("{key}: {}", self.scalar(key, text, true)),
                    other => format!("{key}: {}", self.flow(other)),
                });
                let padding = if self.is_padded { " " } else { "" };
                format!("{{{padding}{}{padding}}}", entries.collect::<Vec<_>>().join(", "))
            }
            Value::Array(items) => {
                format!("[{}]", items.iter().map(|item| self.flow(item)).collect::<Vec<_>>().join(", "))
            }
            Value::String(text) => yaml::flow_scalar(text),
            other => other.to_string(),
        }
    }

    /// The lines of a mapping or a string, with no indentation of their own.
    pub fn block(&self, item: &Value) -> Vec<String> {
        if let Value::String(text) = item {
            return vec![yaml::scalar(text)];
        }
        let entry = |(key, value): (&String, &Value)| match value {
            Value::String(text) => vec![format!("{key}: {}", self.scalar(key, text, false))],
            other => yaml::to_string(&serde_json::json!({key: other}))
                .unwrap_or_default()
                .lines()
                .map(Into::into)
                .collect(),
        };
        item.as_object().into_iter().flatten().flat_map(entry).collect()
    }

    fn scalar(&self, key: &str, text: &str, is_in_flow: bool) -> String {
        match self.version.filter(|_| key == "version") {
            Some(style @ (Style::SingleQuoted | Style::DoubleQuoted)) => yaml::quoted(text, style),
            Some(Style::Plain) if can_stay_plain("", text, is_in_flow) => text.into(),
            _ if is_in_flow => yaml::flow_scalar(text),
            _ => yaml::scalar(text),
        }
    }
}

/// Whether `new` needs no quotes in the place of the plain `old`. It may look like a number to other
/// YAML readers only if `old` did.
pub fn can_stay_plain(old: &str, new: &str, is_in_flow: bool) -> bool {
    let looks_like_number = |text: &str| {
        text.matches('.').count() < 2
            && text.chars().all(|character| character.is_ascii_digit() || "._:-eE+".contains(character))
    };
    let is_version = new.starts_with(|first: char| first.is_ascii_digit() || "~=<".contains(first))
        && new.len() > 1
        && new
            .chars()
            .all(|character| character.is_ascii_alphanumeric() || "._-+~*=<>!:, ".contains(character))
        && !new.contains(": ")
        && !new.ends_with([':', ' '])
        || new.len() == 1 && new.as_bytes()[0].is_ascii_digit();
    let fits = is_version || yaml::scalar(new) == new;
    fits && !(is_in_flow && new.contains([',', '[', ']', '{', '}', '?']))
        && (!looks_like_number(new) || !old.is_empty() && looks_like_number(old))
}
