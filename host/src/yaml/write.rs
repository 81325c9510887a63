//! Writes YAML that readers of version 1.1, such as exaslpm's, and of 1.2 agree on.
//!
//! `serde_yaml` quotes for 1.2 only and cannot be told to quote more, so the layout is ours.

use std::fmt::Write;

use serde::Serialize;
use serde_json::Value;

use crate::Result;

/// `value` as a block-style document, with keys in their own order.
pub fn to_string(value: &impl Serialize) -> Result<String> {
    let mut text = String::new();
    write_value(&mut text, &serde_json::to_value(value)?, 0);
    Ok(text)
}

/// Writes from the current column, which is `indent`, to the end of the value's last line.
fn write_value(text: &mut String, value: &Value, indent: usize) {
    let margin = |text: &mut String, index: usize| text.extend((index > 0).then(|| " ".repeat(indent)));
    match value {
        Value::Array(items) if !items.is_empty() => {
            for (index, item) in items.iter().enumerate() {
                margin(text, index);
                text.push_str("- ");
                write_value(text, item, indent + 2);
            }
        }
        Value::Object(entries) if !entries.is_empty() => {
            for (index, (key, value)) in entries.iter().enumerate() {
                margin(text, index);
                write_entry(text, key, value, indent);
            }
        }
        Value::String(string) => *text += &(scalar(string) + "\n"),
        other => *text += &format!("{other}\n"),
    }
}

fn write_entry(text: &mut String, key: &str, value: &Value, indent: usize) {
    /// YAML allows no longer key without a `?` before it.
    const LONGEST_IMPLICIT_KEY: usize = 1000;
    let key = scalar(key);
    *text += &if key.len() > LONGEST_IMPLICIT_KEY { format!("? {key}\n{:indent$}:", "") } else { key + ":" };
    let inner = match value {
        Value::Array(items) if !items.is_empty() => Some(indent),
        Value::Object(entries) if !entries.is_empty() => Some(indent + 2),
        _ => None,
    };
    *text += &inner.map_or_else(|| " ".into(), |inner| format!("\n{:inner$}", ""));
    write_value(text, value, inner.unwrap_or(indent));
}

/// One line that every YAML reader takes for the string `text`, as a key or a block value.
pub fn scalar(text: &str) -> String {
    if text.chars().any(needs_escape) {
        double_quoted(text)
    } else if is_safe_plain(text) {
        text.into()
    } else {
        format!("'{}'", text.replace('\'', "''"))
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
