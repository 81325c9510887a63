//! Writes YAML that readers of version 1.1, such as exaslpm's, and of 1.2 agree on.
//!
//! `serde_yaml` quotes for 1.2 only and cannot be told to quote more, so the layout is ours.

use std::fmt::Write;

use serde::Serialize;
use serde_json::Value;

use super::Style;
use crate::Result;

/// `value` as a block-style document, with keys in their own order.
pub fn to_string(value: &impl Serialize) -> Result<String> {
    Writer { text: String::new(), joins_scalars: false }.document(value)
}

/// The same, with each list of scalars on one line.
pub fn to_compact_string(value: &impl Serialize) -> Result<String> {
    Writer { text: String::new(), joins_scalars: true }.document(value)
}

struct Writer {
    text: String,
    joins_scalars: bool,
}

impl Writer {
    fn document(mut self, value: &impl Serialize) -> Result<String> {
        self.value(&serde_json::to_value(value)?, 0);
        Ok(self.text)
    }

    fn is_block_list(&self, items: &[Value]) -> bool {
        items.iter().any(|item| !self.joins_scalars || !item.is_string())
    }

    /// Writes from the current column, which is `indent`, to the end of the value's last line.
    fn value(&mut self, value: &Value, indent: usize) {
        let margin = |index: usize| " ".repeat(if index > 0 { indent } else { 0 });
        match value {
            Value::Array(items) if self.is_block_list(items) => {
                for (index, item) in items.iter().enumerate() {
                    self.text += &(margin(index) + "- ");
                    self.value(item, indent + 2);
                }
            }
            Value::Array(items) => {
                let items: Vec<_> = items.iter().filter_map(Value::as_str).map(flow_scalar).collect();
                self.text += &format!("[{}]\n", items.join(", "));
            }
            Value::Object(entries) if !entries.is_empty() => {
                for (index, (key, value)) in entries.iter().enumerate() {
                    self.text += &margin(index);
                    self.entry(key, value, indent);
                }
            }
            Value::String(string) => self.text += &(scalar(string) + "\n"),
            other => self.text += &format!("{other}\n"),
        }
    }

    fn entry(&mut self, key: &str, value: &Value, indent: usize) {
        /// YAML allows no longer key without a `?` before it.
        const LONGEST_IMPLICIT_KEY: usize = 1000;
        let key = scalar(key);
        self.text +=
            &if key.len() > LONGEST_IMPLICIT_KEY { format!("? {key}\n{:indent$}:", "") } else { key + ":" };
        let inner = match value {
            Value::Array(items) if self.is_block_list(items) => Some(indent),
            Value::Object(entries) if !entries.is_empty() => Some(indent + 2),
            _ => None,
        };
        self.text += &inner.map_or_else(|| " ".into(), |inner| format!("\n{:inner$}", ""));
        self.value(value, inner.unwrap_or(indent));
    }
}

/// Like [`scalar`], for a place between brackets or braces.
pub fn flow_scalar(text: &str) -> String {
    if text.contains([',', '[', ']', '{', '}', '?', ':']) {
        quoted(text, Style::SingleQuoted)
    } else {
        scalar(text)
    }
}

/// `text` in these quotes, or in double ones if it needs an escape.
pub fn quoted(text: &str, style: Style) -> String {
    if style == Style::DoubleQuoted || text.chars().any(needs_escape) {
        double_quoted(text)
    } else {
        format!("'{}'", text.replace('\'', "''"))
    }
}

/// One line that every YAML reader takes for the string `text`, as a key or a block value.
pub fn scalar(text: &str) -> String {
    if is_safe_plain(text) && !text.chars().any(needs_escape) {
        text.into()
    } else {
        quoted(text, Style::SingleQuoted)
    }
}

fn needs_escape(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{2028}' | '\u{2029}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}')
}

fn double_quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => quoted.extend(['\\', character]),
            '\n' => quoted.push_str("\\n"),
            _ if needs_escape(character) => drop(write!(quoted, "\\u{:04x}", u32::from(character))),
            _ => quoted.push(character),
        }
    }
    quoted + "\""
}

fn is_safe_plain(text: &str) -> bool {
    const WORDS: &[&str] = &["y", "n", "yes", "no", "on", "off", "true", "false", "null", "=", "<<"];
    // Numbers, dates and the base-60 times of 1.1 all start like this.
    let starts_well = text.starts_with(|first: char| first.is_alphabetic() || "/$_=<(".contains(first));
    let is_number_like =
        text.chars().all(|character| character.is_ascii_digit() || "_.eE+-".contains(character));
    starts_well
        && !is_number_like
        && !WORDS.iter().any(|word| word.eq_ignore_ascii_case(text))
        && !text.ends_with([' ', ':'])
        && !text.contains(": ")
        && !text.contains(" #")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_yaml_1_1_would_misread_is_quoted() {
        for text in
            ["no", "On", "y", "3.10", "1:2.39", "2026-01-01", "0o7", "~", "=", "<<", "", ".inf", "1e3"]
        {
            assert_eq!(scalar(text), format!("'{text}'"));
        }
        for text in ["numpy", "==1.2", "/usr/bin/python3", "https://example.org/a#b"] {
            assert_eq!(scalar(text), text);
        }
    }
}
