//! Lists the scalars of a YAML file, each with the keys above it and its line.

use std::collections::HashMap;

use saphyr_parser::{Event, Parser};
use underlay_plugin_api::import::{TextFile, Word};
use underlay_plugin_api::{Error, Result};

/// Each alias repeats what its anchor holds, which can multiply.
const MOST_SCALARS: usize = 100_000;

#[derive(Clone)]
pub struct Scalar {
    /// Lists add nothing to it.
    pub keys: Vec<Word>,
    pub value: Word,
}

/// A list or a mapping that has not ended.
struct Open {
    is_mapping: bool,
    /// The key whose value comes next.
    key: Option<Word>,
    anchor: usize,
    first_scalar: usize,
}

/// YAML forbids tabs in indentation, but they are plain enough in a file that indents with nothing else.
fn without_leading_tabs(text: &str) -> String {
    if text.lines().any(|line| line.starts_with(' ') && !line.trim().is_empty()) {
        return text.into();
    }
    let with_spaces = |line: &str| {
        let rest = line.trim_start_matches('\t');
        "    ".repeat(line.len() - rest.len()) + rest
    };
    text.split_inclusive('\n').map(with_spaces).collect()
}

pub fn scalars(file: &TextFile) -> Result<Vec<Scalar>> {
    let (mut all, mut open) = (Vec::<Scalar>::new(), Vec::<Open>::new());
    // The scalars under each anchor, and how many of their keys lie above it.
    let mut anchors = HashMap::<usize, (std::ops::Range<usize>, usize)>::new();
    let text = without_leading_tabs(&file.text);
    for event in Parser::new_from_str(&text) {
        let (event, span) = event.map_err(|error| {
            let origin = file.start.below(error.marker().line().saturating_sub(1));
            Error::bad_input(format!("{origin} is not valid YAML")).because(error.info())
        })?;
        let keys = Vec::from_iter(open.iter().filter_map(|collection| collection.key.clone()));
        match event {
            Event::MappingStart(anchor, _) | Event::SequenceStart(anchor, _) => {
                let is_mapping = matches!(event, Event::MappingStart(..));
                open.push(Open { is_mapping, key: None, anchor, first_scalar: all.len() });
                continue;
            }
            Event::Scalar(text, _, anchor, _) => {
                let value = Word::new(text, file.start.below(span.start.line().saturating_sub(1)));
                if let Some(mapping) = open.last_mut().filter(|last| last.is_mapping && last.key.is_none()) {
                    mapping.key = Some(value);
                    continue;
                }
                anchors.insert(anchor, (all.len()..all.len() + 1, keys.len()));
                all.push(Scalar { keys, value });
            }
            Event::MappingEnd | Event::SequenceEnd => {
                anchors.extend(
                    open.pop().map(|ended| (ended.anchor, (ended.first_scalar..all.len(), keys.len()))),
                );
            }
            Event::Alias(anchor) => {
                let (range, depth) = anchors.get(&anchor).cloned().unwrap_or_default();
                let repeated = all[range].to_vec();
                for Scalar { keys: own, value } in repeated {
                    all.push(Scalar {
                        keys: keys.iter().chain(own.iter().skip(depth)).cloned().collect(),
                        value,
                    });
                }
            }
            _ => continue,
        }
        if all.len() > MOST_SCALARS {
            return Err(Error::bad_input(format!(
                "`{}` has more than {MOST_SCALARS} values",
                file.start.file
            )));
        }
        if let Some(parent) = open.last_mut() {
            parent.key = None;
        }
    }
    Ok(all)
}
