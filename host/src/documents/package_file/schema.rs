//! The package file's JSON Schema, made from the same shapes that check it.

use serde_json::{Map, Value, json};
use underlay_plugin_api::{Field, Presence, Shape};

use super::{shape, short_form};
use crate::loading::plugins::Plugins;

/// A JSON Schema of the package file for editors, with the sections of the loaded plugins.
pub fn json_schema(plugins: &Plugins) -> Value {
    let mut schema =
        json!({"$schema": "http://json-schema.org/draft-07/schema#", "title": "Underlay package file"});
    extend(&mut schema, describe(&shape::file(plugins)));

    let in_phase = "/properties/build_steps/items/properties/phases/items/properties";
    for (key, _) in plugins.section_shapes() {
        let takes_strings =
            plugins.definer_of(key).is_some_and(|plugin| plugin.read_package("a") != Ok(None));
        if let Some(item) = schema.pointer_mut(&format!("{in_phase}/{key}/properties/packages/items"))
            && takes_strings
        {
            item["type"] = json!(["object", "string"]);
        }
    }

    let mut short_forms = Vec::new();
    for (key, _) in short_form::sections(plugins) {
        let Some(section) = schema.pointer(&format!("{in_phase}/{key}")).cloned() else { continue };
        schema["properties"][key] = json!({
            "description": format!("In place of `build_steps`: a list of `{key}` packages, or a whole section."),
            "anyOf": [section["properties"]["packages"], section],
        });
        short_forms.push(json!({"required": [key]}));
    }
    schema["required"] = json!([]);
    schema["oneOf"] = json!([{"required": ["build_steps"]}, {"anyOf": short_forms}]);
    schema
}

fn describe(shape: &Shape) -> Value {
    match shape {
        // An editor sees an unquoted `3.10` or `true` as a number or a boolean. We read both as text.
        Shape::Line | Shape::Text => json!({"type": ["string", "number", "boolean"]}),
        Shape::Flag => json!({"anyOf": [{"type": "boolean"}, {"enum": ["yes", "no", "on", "off"]}]}),
        Shape::Choice { choices } => {
            let mut values: Vec<Value> = choices.iter().map(|choice| choice.value.clone()).collect();
            for spelling in choices.iter().flat_map(|choice| &choice.spellings) {
                for form in [spelling.clone(), spelling.to_lowercase()].map(Value::from) {
                    values.extend((!values.contains(&form)).then_some(form));
                }
            }
            json!({"enum": values})
        }
        Shape::List { item } => json!({"type": ["array", "null"], "items": describe(item)}),
        Shape::OneOrMany { item } => {
            json!({"anyOf": [describe(item), {"type": "array", "items": describe(item)}]})
        }
        Shape::Map { value } => json!({"type": ["object", "null"], "additionalProperties": describe(value)}),
        Shape::Record { fields } => {
            let properties: Map<_, _> =
                fields.iter().map(|field| (field.name.clone(), describe_field(field))).collect();
            let required = fields
                .iter()
                .filter(|field| field.presence == Presence::Required && field.unless.is_none())
                .map(|field| &field.name);
            json!({
                "type": "object",
                "properties": properties,
                "required": required.collect::<Vec<_>>(),
                "patternProperties": {"^x-": {}},
                "additionalProperties": false,
            })
        }
        _ => json!({}),
    }
}

fn describe_field(field: &Field) -> Value {
    let mut schema = json!({"description": field.doc});
    extend(&mut schema, describe(&field.shape));
    if let Presence::Default(default) = &field.presence {
        schema["default"] = default.clone();
    }
    schema
}

fn extend(schema: &mut Value, more: Value) {
    if let (Value::Object(schema), Value::Object(more)) = (schema, more) {
        schema.extend(more);
    }
}
