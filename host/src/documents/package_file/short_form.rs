//! The short form: sections at the top of the file, each of which stands for a step.

use serde_json::{Map, json};
use underlay_plugin_api::{Place, Severity, Shape};

use super::diagnostic::Diagnostic;
use super::{BuildStep, PackageFile, strings};
use crate::basics::words;
use crate::basics::yaml::{self, Kind, Node, Span};
use crate::loading::plugins::{Plugin, Plugins};
use crate::{Error, Result};

const STEPS: &str = "build_steps";

/// The sections that may stand at the top, in the order of their steps, which is the order of solving.
pub fn sections(plugins: &Plugins) -> Vec<(&str, &Plugin)> {
    let mut stages = Vec::from_iter(
        plugins.adapters().filter_map(|(key, plugin)| Some((plugin.manifest.adapter.as_ref()?.stage, key))),
    );
    stages.sort_unstable();
    let lists_packages = |plugin: &&Plugin| match plugin.section_shape() {
        Some(Shape::Record { fields }) => fields.iter().any(|field| field.name == "packages"),
        _ => false,
    };
    stages
        .into_iter()
        .filter_map(|(_, key)| Some((key, plugins.definer_of(key).filter(lists_packages)?)))
        .collect()
}

/// Whether a file, as it is written, is in the short form.
pub fn is_used_by(written: &Node, plugins: &Plugins) -> bool {
    let mut keys = sections(plugins).into_iter().map(|(key, _)| key);
    let is_only_a_base = written.get(super::BASE).is_some() && written.entries().count() == 1;
    written.get(STEPS).is_none() && (is_only_a_base || keys.any(|key| written.get(key).is_some()))
}

/// Whether a file's steps are those that [`expand`] has made, for which there is no text.
pub fn has_made_the_steps_of(root: &Node) -> bool {
    root.entries().any(|(name, key, _)| name == STEPS && key.span == Span::default())
}

/// The name of the phase that holds a section of the short form.
pub fn phase_name(key: &str) -> String {
    format!("{key} packages")
}

/// History keeps no more than the step, so its names have to tell.
pub fn has_made(step: &BuildStep) -> bool {
    !step.validation_cfg.version_mandatory
        && step.phases.last().is_some_and(|phase| phase.name == phase_name(&step.name))
}

/// The same file with `build_steps`. All that is added has the place of the key that it is added for.
pub fn expand(written: &Node, plugins: &Plugins, found: &mut Vec<Diagnostic>) -> Result<Node> {
    let sections = sections(plugins);
    let mut earlier = Map::new();
    let mut steps = Vec::new();
    for &(name, plugin) in &sections {
        let Some((_, key, value)) = written.entries().find(|(other, ..)| *other == name) else { continue };
        let Some(section) = as_section(key, value, found) else { continue };
        let section = strings::in_section(name, &section, plugins, found);

        let node = |data| Node::of_data(&data, key.span);
        let mut phases = Vec::from_iter(plugin.short_form_phases(&earlier)?.into_iter().map(node));
        earlier.insert(name.into(), section.as_typed());
        phases.push(node(json!({"name": phase_name(name)})).with_entry(key.clone(), section));
        let step = node(json!({"name": name, "validation_cfg": {"version_mandatory": false}}));
        steps.push(step.with_entry(node(json!("phases")), Node::new(Kind::List(phases), key.span)));
    }

    let mut root = Node::new(Kind::Map(Vec::new()), written.span);
    for (name, key, value) in written.entries() {
        if sections.iter().any(|(known, _)| *known == name) {
            continue;
        }
        match unknown_section(name, value, &sections) {
            Some(error) => found.push(Diagnostic { severity: Severity::Error, span: key.span, error }),
            None => root = root.with_entry(key.clone(), value.clone()),
        }
    }
    Ok(root.with_entry(
        Node::of_data(&json!(STEPS), Span::default()),
        Node::new(Kind::List(steps), written.span),
    ))
}

/// `None` if there is nothing to install.
fn as_section(key: &Node, value: &Node, found: &mut Vec<Diagnostic>) -> Option<Node> {
    match &*value.kind {
        Kind::Map(_) => Some(value.clone()),
        Kind::List(items) if !items.is_empty() => {
            let section = Node::new(Kind::Map(Vec::new()), value.span);
            Some(section.with_entry(Node::of_data(&json!("packages"), key.span), value.clone()))
        }
        Kind::List(_) | Kind::Null => None,
        Kind::Scalar(text, _) => {
            let name = key.text().unwrap_or_default();
            let hint = if text.ends_with(".txt") || text.ends_with(".yml") {
                format!("List the packages here. `underlay import {text}` can do that.")
            } else if text.contains(['<', '>', '=', '[', '(']) {
                format!("Write `{name}: [{}]`.", yaml::flow_scalar(text))
            } else {
                let names = text.split([' ', ',']).filter(|word| !word.is_empty());
                format!("Write `{name}: [{}]`.", Vec::from_iter(names).join(", "))
            };
            let error = Error::new(format!("`{name}` must be a list, not {}", value.describe())).hint(hint);
            found.push(Diagnostic { severity: Severity::Error, span: value.span, error });
            None
        }
    }
}

/// Elsewhere an unknown key is a warning. Here that would leave out a whole list of packages.
fn unknown_section(name: &str, value: &Node, sections: &[(&str, &Plugin)]) -> Option<Error> {
    let is_collection = matches!(*value.kind, Kind::List(_) | Kind::Map(_));
    let keys = || sections.iter().map(|(key, _)| *key);
    let is_like_a_list = is_collection || words::closest(name, keys()).is_some();
    if !is_like_a_list || name.starts_with("x-") || name == super::PLATFORMS {
        return None;
    }
    let hint = match words::closest(name, keys().chain([super::PLATFORMS])) {
        Some(likely) => format!("Did you mean `{likely}`?"),
        None => format!(
            "The lists are {}. A plugin adds its own once `--plugin-dir` finds it. All else takes `{STEPS}`.",
            words::quoted_list(keys())
        ),
    };
    Some(Error::new(format!("`{name}` is not a key of the short form")).hint(hint))
}

/// Where the text has a place of the steps. `None` for what was added.
pub fn place_in_text(written: &Node, root: &Node, place: &Place) -> Option<Place> {
    let (phase, rest) = place.steps().split_at_checked(PackageFile::place_of(0, 0).steps().len())?;
    let (key, inside) = rest.split_first()?;
    if root.follow(phase)?.get("name")?.text()? != phase_name(key) {
        return None;
    }
    let is_whole_section = matches!(*written.get(key)?.kind, Kind::Map(_));
    let inside = if is_whole_section { inside } else { inside.get(1..)? };
    Some(inside.iter().fold(Place::of(key), |place, step| place.at(step)))
}
