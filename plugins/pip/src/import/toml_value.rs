//! A value of a TOML file that knows its line.

use toml::Spanned;
use toml::de::{DeTable, DeValue};
use underlay_plugin_api::import::{Origin, TextFile, Word};
use underlay_plugin_api::{Error, Result};

pub struct Document<'a> {
    file: &'a TextFile,
    root: Spanned<DeValue<'a>>,
}

#[derive(Clone, Copy)]
pub struct Item<'a> {
    file: &'a TextFile,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Document<'a> {
    pub fn parse(file: &'a TextFile) -> Result<Self> {
        // The error's own text would quote the line, which may hold a password.
        let table = DeTable::parse(&file.text).map_err(|error| {
            let origin = file.origin_of(error.span().map_or(0, |span| span.start));
            Error::bad_input(format!("{origin} is not valid TOML")).because(error.message())
        })?;
        Ok(Self { file, root: Spanned::new(table.span(), DeValue::Table(table.into_inner())) })
    }

    pub fn root(&self) -> Item<'_> {
        Item { file: self.file, value: &self.root }
    }
}

impl<'a> Item<'a> {
    pub fn origin(self) -> Origin {
        self.file.origin_of(self.value.span().start)
    }

    pub fn get(self, key: &str) -> Option<Self> {
        Some(Self { value: self.value.get_ref().get(key)?, ..self })
    }

    /// The value at a path such as `tool.poetry`.
    pub fn at(self, path: &str) -> Option<Self> {
        path.split('.').try_fold(self, Self::get)
    }

    pub fn text(self) -> Option<&'a str> {
        self.value.get_ref().as_str()
    }

    pub fn text_at(self, path: &str) -> Option<&'a str> {
        self.at(path)?.text()
    }

    pub fn word(self) -> Word {
        Word::new(self.text().unwrap_or_default(), self.origin())
    }

    pub fn is_true_at(self, path: &str) -> bool {
        self.at(path).is_some_and(|item| item.value.get_ref().as_bool() == Some(true))
    }

    /// The items of a list, or else the value alone.
    pub fn items(self) -> Vec<Self> {
        match self.value.get_ref().as_array() {
            Some(values) => values.iter().map(|value| Self { value, ..self }).collect(),
            None => vec![self],
        }
    }

    pub fn items_at(self, path: &str) -> Vec<Self> {
        self.at(path).map(Self::items).unwrap_or_default()
    }

    /// The keys and values of a table, in the file's order.
    pub fn entries_at(self, path: &str) -> Vec<(&'a str, Self)> {
        let table = self.at(path).and_then(|item| item.value.get_ref().as_table());
        let mut entries = Vec::from_iter(
            table.into_iter().flatten().map(|(key, value)| (&**key.get_ref(), Self { value, ..self })),
        );
        entries.sort_by_key(|(_, item)| item.value.span().start);
        entries
    }
}
