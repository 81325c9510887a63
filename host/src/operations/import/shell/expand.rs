//! Fills in variables and substitutions, and splits the result into words.

use std::collections::BTreeMap;

use underlay_plugin_api::import::{Origin, Word};
use wildmatch::WildMatch;

use super::syntax::{Part, PartKind, RawWord, Script};
use crate::basics::limits;

pub type Variables = BTreeMap<String, Word>;

/// What words are expanded in.
pub trait Surroundings {
    fn file(&self) -> &str;
    fn variable(&self, name: &str) -> Option<Word>;
    /// What a script prints, if that can be known.
    fn output_of(&mut self, script: &Script) -> Option<String>;
}

/// A Dockerfile's own words, which see only variables.
impl Surroundings for (&str, &Variables) {
    fn file(&self) -> &str {
        self.0
    }

    fn variable(&self, name: &str) -> Option<Word> {
        self.1.get(name).cloned()
    }

    fn output_of(&mut self, _: &Script) -> Option<String> {
        None
    }
}

/// One word, whatever spaces it has, as in an assignment.
pub fn expand_alone(raw: &RawWord, surroundings: &mut impl Surroundings) -> Word {
    let mut word = Word::new("", Origin::new(surroundings.file(), raw.line));
    for part in &raw.parts {
        let (text, is_known) = value_of(part, surroundings);
        append(&mut word, &text, is_known);
    }
    word
}

/// The words that a program gets.
pub fn expand(raw: &RawWord, surroundings: &mut impl Surroundings) -> Vec<Word> {
    let empty = Word::new("", Origin::new(surroundings.file(), raw.line));
    let (mut words, mut current) = (Vec::new(), None);
    for part in &raw.parts {
        let (text, is_known) = value_of(part, surroundings);
        if part.is_quoted || matches!(part.kind, PartKind::Literal(_)) {
            append(current.get_or_insert_with(|| empty.clone()), &text, is_known);
            continue;
        }
        for (index, field) in text.split(char::is_whitespace).enumerate() {
            words.extend(current.take_if(|_| index > 0));
            if !field.is_empty() {
                append(current.get_or_insert_with(|| empty.clone()), field, is_known || !field.contains('$'));
            }
        }
    }
    words.extend(current);
    words
}

fn append(word: &mut Word, text: &str, is_known: bool) {
    // A variable that doubles itself on each line would fill the memory.
    let fits = word.text.len() + text.len() <= limits::VARIABLE_BYTES;
    word.text += if fits { text } else { "$(...)" };
    word.is_known &= is_known && fits;
}

/// The text, and whether it is known.
fn value_of(part: &Part, surroundings: &mut impl Surroundings) -> (String, bool) {
    let unknown = || ("$(...)".to_owned(), false);
    match &part.kind {
        PartKind::Literal(text) => (text.clone(), true),
        PartKind::Unknown => unknown(),
        PartKind::Output(script) => surroundings
            .output_of(script)
            .map_or_else(unknown, |text| (text.trim_end_matches('\n').into(), true)),
        PartKind::Variable { name, operator, operand } => {
            let value = surroundings.variable(name);
            let is_set =
                value.as_ref().is_some_and(|value| !(operator.starts_with(':') && value.text.is_empty()));
            let value = match (operator.trim_start_matches(':'), value) {
                ("-" | "=", _) if !is_set => expand_alone(operand, surroundings),
                ("+", _) if !is_set => return (String::new(), true),
                ("+", Some(value)) if value.is_known => expand_alone(operand, surroundings),
                ("#" | "##" | "%" | "%%", Some(value)) if value.is_known => {
                    let pattern = expand_alone(operand, surroundings);
                    if !pattern.is_known || pattern.text.contains('[') {
                        return unknown();
                    }
                    return (trim(&value.text, operator, &pattern.text).into(), true);
                }
                ("" | "[@]" | "-" | "=" | "?", Some(value)) => value,
                _ => return (format!("${{{name}}}"), false),
            };
            (value.text, value.is_known)
        }
    }
}

/// `${NAME#PATTERN}` and its three relatives.
fn trim<'a>(text: &'a str, operator: &str, pattern: &str) -> &'a str {
    let pattern = WildMatch::new(pattern);
    let mut cuts = Vec::from_iter(text.char_indices().map(|(at, _)| at).chain([text.len()]));
    if matches!(operator, "##" | "%") {
        cuts.reverse();
    }
    let rest = cuts.into_iter().map(|at| text.split_at(at)).find_map(|(start, end)| {
        let (removed, kept) = if operator.starts_with('#') { (start, end) } else { (end, start) };
        pattern.matches(removed).then_some(kept)
    });
    rest.unwrap_or(text)
}
