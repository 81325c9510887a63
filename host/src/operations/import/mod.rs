//! Makes a package file, from nothing or from other tools' files.
//!
//! The host reads Dockerfiles and their shell scripts. Each plugin reads its own files and commands.

mod dockerfile;
mod gathering;
mod importers;
mod new_file;
mod shell;
mod starter;
#[cfg(test)]
mod tests;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::Serialize;
use serde_json::{Map, Value};
use underlay_plugin_api::import::Note;

pub use self::dockerfile::Choices;
use self::gathering::Gathering;
use self::importers::Importers;
pub use self::starter::init;
use crate::basics::redact::redact;
use crate::basics::{words, yaml};
use crate::hosting::session::Session;
use crate::{Error, Result};

/// What `import` did.
#[derive(Serialize)]
pub struct Summary {
    pub package_file: PathBuf,
    pub base: Option<String>,
    /// How many each section has.
    pub packages: IndexMap<String, usize>,
    pub changed: Vec<Note>,
    pub left_out: Vec<Note>,
    /// Whether an address in the new file has a password or a token.
    pub has_credentials: bool,
}

/// Reads `paths`, and writes the package file `out_file`, which must be new.
pub fn import(session: &Session, paths: &[PathBuf], choices: &Choices, out_file: &Path) -> Result<Summary> {
    new_file::ensure_absent(out_file)?;
    let importers = Importers::of(session)?;
    let mut gathering = Gathering::default();
    for path in paths {
        gathering.add_file(path, &importers, choices)?;
    }
    let answers = importers.import(std::mem::take(&mut gathering.inputs))?;
    let understood = answers.iter().flat_map(|(_, answer)| answer.understood.iter().copied());
    gathering.leave_out_all_but(&HashSet::from_iter(understood));

    let all = || answers.iter().map(|(_, answer)| answer).chain([&gathering.own]);
    let left_out = in_order(all().flat_map(|answer| &answer.left_out));
    let sections = Vec::from_iter(answers.iter().filter(|(_, answer)| !answer.section.is_empty()));
    if sections.is_empty() {
        let names = words::quoted_list(paths.iter().map(|path| path.to_string_lossy()));
        let error = Error::bad_input(format!("No package was found in {names}, so nothing is written"));
        return Err(left_out
            .iter()
            .fold(error, |error, note| error.because(format!("{}: {}", note.origin, note.message))));
    }

    let mut blocks = vec![
        "# Made by `underlay import`. `underlay lock` pins these packages and all that they need.\n"
            .to_owned(),
    ];
    if !gathering.own.section.is_empty() {
        blocks.push(yaml::to_compact_string(&gathering.own.section)?);
    }
    for (key, answer) in &sections {
        blocks.push(yaml::to_string(&IndexMap::from([(key, shortest(&answer.section))]))?);
    }
    let text = blocks.join("\n");
    new_file::write(session, out_file, &text)?;

    let count =
        |section: &Map<String, Value>| section.get("packages").and_then(Value::as_array).map_or(0, Vec::len);
    Ok(Summary {
        package_file: out_file.into(),
        base: gathering.own.section.get("base").and_then(Value::as_str).map(Into::into),
        packages: sections.iter().map(|(key, answer)| (key.to_string(), count(&answer.section))).collect(),
        changed: in_order(all().flat_map(|answer| &answer.changed)),
        left_out,
        has_credentials: text.lines().any(has_credentials),
    })
}

fn in_order<'a>(notes: impl Iterator<Item = &'a Note>) -> Vec<Note> {
    let mut notes = Vec::from_iter(notes.cloned());
    notes.sort();
    notes.dedup();
    notes
}

/// A section that has only packages is written as their list.
fn shortest(section: &Map<String, Value>) -> Value {
    match section.get("packages") {
        Some(packages) if section.len() == 1 => packages.clone(),
        _ => section.clone().into(),
    }
}

/// A variable is no secret, and neither is the usual user of a repository.
fn has_credentials(line: &str) -> bool {
    redact(line) != line && !line.contains("${") && !line.contains("://git@")
}
