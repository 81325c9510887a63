//! A package as it is typed after `underlay add`.

use serde::{Deserialize, Serialize};

/// The two parts of `NAME[SPEC]`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Addition {
    /// The package's name, as it goes into the file.
    pub name: String,
    /// What follows the name, such as the versions to choose from.
    pub spec: Option<String>,
}

impl Addition {
    /// The characters that start a comparison in most ecosystems.
    pub const OPERATORS: &str = "=<>!~ ";

    /// Cuts `text` before the first of the characters in `starts_of_spec`.
    pub fn split(text: &str, starts_of_spec: &str) -> Self {
        let end_of_name = text.find(|character| starts_of_spec.contains(character)).unwrap_or(text.len());
        let (name, spec) = text.split_at(end_of_name);
        Self { name: name.into(), spec: Some(spec.trim().to_owned()).filter(|spec| !spec.is_empty()) }
    }

    /// Whether the spec is a pattern, which goes into the file as it is.
    pub fn has_wildcard(&self) -> bool {
        self.spec.as_ref().is_some_and(|spec| spec.contains('*'))
    }

    /// For hosts: how an adapter of API 1.0, which cannot be asked, expects its text to be cut.
    #[doc(hidden)]
    pub fn split_as_in_api_1_0(text: &str) -> Self {
        Self::split(text, "=<>!~ ;")
    }

    /// For hosts: the spec from which an adapter of API 1.0 expects its pin to be made.
    #[doc(hidden)]
    pub fn spec_to_repin_in_api_1_0(&self) -> Option<String> {
        let (_, condition) = self.spec.as_ref()?.split_once(';')?;
        Some(format!("==;{condition}"))
    }
}
