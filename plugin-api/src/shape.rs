//! How a plugin declares what its section may hold.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

/// What a part of the package file may hold.
///
/// From a section's shape the host reads the YAML, fills in defaults, warns of misspelt keys,
/// orders the keys in history and writes the JSON Schema. Scalars reach the plugin as they were
/// typed: `3.10` and `no` are text wherever the shape asks for text.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Shape {
    /// One line of text, such as a name or a version. It is trimmed and may not be empty.
    Line,
    /// Any text, kept exactly.
    Text,
    /// `true` or `false`, in any of YAML's spellings.
    Flag,
    /// One of a few values.
    Choice {
        /// The values.
        choices: Vec<Choice>,
    },
    /// A list.
    List {
        /// The shape of each item.
        item: Box<Shape>,
    },
    /// A list, or one item that stands for a list of one.
    OneOrMany {
        /// The shape of each item.
        item: Box<Shape>,
    },
    /// A mapping whose keys the user chooses.
    Map {
        /// The shape of each value.
        value: Box<Shape>,
    },
    /// A mapping with known keys.
    Record {
        /// The keys, in the order that history writes them.
        fields: Vec<Field>,
    },
    /// Anything, with every scalar as text. An older host reads a newer kind of shape as this.
    #[serde(other)]
    Any,
}

impl Shape {
    /// One of `choices`.
    pub fn choice(choices: impl IntoIterator<Item = Choice>) -> Self {
        Self::Choice { choices: choices.into_iter().collect() }
    }

    /// A list of `item`.
    pub fn list(item: Self) -> Self {
        Self::List { item: Box::new(item) }
    }

    /// One `item`, or a list of them.
    pub fn one_or_many(item: Self) -> Self {
        Self::OneOrMany { item: Box::new(item) }
    }

    /// A mapping from any key to `value`.
    pub fn map(value: Self) -> Self {
        Self::Map { value: Box::new(value) }
    }

    /// A mapping with these keys.
    pub fn record(fields: impl IntoIterator<Item = Field>) -> Self {
        Self::Record { fields: fields.into_iter().collect() }
    }

    /// A list of packages, each with `name`, `version`, `comment` and then `more`.
    pub fn packages(version_doc: &str, more: impl IntoIterator<Item = Field>) -> Self {
        let common = [
            Field::required("name", Self::Line, "The package's name."),
            Field::optional("version", Self::Line, version_doc),
            Field::comment(),
        ];
        Self::list(Self::record(common.into_iter().chain(more)))
    }

    /// The emptiest value of this shape. The host puts it in place of one that does not fit.
    pub fn placeholder(&self) -> Value {
        match self {
            Self::Line | Self::Text => "".into(),
            Self::Flag => false.into(),
            Self::Choice { choices } => {
                choices.first().map(|choice| choice.value.clone()).unwrap_or_default()
            }
            Self::List { .. } | Self::OneOrMany { .. } => Value::Array(Vec::new()),
            Self::Map { .. } => Value::Object(Map::new()),
            Self::Record { fields } => {
                let filled = fields.iter().filter_map(|field| match &field.presence {
                    Presence::Required => Some((field.name.clone(), field.shape.placeholder())),
                    Presence::Default(value) => Some((field.name.clone(), value.clone())),
                    Presence::Optional => None,
                });
                Value::Object(filled.collect())
            }
            Self::Any => Value::Null,
        }
    }
}

/// One value of a [`Shape::Choice`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Choice {
    /// What the plugin receives and history holds.
    pub value: Value,
    /// The ways to write it. Case does not matter.
    pub spellings: Vec<String>,
}

impl Choice {
    /// A value that is written as its own name.
    pub fn named(name: &str) -> Self {
        Self::spelt(name, [name])
    }

    /// A value that is written in any of these ways.
    pub fn spelt<'a>(value: impl Into<Value>, spellings: impl IntoIterator<Item = &'a str>) -> Self {
        Self { value: value.into(), spellings: spellings.into_iter().map(Into::into).collect() }
    }
}

/// One key of a [`Shape::Record`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Field {
    /// The key.
    pub name: String,
    /// What its value may be.
    pub shape: Shape,
    /// What happens when it is left out.
    pub presence: Presence,
    /// A sentence for editors, through the JSON Schema.
    pub doc: String,
    /// For a required key: another key, with which this one may be left out and is then empty. Since API 1.3.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub unless: Option<String>,
}

/// What happens when a key is left out.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Presence {
    /// It is an error.
    Required,
    /// It stays absent.
    Optional,
    /// This value is filled in.
    Default(Value),
}

impl Field {
    /// A key that must be there.
    pub fn required(name: &str, shape: Shape, doc: &str) -> Self {
        Self { name: name.into(), shape, presence: Presence::Required, doc: doc.into(), unless: None }
    }

    /// A key that must be there [unless](Self::unless) `other` is. Since API 1.3.
    pub fn required_unless(other: &str, name: &str, shape: Shape, doc: &str) -> Self {
        Self { unless: Some(other.into()), ..Self::required(name, shape, doc) }
    }

    /// A key that may be left out.
    pub fn optional(name: &str, shape: Shape, doc: &str) -> Self {
        Self { presence: Presence::Optional, ..Self::required(name, shape, doc) }
    }

    /// A key that is `default` when left out.
    pub fn defaulted(name: &str, shape: Shape, default: impl Into<Value>, doc: &str) -> Self {
        Self { presence: Presence::Default(default.into()), ..Self::required(name, shape, doc) }
    }

    /// The `comment` key that most objects allow.
    pub fn comment() -> Self {
        Self::optional("comment", Shape::Text, "A remark, which history keeps.")
    }

    /// The `cell` key of a section. Check it with [`Report::cell`](crate::Report::cell).
    pub fn cell() -> Self {
        Self::optional("cell", Shape::Line, "Install into a separate environment of this name.")
    }

    /// The `build_packages` key of a section. Check it with
    /// [`Report::build_packages`](crate::Report::build_packages). Since API 1.4.
    pub fn build_packages() -> Self {
        let doc = "apt packages that are there only while sources are built.";
        Self::optional("build_packages", Shape::list(Shape::Line), doc)
    }

    /// The `variant` key of a package: a value, or a list of them, for each domain.
    pub fn variant(doc: &str) -> Self {
        Self::optional("variant", Shape::map(Shape::one_or_many(Shape::Line)), doc)
    }

    /// The `sha256` key of something that is downloaded. Check it with
    /// [`Report::sha256`](crate::Report::sha256).
    pub fn sha256() -> Self {
        Self::optional("sha256", Shape::Line, "The SHA-256 that the download must have.")
    }
}
