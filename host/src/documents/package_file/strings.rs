//! Packages that are written as strings, which their plugins turn into mappings.

use underlay_plugin_api::Severity;

use super::diagnostic::Diagnostic;
use crate::basics::yaml::{Kind, Node};
use crate::loading::plugins::Plugins;

/// The file with a mapping for each such string. Every part of one has the string's place in the text.
pub fn in_file(root: &Node, plugins: &Plugins, found: &mut Vec<Diagnostic>) -> Node {
    root.with_changed("build_steps", |steps| {
        steps.with_each(|step| {
            step.with_changed("phases", |phases| {
                phases.with_each(|phase| {
                    let keys = phase.entries().map(|(key, ..)| key);
                    keys.fold(phase.clone(), |phase, key| {
                        phase.with_changed(key, |section| in_section(key, section, plugins, found))
                    })
                })
            })
        })
    })
}

/// The same for one section. A faulty string is reported and left out.
pub fn in_section(key: &str, section: &Node, plugins: &Plugins, found: &mut Vec<Diagnostic>) -> Node {
    let Some(plugin) = plugins.definer_of(key) else { return section.clone() };
    section.with_changed("packages", |packages| {
        if packages.items().iter().all(|item| item.text().is_none()) {
            return packages.clone();
        }
        let mut items = Vec::new();
        for item in packages.items() {
            let text = item.text().map(str::trim);
            match text.map_or(Ok(None), |text| plugin.read_package(text)) {
                Ok(Some(entry)) => items.push(Node::of_data(&entry, item.span)),
                Ok(None) => items.push(item.clone()),
                Err(mut error) => {
                    if text.is_some_and(|text| text.starts_with(['<', '>', '=', '!', '~'])) {
                        error.hint = Some("In `[...]`, put quotes round a package that has a comma.".into());
                    }
                    if let Some(file) = text.and_then(|text| text.strip_prefix("-r ")) {
                        error.hint =
                            Some(format!("List the packages here. `underlay import {file}` can do that."));
                    }
                    found.push(Diagnostic { severity: Severity::Error, span: item.span, error });
                }
            }
        }
        Node::new(Kind::List(items), packages.span)
    })
}
