//! The part of a lockfile that is exported, and what that leaves out.

use indexmap::IndexSet;
use serde_json::Value;

use crate::basics::words;
use crate::documents::lockfile::contents::Contents;
use crate::documents::lockfile::{LockedEnvironment, Lockfile, environment_name};
use crate::documents::package_file::{BuildStep, Phase, Section};
use crate::operations::locking::request::Request;
use crate::{Error, Result};

/// One environment, as the chosen steps leave it. It has at least one package.
pub struct Selection<'a> {
    pub environment: &'a LockedEnvironment,
    pub contents: Contents,
    lockfile: &'a Lockfile,
    /// A lockfile may have others too, and lacks any that were installed when it was made.
    steps: Vec<&'a BuildStep>,
}

impl<'a> Selection<'a> {
    pub fn of(
        request: &Request<'a>,
        lockfile: &'a Lockfile,
        ecosystem: &str,
        cell: Option<&str>,
    ) -> Result<Self> {
        let mut steps = Vec::from_iter(&request.document.model.build_steps);
        steps.retain(|step| request.step_names.is_empty() || request.step_names.contains(&step.name));

        let of_ecosystem = || lockfile.environments.iter().filter(|own| own.ecosystem == ecosystem);
        let Some(environment) = of_ecosystem().find(|own| own.cell.as_deref() == cell) else {
            let cells = Vec::from_iter(of_ecosystem().filter_map(|own| own.cell.as_deref()));
            let error = no_such_environment(ecosystem, cell, &cells);
            return Err(installed_before(&steps, lockfile, ecosystem, cell)
                .iter()
                .fold(error, Error::because));
        };
        let contents =
            Contents::of(lockfile, environment, |locked| steps.iter().any(|step| step.name == locked.name));
        let selection = Self { environment, contents, lockfile, steps };
        if selection.contents.packages.is_empty() {
            return Err(selection.nothing_to_export());
        }
        Ok(selection)
    }

    pub fn phases(&self) -> impl Iterator<Item = &'a Phase> {
        self.steps.iter().flat_map(|step| step.phases.iter())
    }

    /// The data of this environment's sections.
    pub fn sections(&self) -> Vec<Value> {
        let LockedEnvironment { ecosystem, cell, .. } = self.environment;
        let sections = self.phases().filter_map(|phase| section_for(phase, ecosystem, cell.as_deref()));
        sections.map(|section| section.data.clone()).collect()
    }

    /// A sentence for each way in which the packages alone fall short of a locked install.
    pub fn caveats(&self) -> Vec<String> {
        let LockedEnvironment { ecosystem, cell, .. } = self.environment;
        let mut caveats = Vec::new();
        if !self.contents.present.is_empty() {
            caveats.push(format!(
                "Needed and not listed, since the base, another package manager or another step brings them: {}. \
                 Install this file only where they are already.",
                self.present()
            ));
        }
        if !self.contents.removed.is_empty() {
            let names = words::quoted_list(&self.contents.removed);
            caveats.push(format!("The lockfile removes {names}, and this file does not."));
        }
        for cause in installed_before(&self.steps, self.lockfile, ecosystem, cell.as_deref()) {
            caveats.push(format!("Packages are missing here: {cause}."));
        }
        for step in self.steps.iter().filter_map(|step| self.lockfile.step(&step.name)) {
            for phase in step.phases.iter().filter(|phase| phase.is_unlocked) {
                caveats.push(format!(
                    "The phase `{}` of the step `{}` is not locked, so nothing that it installs is listed.",
                    phase.name, step.name
                ));
            }
        }
        caveats
    }

    /// The names of the other environments that the steps install into, if there are any.
    pub fn other_environments(&self) -> Option<String> {
        let locked = self.steps.iter().filter_map(|step| self.lockfile.step(&step.name));
        let others: IndexSet<_> = locked
            .flat_map(|step| step.transactions())
            .filter(|transaction| !self.environment.owns(transaction) && !transaction.packages.is_empty())
            .map(|transaction| environment_name(&transaction.ecosystem, transaction.cell.as_deref()))
            .collect();
        (!others.is_empty()).then(|| words::short_list(&Vec::from_iter(others.iter().map(String::as_str))))
    }

    fn present(&self) -> String {
        let present = self.contents.present.iter().map(|(name, version)| format!("`{name}` {version}"));
        Vec::from_iter(present).join(", ")
    }

    /// An empty file would install nothing and succeed, and a scanner would find it clean.
    fn nothing_to_export(&self) -> Error {
        let name = environment_name(&self.environment.ecosystem, self.environment.cell.as_deref());
        let error = Error::not_found(format!("There are no {name} packages to export"));
        if self.contents.present.is_empty() {
            return error.because(format!(
                "the lockfile installs none in {}",
                words::quoted_list(self.steps.iter().map(|step| &step.name))
            ));
        }
        error
            .because(format!("all that is asked for is there already: {}", self.present()))
            .hint("Lock for a `base` that lacks them, or give the section a `cell`, which starts empty.")
    }
}

fn section_for<'a>(phase: &'a Phase, ecosystem: &str, cell: Option<&str>) -> Option<&'a Section> {
    phase.sections.get(ecosystem).filter(|section| section.report.cell.as_deref() == cell)
}

/// A clause for each step of an environment that the lockfile lacks, which a fresh one may only if it was installed.
fn installed_before(
    steps: &[&BuildStep],
    lockfile: &Lockfile,
    ecosystem: &str,
    cell: Option<&str>,
) -> Vec<String> {
    steps
        .iter()
        .filter(|step| lockfile.step(&step.name).is_none())
        .filter(|step| step.phases.iter().any(|phase| section_for(phase, ecosystem, cell).is_some()))
        .map(|step| format!("the step `{}` was installed already when the lockfile was made", step.name))
        .collect()
}

fn no_such_environment(ecosystem: &str, cell: Option<&str>, cells: &[&str]) -> Error {
    let listed = words::quoted_list(cells);
    let Some(typed) = cell else {
        let error = Error::not_found(format!("The lockfile has no {ecosystem} packages"));
        return match cells {
            [] => error,
            _ => Error::not_found(format!("The lockfile has {ecosystem} packages only in cells"))
                .hint(format!("Choose one with `--cell`. It has {listed}.")),
        };
    };
    let hint = match words::closest(typed, cells.iter().copied()) {
        Some(nearest) => format!("Did you mean `{nearest}`?"),
        None if cells.is_empty() => "It has none, so leave `--cell` out.".into(),
        None => format!("It has {listed}."),
    };
    Error::not_found(format!("The lockfile has no {ecosystem} cell `{typed}`")).hint(hint)
}
