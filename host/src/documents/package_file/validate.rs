//! The rules that hold for every section. Each plugin checks the rest of its own.

use std::collections::HashMap;

use semver::Version;
use underlay_plugin_api::{Place, Report, Severity};

use super::diagnostic::Problems;
use super::{BuildStep, Named, PackageFile, Phase, Reading, SCHEMA_VERSION};
use crate::Result;
use crate::basics::{variables, words};
use crate::loading::plugins::Plugins;

/// Not a key: the place in a phase where the number of its sections is reported.
pub const SECTION_COUNT: &str = "(sections)";

/// Checks the model, and fills in each section's report.
pub fn validate(
    file: &mut PackageFile,
    plugins: &Plugins,
    reading: Reading,
    problems: &mut Problems,
) -> Result {
    check_schema_version(&file.version, problems);
    let steps = Place::of("build_steps");
    check_unique(&file.build_steps, |index, _| steps.at(index).at("name"), problems);
    for (index, step) in file.build_steps.iter_mut().enumerate() {
        let version_mandatory = step.validation_cfg.version_mandatory && reading != Reading::Draft;
        check_step(step, &steps.at(index), plugins, version_mandatory, problems)?;
    }
    check_cells(file, problems);
    Ok(())
}

fn check_schema_version(version: &str, problems: &mut Problems) {
    let place = Place::of("version");
    let padding = ".0".repeat(2usize.saturating_sub(version.matches('.').count()));
    let hint = format!("This release reads version {SCHEMA_VERSION}.");
    match Version::parse(&format!("{version}{padding}")) {
        Err(_) => problems.error(&place, format!("`{version}` is not a version of the file format"), hint),
        Ok(parsed) if Version::parse(SCHEMA_VERSION).is_ok_and(|newest| parsed > newest) => {
            problems.error(
                &place,
                format!("The file format {version} is newer than this underlay"),
                hint + " Upgrade underlay.",
            );
        }
        Ok(_) => {}
    }
}

fn check_step(
    step: &mut BuildStep,
    place: &Place,
    plugins: &Plugins,
    version_mandatory: bool,
    problems: &mut Problems,
) -> Result {
    const LONGEST_NAME: usize = 200;
    if step.name.contains('/') || step.name.starts_with('.') || step.name.len() > LONGEST_NAME {
        let hint = format!(
            "It names a file in history. Use no `/`, no leading `.` and at most {LONGEST_NAME} bytes."
        );
        problems.error(&place.at("name"), format!("`{}` cannot be a build step's name", step.name), hint);
    }
    let phases = place.at("phases");
    if step.phases.is_empty() {
        problems.error(&phases, format!("The build step `{}` has no phase", step.name), "Add at least one.");
    }
    check_unique(&step.phases, |index, _| phases.at(index).at("name"), problems);

    for (index, phase) in step.phases.iter_mut().enumerate() {
        let place = phases.at(index);
        check_section_count(phase, &place, plugins, problems);
        check_variables(phase, &place.at("variables"), problems);
        for (key, section) in &mut phase.sections {
            if let Some(plugin) = plugins.definer_of(key) {
                section.report = plugin.inspect(&section.data)?;
                check_report(&section.report, &place.at(key), version_mandatory, problems);
            }
        }
    }
    Ok(())
}

/// A cell is one directory, which only one ecosystem can lay out.
fn check_cells(file: &PackageFile, problems: &mut Problems) {
    let mut owners = HashMap::new();
    for (step_index, step) in file.build_steps.iter().enumerate() {
        for (index, phase) in step.phases.iter().enumerate() {
            let Some((key, cell)) = phase.cell() else { continue };
            let owner = *owners.entry(cell).or_insert(key);
            if owner != key {
                let place = PackageFile::place_of(step_index, index).at(key).at("cell");
                problems.error(
                    &place,
                    format!("The cell `{cell}` already belongs to `{owner}`"),
                    "Choose another name.",
                );
            }
        }
    }
}

fn check_section_count(phase: &Phase, place: &Place, plugins: &Plugins, problems: &mut Problems) {
    let place = place.at(SECTION_COUNT);
    if phase.sections.len() > 1 {
        let message = format!(
            "The phase `{}` has more than one installer: {}",
            phase.name,
            words::quoted_list(phase.sections.keys())
        );
        problems.error(&place, message, "Give each its own phase.");
    } else if phase.sections.is_empty() && phase.variables().next().is_none() {
        let message = format!("The phase `{}` has no installer and no variables", phase.name);
        let keys = words::quoted_list(plugins.section_shapes().map(|(key, _)| key));
        problems.error(&place, message, format!("Add `variables:`, or a section. The sections are {keys}."));
    }
}

fn check_variables(phase: &Phase, place: &Place, problems: &mut Problems) {
    for (name, template) in phase.variables() {
        if !variables::is_name(name) {
            let hint = "Use letters, digits and `_`, and do not start with a digit.";
            problems.error(&place.at(name), format!("`{name}` cannot be a shell variable's name"), hint);
        }
        if let Err(error) = variables::check_template(template) {
            problems.add(Severity::Error, &place.at(name), error);
        }
    }
}

fn check_report(report: &Report, section: &Place, version_mandatory: bool, problems: &mut Problems) {
    for problem in &report.problems {
        problems.add(problem.severity, &section.join(&problem.place), problem.error.clone());
    }
    let distinct = Vec::from_iter(report.entries.iter().filter(|entry| !entry.is_alternative).cloned());
    check_unique(&distinct, |_, entry| section.join(&entry.place).at("name"), problems);
    for entry in report.entries.iter().filter(|entry| version_mandatory && !entry.has_version) {
        let hint = "Add `version:`, or set `validation_cfg: {version_mandatory: false}` on the build step.";
        problems.error(
            &section.join(&entry.place).at("version"),
            format!("The package `{}` has no version", entry.name),
            hint,
        );
    }
}

fn check_unique<T: Named>(items: &[T], place_of: impl Fn(usize, &T) -> Place, problems: &mut Problems) {
    let mut first_indexes = HashMap::new();
    for (index, item) in items.iter().enumerate() {
        let first = *first_indexes.entry(item.name()).or_insert(index);
        if first != index {
            let line = problems.line_of(&place_of(first, &items[first]));
            let message = format!("The {} `{}` is already listed on line {line}", T::KIND, item.name());
            problems.error(&place_of(index, item), message, "Remove or rename one of the two.");
        }
    }
}
