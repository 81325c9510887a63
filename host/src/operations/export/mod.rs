//! Writes one environment of a lockfile in another tool's format.
//!
//! The host selects the packages and says what no format can hold. A plugin writes the text.

mod formats;
mod selection;

use std::path::Path;

use serde_json::Value;
use underlay_plugin_api::export::{Export, ExportCall, Exported, Format};
use underlay_plugin_api::protocol::PluginCall;

use self::selection::Selection;
use crate::documents::lockfile::Part;
use crate::documents::scope::Scope;
use crate::hosting::invocation::Invocation;
use crate::hosting::secrets;
use crate::operations::locking::request::Request;
use crate::transfer::fetch::Fetcher;
use crate::{Context, Error, Result};

/// What the user asks for.
pub struct Order<'a> {
    pub format: &'a str,
    pub cell: Option<&'a str>,
    /// Where the text will be written.
    pub file: Option<&'a Path>,
}

/// The file's text. Each way in which it falls short of the lockfile is logged as a warning.
pub fn export(request: &Request, order: &Order) -> Result<String> {
    let session = request.session;
    let (scope, directory) = (Scope::default(), request.document.directory()?);
    let looking = Invocation::looking(session, &scope, &directory);
    let (plugin, format) = formats::find(&looking, order.format)?;
    let part = one_part(request)?;
    let selection = Selection::of(request, &part.lockfile, &format.ecosystem, order.cell)?;
    let mut caveats = selection.caveats();

    let mut export = Export::default();
    export.format.clone_from(&format.name);
    export.file_name = regular_file_name(order.file);
    export.architecture = part.platform().architecture().into();
    export.target.clone_from(&selection.environment.target);
    export.packages.clone_from(&selection.contents.packages);
    export.present.clone_from(&selection.contents.present);
    export.sections = selection.sections();

    secrets::learn_from_phases(session, selection.phases());
    let stated = serde_json::to_value(&export)?;
    let public = without_credentials(&session.machine.fetcher, &stated);
    if public != stated {
        caveats.push("The package file's credentials are left out, so the installer needs its own.".into());
    }

    let call = PluginCall::Export(ExportCall::Write(serde_json::from_value(public)?));
    let exported: Exported =
        looking.ask(plugin, call).context(|| format!("Cannot export to `{}`", format.name))?;
    caveats.extend(exported.caveats);
    caveats.iter().for_each(|caveat| tracing::warn!("{caveat}"));
    if let Some(others) = selection.other_environments() {
        tracing::info!("The lockfile also has packages for {others}, which are not part of this export.");
    }
    Ok(heading(&format, part, order.cell, &caveats) + &exported.text)
}

fn one_part<'a>(request: &'a Request) -> Result<&'a Part> {
    if request.choice.platforms.len() > 1 {
        return Err(Error::bad_input("An export is for one platform").hint("Run `export` once for each."));
    }
    let part = request.one_fresh()?;
    if request.has_several_platforms() {
        tracing::info!("This is the export for {}. `--platform` chooses another.", part.platform());
    }
    Ok(part)
}

/// The name of a device such as `/dev/stdout` says nothing of where the text ends up.
fn regular_file_name(path: Option<&Path>) -> Option<String> {
    let path = path.filter(|path| !path.starts_with("/dev"))?;
    Some(path.file_name()?.to_string_lossy().into())
}

/// The same data, with no secret in any of its addresses.
fn without_credentials(fetcher: &Fetcher, data: &Value) -> Value {
    match data {
        Value::String(text) => {
            let words = text.split(' ').map(|word| fetcher.addresses.without_credentials(word));
            Vec::from_iter(words).join(" ").into()
        }
        Value::Array(items) => items.iter().map(|item| without_credentials(fetcher, item)).collect(),
        Value::Object(keys) => {
            keys.iter().map(|(key, value)| (key.clone(), without_credentials(fetcher, value))).collect()
        }
        other => other.clone(),
    }
}

/// The comments that open the file. Whoever installs it may never have seen the warnings.
fn heading(format: &Format, part: &Part, cell: Option<&str>, caveats: &[String]) -> String {
    let Some(start) = &format.comment_start else { return String::new() };
    let cell = cell.map(|name| format!(" --cell {name}")).unwrap_or_default();
    let origin = format!(
        "Written by `underlay export --to {}{cell}` for {}. Do not edit.",
        format.name,
        part.platform()
    );
    let ends_a_line = |character: char| character.is_control() || character.is_whitespace();
    let lines = [&origin].into_iter().chain(caveats);
    lines.map(|line| format!("{start} {}\n", line.replace(ends_a_line, " "))).collect()
}
