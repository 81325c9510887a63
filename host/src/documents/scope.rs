//! What history and a step's earlier phases declared.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Mutex;

use indexmap::IndexMap;
use serde_json::Value;
use underlay_plugin_api::Target;

use crate::basics::sync::locked;
use crate::basics::{limits, variables};
use crate::documents::package_file::{BuildStep, Find, Phase};
use crate::os::files;
use crate::systems::target::TargetSystem;
use crate::{Context, Error, Result};

/// A phase and the step that it is in.
#[derive(Clone, Copy)]
pub struct ScopedPhase<'a> {
    pub step: &'a BuildStep,
    pub phase: &'a Phase,
}

impl ScopedPhase<'_> {
    fn describe(self) -> String {
        format!("phase `{}` of build step `{}`", self.phase.name, self.step.name)
    }
}

/// Values by name, with where each was given.
type ByName<'a, T> = IndexMap<&'a str, Vec<(ScopedPhase<'a>, T)>>;

/// The phases that come before some point, oldest first.
#[derive(Default)]
pub struct Scope<'a> {
    phases: Vec<ScopedPhase<'a>>,
    declarations: ByName<'a, &'a Value>,
    checked_binaries: Mutex<HashMap<String, PathBuf>>,
}

impl<'a> Scope<'a> {
    pub fn of_phases(phases: impl IntoIterator<Item = (&'a BuildStep, &'a Phase)>) -> Self {
        let mut scope = Self::default();
        phases.into_iter().for_each(|(step, phase)| scope.push(step, phase));
        scope
    }

    /// Every phase of `steps`.
    pub fn after(steps: impl IntoIterator<Item = &'a BuildStep>) -> Self {
        Self::of_phases(steps.into_iter().flat_map(|step| step.phases.iter().map(move |phase| (step, phase))))
    }

    /// Every phase of `history`, and those of `step` before the one named `current`.
    pub fn before(
        history: impl IntoIterator<Item = &'a BuildStep>,
        step: &'a BuildStep,
        current: &str,
    ) -> Result<Self> {
        step.phases.find(current)?;
        let mut scope = Self::after(history);
        step.phases
            .iter()
            .take_while(|phase| phase.name != current)
            .for_each(|phase| scope.push(step, phase));
        Ok(scope)
    }

    /// Adds a phase at the end.
    pub fn push(&mut self, step: &'a BuildStep, phase: &'a Phase) {
        let scoped = ScopedPhase { step, phase };
        self.phases.push(scoped);
        for (name, value) in phase.sections.values().flat_map(|section| &section.report.declarations) {
            self.declarations.entry(name).or_default().push((scoped, value));
        }
    }

    pub fn sections(&self, key: &str) -> Vec<&'a Value> {
        self.phases.iter().filter_map(|scoped| Some(&scoped.phase.sections.get(key)?.data)).collect()
    }

    /// The one declaration of `name`, if there is any.
    pub fn declared(&self, name: &str) -> Result<Option<&'a Value>> {
        self.declarations.get(name).map(|given| only(name, given).copied()).transpose()
    }

    /// The path that is declared for a program, which may not be installed yet.
    pub fn binary(&self, name: &str) -> Result<PathBuf> {
        let path = self.declared(name)?.and_then(Value::as_str).ok_or_else(|| {
            Error::bad_input(format!("No earlier phase declares `{name}`"))
                .hint(format!("Add a phase with `tools: {{{name}: PATH}}` before this one, or install the step that has it first."))
        })?;
        Ok(path.into())
    }

    /// The declared program, checked the first time that it is asked for.
    pub fn runnable_binary(&self, name: &str) -> Result<PathBuf> {
        if let Some(path) = locked(&self.checked_binaries).get(name) {
            return Ok(path.clone());
        }
        let path = files::runnable(&self.binary(name)?)
            .context(|| format!("The declared `{name}` cannot be used"))?;
        locked(&self.checked_binaries).insert(name.into(), path.clone());
        Ok(path)
    }

    /// What `export-variables` prints, with templates rendered. A name given twice is an error.
    pub fn exports(&self, architecture: &str) -> Result<Vec<(&'a str, String)>> {
        let mut index: ByName<String> = IndexMap::new();
        for &scoped in &self.phases {
            for (name, template) in scoped.phase.variables() {
                index.entry(name).or_default().push((scoped, variables::render(template, architecture)?));
            }
            for (name, value) in scoped.phase.sections.values().flat_map(|section| &section.report.exports) {
                if !variables::is_name(name) {
                    return Err(Error::bad_input(format!(
                        "The {} exports `{name}`, which is no shell variable",
                        scoped.describe()
                    )));
                }
                index.entry(name).or_default().push((scoped, value.clone()));
            }
        }
        index.iter().map(|(name, given)| Ok((*name, only(name, given)?.clone()))).collect()
    }

    /// The same, with the sections' own directories at the front of `PATH`.
    pub(crate) fn exports_on(&self, target: &Target) -> Result<Vec<(&'a str, String)>> {
        let mut exports = IndexMap::<_, _>::from_iter(self.exports(&target.architecture)?);
        for section in self.phases.iter().flat_map(|scoped| scoped.phase.sections.values()) {
            for (system, under_prefix) in &section.report.program_directories {
                let search_path = exports.entry("PATH").or_insert_with(|| "$PATH".into());
                search_path.insert_str(0, &format!("{}:", target.path(system, under_prefix).display()));
            }
        }
        Ok(exports.into_iter().collect())
    }

    /// The variables as a shell would have them after sourcing each in turn.
    pub(crate) fn variables_on(&self, target: &TargetSystem) -> Result<Vec<(String, String)>> {
        let mut environment: IndexMap<String, String> = IndexMap::new();
        for (name, template) in self.phases.iter().flat_map(|scoped| scoped.phase.variables()) {
            let lookup = |name: &str| environment.get(name).cloned().or_else(|| target.variable(name));
            let value = variables::expand(&variables::render(template, &target.architecture)?, &lookup);
            if value.len() > limits::VARIABLE_BYTES {
                return Err(Error::bad_input(format!(
                    "The variable `{name}` expands past the limit of a variable's size"
                )));
            }
            environment.insert(name.clone(), value);
        }
        Ok(environment.into_iter().collect())
    }
}

fn only<'v, T>(name: &str, given: &'v [(ScopedPhase, T)]) -> Result<&'v T> {
    match given {
        [(_, value)] => Ok(value),
        _ => {
            let places: Vec<_> = given.iter().map(|(scoped, _)| scoped.describe()).collect();
            Err(Error::bad_input(format!(
                "`{name}` is defined more than once: in {}",
                places.join(", and in ")
            ))
            .hint("Keep one definition."))
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn step(name: &str, phases: &[&str]) -> BuildStep {
        let phases: Vec<_> = phases.iter().map(|name| json!({"name": name, "pip": name})).collect();
        serde_json::from_value(
            json!({"name": name, "phases": phases, "validation_cfg": {"version_mandatory": true}}),
        )
        .unwrap()
    }

    fn declaring(path: &std::path::Path) -> BuildStep {
        let mut step = step("tools", &["python"]);
        step.phases[0].sections[0].report.declare("python", json!(path));
        step
    }

    #[test]
    fn search_scope_includes_previous_build_steps_and_prior_phases() {
        let (history, current) = ([step("old", &["a", "b"])], step("new", &["c", "d", "e"]));
        assert_eq!(Scope::before(&history, &current, "d").unwrap().sections("pip"), ["a", "b", "c"]);
    }

    #[test]
    fn current_phase_must_exist_for_scope_creation() {
        let error = Scope::before([], &step("new", &["a"]), "missing").err().unwrap();
        assert_eq!(error.message, "There is no phase named `missing`");
    }

    #[test]
    fn resolved_binaries_are_validated_and_cached() {
        use std::os::unix::fs::PermissionsExt;
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("python");
        let history = [declaring(&path)];
        let scope = Scope::after(&history);

        assert!(scope.runnable_binary("python").unwrap_err().to_string().contains("does not exist"));
        std::fs::write(&path, "").unwrap();
        assert!(scope.runnable_binary("python").unwrap_err().to_string().contains("is not executable"));
        std::fs::set_permissions(&path, std::fs::Permissions::from_mode(0o755)).unwrap();
        assert_eq!(scope.runnable_binary("python").unwrap(), path);
        std::fs::remove_file(&path).unwrap();
        assert_eq!(scope.runnable_binary("python").unwrap(), path);
    }
}
