//! Finds the plugin that writes a format.

use underlay_plugin_api::export::{ExportCall, Format};
use underlay_plugin_api::protocol::PluginCall;

use crate::basics::words;
use crate::hosting::invocation::Invocation;
use crate::loading::plugins::Plugin;
use crate::{Context, Error, Result};

/// The format of this name, with the highest plugin that has it.
pub fn find<'a>(looking: &Invocation<'a>, name: &str) -> Result<(&'a Plugin, Format)> {
    let mut others: Vec<Format> = Vec::new();
    for plugin in looking.session.plugins.iter().filter(|plugin| plugin.knows_api_1_7()) {
        let formats: Option<Vec<Format>> = looking
            .ask(plugin, PluginCall::Export(ExportCall::Formats))
            .context(|| format!("The plugin `{}` cannot list its formats", plugin.name()))?;
        for format in formats.unwrap_or_default() {
            if format.name == name {
                return Ok((plugin, format));
            }
            if others.iter().all(|other| other.name != format.name) {
                others.push(format);
            }
        }
    }
    Err(unknown(name, &others))
}

fn unknown(typed: &str, formats: &[Format]) -> Error {
    let lowercase = typed.to_lowercase();
    let names = || formats.iter().map(|format| format.name.as_str());
    // People type a file's name, or the start of a format's.
    let stem = lowercase.split('.').next().unwrap_or_default();
    let nearest = words::closest(stem, names())
        .or_else(|| names().find(|name| stem.len() > 1 && name.starts_with(stem)));
    let mut hint = match nearest {
        Some(name) => format!("Did you mean `{name}`? "),
        None if ["sbom", "spdx", "cyclonedx"].contains(&stem) => {
            "`underlay sbom` writes a bill of materials. ".into()
        }
        None => String::new(),
    };
    hint += "The formats are:";
    let width = names().map(str::len).max().unwrap_or_default();
    for Format { name, summary, .. } in formats {
        hint += &format!("\n  {name:width$}  {summary}");
    }
    Error::bad_input(format!("There is no format `{typed}`")).hint(hint)
}
