//! Reads YAML as the data that a shape describes.

use serde_json::{Map, Value};
use underlay_plugin_api::{Choice, Field, Place, Presence, Severity, Shape};

use super::diagnostic::Problems;
use super::{Reading, shape, short_form};
use crate::Error;
use crate::basics::words;
use crate::basics::yaml::{Kind, Node};
use crate::loading::plugins::Plugins;

/// Always returns data of that shape: a value that does not fit is reported and replaced.
pub fn conform(root: &Node, plugins: &Plugins, reading: Reading, problems: &mut Problems) -> Value {
    let shape = &shape::file(plugins);
    let short_form_keys = short_form::sections(plugins).into_iter().map(|(key, _)| key).collect();
    let is_short_form = short_form::has_made_the_steps_of(root);
    Conformer { file_shape: shape, short_form_keys, is_short_form, reading, problems, enclosing: Vec::new() }
        .value(root, shape, &Place::default())
}

struct Conformer<'a, 'p> {
    file_shape: &'a Shape,
    short_form_keys: Vec<&'a str>,
    is_short_form: bool,
    reading: Reading,
    problems: &'a mut Problems<'p>,
    /// The records that the current value is inside, outermost first.
    enclosing: Vec<(String, &'a [Field])>,
}

impl<'a> Conformer<'a, '_> {
    fn value(&mut self, node: &Node, shape: &'a Shape, place: &Place) -> Value {
        match (shape, &*node.kind) {
            (Shape::Text, Kind::Scalar(text, _)) if !text.contains('\0') => text.as_str().into(),
            (Shape::Line, Kind::Scalar(text, _)) if is_one_line(text.trim()) => text.trim().into(),
            (Shape::Flag, Kind::Scalar(text, _)) if let Some(flag) = parse_flag(text) => flag.into(),
            (Shape::Choice { choices }, Kind::Scalar(text, _))
                if let Some(choice) = choose(choices, text) =>
            {
                choice
            }
            (Shape::List { item } | Shape::OneOrMany { item }, Kind::List(_) | Kind::Null) => node
                .items()
                .iter()
                .enumerate()
                .map(|(index, node)| self.value(node, item, &place.at(index)))
                .collect(),
            (Shape::OneOrMany { item }, _) => vec![self.value(node, item, place)].into(),
            (Shape::Map { value: shape }, Kind::Map(_) | Kind::Null) => {
                node.entries().map(|(key, _, node)| (key, self.value(node, shape, &place.at(key)))).collect()
            }
            (Shape::Record { fields }, Kind::Map(_) | Kind::Null) => self.record(node, fields, place),
            (Shape::Any, _) => node.as_typed(),
            _ => {
                let (expected, hint) = expectation(shape, node);
                self.problems.replace(
                    place,
                    format!("{} must be {expected}, not {}", subject(place), node.describe()),
                    hint,
                );
                shape.placeholder()
            }
        }
    }

    fn record(&mut self, node: &Node, fields: &'a [Field], place: &Place) -> Value {
        let mut record = Map::new();
        for (name, key, value) in
            node.entries().filter(|(name, ..)| fields.iter().all(|field| field.name != *name))
        {
            if is_phase(place) && matches!(*value.kind, Kind::Map(_) | Kind::List(_)) {
                record.extend(self.unknown_section(name, value, fields, place));
            } else if !name.starts_with("x-") {
                let error = Error::new(format!("`{name}` is not a key here, and is ignored"));
                self.problems.at_span(
                    Severity::Warning,
                    key.span,
                    error.hint(self.hint_for_key(name, fields)),
                );
            }
        }

        self.enclosing.push((subject(place), fields));
        for Field { name, shape, presence, unless, .. } in fields {
            let place_of_field = place.at(name);
            let value = match (node.get(name), presence) {
                (Some(node), _) if !node.is_null() => self.value(node, shape, &place_of_field),
                (Some(node), Presence::Required) => self.value(node, shape, &place_of_field),
                (None, Presence::Required)
                    if unless
                        .as_ref()
                        .and_then(|other| node.get(other))
                        .is_some_and(|other| !other.is_null()) =>
                {
                    shape.placeholder()
                }
                (None, Presence::Required) => {
                    self.problems.replace(
                        &place_of_field,
                        format!("{} has no `{name}`", subject(place)),
                        self.hint_for_missing(name, place),
                    );
                    shape.placeholder()
                }
                (_, Presence::Default(default)) => default.clone(),
                (_, Presence::Optional) => continue,
            };
            record.insert(name.clone(), value);
        }
        self.enclosing.pop();
        record.into()
    }

    fn unknown_section(
        &mut self,
        name: &str,
        node: &Node,
        fields: &[Field],
        phase: &Place,
    ) -> Option<(String, Value)> {
        if self.reading != Reading::History {
            let hint = self.likely_meaning(name, fields).unwrap_or_else(|| {
                "Load the plugin with `--plugin-dir`. `underlay list-plugins` shows the loaded ones.".into()
            });
            self.problems.replace(&phase.at(name), format!("No plugin installs a `{name}` section"), hint);
            self.problems.silence(&phase.at(super::validate::SECTION_COUNT));
            return None;
        }
        Some((name.into(), node.as_typed()))
    }

    fn hint_for_missing(&self, name: &str, place: &Place) -> String {
        match self.short_form_keys.first().filter(|_| place.steps().is_empty()) {
            Some(key) => format!("Add `{name}:`, or only a list of packages, such as `{key}: [NAME]`."),
            None => format!("Add `{name}:`."),
        }
    }

    fn hint_for_key(&self, name: &str, fields: &[Field]) -> String {
        let all_keys =
            || format!("The keys here are {}.", words::quoted_list(fields.iter().map(|field| &field.name)));
        self.likely_meaning(name, fields).unwrap_or_else(all_keys)
    }

    /// A key that is unknown here is usually indented wrongly or misspelt.
    fn likely_meaning(&self, name: &str, fields: &[Field]) -> Option<String> {
        let short_form_keys = || self.short_form_keys.iter().copied();
        if let Some(key) = words::closest(name, short_form_keys()).filter(|_| self.enclosing.is_empty()) {
            return Some(if key == name {
                format!(
                    "`{name}` belongs under `phases`. It stands at the top only in a file with no `build_steps`."
                )
            } else {
                format!("Did you mean `{key}`?")
            });
        }
        if self.is_short_form && short_form_keys().any(|key| key == name) {
            return Some(format!("`{name}` is a list of its own. Move it to the top of the file."));
        }
        if let Some((owner, _)) = self.enclosing.iter().rev().find(|(_, fields)| has_field(fields, name)) {
            return Some(format!("`{name}` belongs to {}. Indent it less.", lowercase_first(owner)));
        }
        if let Some(likely) = words::closest(name, fields.iter().map(|field| field.name.as_str())) {
            return Some(format!("Did you mean `{likely}`?"));
        }
        if self.is_short_form && self.enclosing.is_empty() {
            return Some("The lists and `base` decide what is installed. An interpreter's version is a package's, or the base's.".into());
        }
        let mut owners = Vec::new();
        find_owners(self.file_shape, "", name, &mut owners);
        owners.dedup();
        (!owners.is_empty()).then(|| format!("`{name}` belongs under {}.", words::quoted_list(owners)))
    }
}

fn has_field(fields: &[Field], name: &str) -> bool {
    fields.iter().any(|field| field.name == name)
}

fn find_owners<'a>(shape: &'a Shape, owner: &'a str, name: &str, owners: &mut Vec<&'a str>) {
    match shape {
        Shape::List { item } | Shape::Map { value: item } => find_owners(item, owner, name, owners),
        Shape::Record { fields } => {
            owners.extend(has_field(fields, name).then_some(owner));
            fields.iter().for_each(|field| find_owners(&field.shape, &field.name, name, owners));
        }
        _ => {}
    }
}

fn is_phase(place: &Place) -> bool {
    matches!(place.steps(), [_, _, phases, _] if phases == "phases")
}

/// What to call the value at `place`, at the start of a sentence.
fn subject(place: &Place) -> String {
    match place.steps() {
        [] => "The file".into(),
        [.., list, index] if index.parse::<usize>().is_ok() => format!("An item of `{list}`"),
        [.., key] => format!("`{key}`"),
    }
}

fn lowercase_first(subject: &str) -> String {
    subject
        .char_indices()
        .map(|(index, letter)| if index == 0 { letter.to_ascii_lowercase() } else { letter })
        .collect()
}

fn expectation(shape: &Shape, found: &Node) -> (String, String) {
    let (expected, hint) = match shape {
        Shape::Flag => ("true or false", "Write `true` or `false`."),
        Shape::Choice { choices } => {
            let names = words::quoted_list(choices.iter().flat_map(|choice| &choice.spellings));
            return ("one of its choices".into(), format!("The choices are {names}."));
        }
        Shape::List { .. } => ("a list", "Start each item with `- ` on a line of its own."),
        Shape::Map { .. } | Shape::Record { .. } => {
            ("a mapping", "Write `key: value` pairs, such as `name: ...`.")
        }
        _ if matches!(*found.kind, Kind::Map(_) | Kind::List(_)) => {
            ("text", "Put quotes round text that starts with `{` or `[`.")
        }
        Shape::Line => ("one line of text", "Give it a value with no line break, or leave the key out."),
        _ => ("text", "Write `''` for empty text. A NUL character is not allowed."),
    };
    (expected.into(), hint.into())
}

fn is_one_line(text: &str) -> bool {
    !text.is_empty()
        && !text.contains(|character: char| {
            character.is_control() || matches!(character, '\u{2028}' | '\u{2029}')
        })
}

fn parse_flag(text: &str) -> Option<bool> {
    match text.trim().to_ascii_lowercase().as_str() {
        "true" | "yes" | "on" | "y" | "t" | "1" => Some(true),
        "false" | "no" | "off" | "n" | "f" | "0" => Some(false),
        _ => None,
    }
}

fn choose(choices: &[Choice], text: &str) -> Option<Value> {
    let fold = |text: &str| text.trim().to_ascii_lowercase().replace([' ', '-'], "_");
    let chosen =
        choices.iter().find(|choice| choice.spellings.iter().any(|spelling| fold(spelling) == fold(text)));
    chosen.map(|choice| choice.value.clone())
}
