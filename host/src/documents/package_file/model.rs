//! A package file as data: steps, phases and sections.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use underlay_plugin_api::{Entry, Place, Report};

use crate::basics::words;
use crate::{Error, Result};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PackageFile {
    pub build_steps: Vec<BuildStep>,
    pub version: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub comment: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct BuildStep {
    pub name: String,
    pub phases: Vec<Phase>,
    pub validation_cfg: ValidationConfig,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub comment: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ValidationConfig {
    pub version_mandatory: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Phase {
    pub name: String,
    /// At most one, once the file is valid.
    #[serde(flatten)]
    pub sections: IndexMap<String, Section>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub variables: Option<IndexMap<String, String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub comment: Option<String>,
}

/// The part of a phase that a plugin owns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Section {
    /// The section in its plugin's shape, with defaults filled in.
    pub data: Value,
    /// What its plugin found in it.
    #[serde(skip)]
    pub report: Report,
}

impl PackageFile {
    /// A file that holds one step, as history does.
    pub fn of_step(step: BuildStep) -> Self {
        Self { build_steps: vec![step], version: super::SCHEMA_VERSION.into(), comment: None }
    }

    /// The step that a command was given.
    pub fn requested_step(&self, name: &str) -> Result<&BuildStep> {
        self.build_steps.find(name).map_err(|error| error.context("Build step not found."))
    }

    /// Where a step's phase is, from the top of the file.
    pub fn place_of(step_index: usize, phase_index: usize) -> Place {
        Place::of("build_steps").at(step_index).at("phases").at(phase_index)
    }
}

impl BuildStep {
    pub(crate) fn must_be_resolved(&self) -> bool {
        self.phases
            .iter()
            .flat_map(|phase| phase.sections.values())
            .any(|section| section.report.must_be_resolved)
    }

    pub(crate) fn without_comments(&self) -> Self {
        let mut step = Self { comment: None, ..self.clone() };
        for phase in &mut step.phases {
            phase.comment = None;
            phase.sections.values_mut().for_each(|section| drop_comments(&mut section.data));
        }
        step
    }
}

fn drop_comments(value: &mut Value) {
    match value {
        Value::Object(keys) => {
            keys.retain(|key, value| key != "comment" || !value.is_string());
            keys.values_mut().for_each(drop_comments);
        }
        Value::Array(items) => items.iter_mut().for_each(drop_comments),
        _ => {}
    }
}

impl Phase {
    /// The phase's section and its key.
    pub fn section(&self) -> Option<(&str, &Section)> {
        self.sections.first().map(|(key, section)| (key.as_str(), section))
    }

    /// The key of the phase's section and the cell that it installs into, if it names one.
    pub fn cell(&self) -> Option<(&str, &str)> {
        self.section().and_then(|(key, section)| Some((key, section.report.cell.as_deref()?)))
    }

    pub fn variables(&self) -> impl Iterator<Item = (&String, &String)> {
        self.variables.iter().flatten()
    }
}

/// Something that is looked up by its name.
pub trait Named {
    const KIND: &'static str;

    fn name(&self) -> &str;
}

impl Named for BuildStep {
    const KIND: &'static str = "build step";

    fn name(&self) -> &str {
        &self.name
    }
}

impl Named for Phase {
    const KIND: &'static str = "phase";

    fn name(&self) -> &str {
        &self.name
    }
}

impl Named for Entry {
    const KIND: &'static str = "package";

    fn name(&self) -> &str {
        &self.name
    }
}

/// Looks up steps, phases and packages. Two of one name are always an error.
pub trait Find<T> {
    fn find_optional(&self, name: &str) -> Result<Option<&T>>;

    fn find(&self, name: &str) -> Result<&T>;
}

impl<T: Named> Find<T> for [T] {
    fn find_optional(&self, name: &str) -> Result<Option<&T>> {
        let mut matches = self.iter().filter(|item| item.name() == name);
        match (matches.next(), matches.next()) {
            (first, None) => Ok(first),
            _ => Err(Error::bad_input(format!("More than one {} is named `{name}`", T::KIND))),
        }
    }

    fn find(&self, name: &str) -> Result<&T> {
        self.find_optional(name)?.ok_or_else(|| {
            let names = || self.iter().map(Named::name);
            let hint = match words::closest(name, names()) {
                Some(likely) => format!("Did you mean `{likely}`?"),
                None => format!("The names are {}.", words::quoted_list(names())),
            };
            Error::not_found(format!("There is no {} named `{name}`", T::KIND)).hint(hint)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn find_helpers_enforce_explicit_lookup_semantics() {
        let mut report = Report::default();
        for name in ["once", "twice", "twice"] {
            report.entry(Place::default(), name, true);
        }
        let packages = report.entries;
        assert_eq!(packages.find("once").unwrap().name, "once");
        assert_eq!(packages.find("never").unwrap_err().message, "There is no package named `never`");
        assert_eq!(packages.find_optional("never"), Ok(None));
        for error in [packages.find("twice").unwrap_err(), packages.find_optional("twice").unwrap_err()] {
            assert_eq!(error.message, "More than one package is named `twice`");
        }
    }
}
