//! Results, on standard output.

use std::io::{ErrorKind, IsTerminal, Write};
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use serde::Serialize;
use serde_json::Value;
use tabwriter::TabWriter;

use super::options::Format;
use crate::basics::platform::Platform;
use crate::basics::redact::redact;
use crate::basics::sync::locked;
use crate::documents::package_file::Document;
use crate::os::changes::write_file;
use crate::os::progress;
use crate::systems::dry_run::{Action, DryRun};
use crate::{Context, Result};

#[derive(clap::Args)]
pub struct Destination {
    /// Write to this file instead of standard output
    #[arg(long, value_name = "FILE")]
    out_file: Option<PathBuf>,
}

impl Destination {
    pub fn write(&self, text: &str) -> Result {
        match &self.out_file {
            Some(path) => write_file(path, text.as_bytes()),
            None => print(text),
        }
    }
}

pub fn print(text: &str) -> Result {
    let mut stdout = std::io::stdout();
    let is_terminal = stdout.is_terminal();
    let mut write = || stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush());
    let written = if is_terminal { progress::without_board(text, write) } else { write() };
    match written {
        // The reader has all that it wants, as with `| head`.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.context(|| "Cannot write to standard output"),
    }
}

pub fn json(value: &impl Serialize) -> Result<String> {
    Ok(serde_json::to_string_pretty(value)? + "\n")
}

/// Prints JSON that may end up in a build log, and so must hold no credentials.
pub fn print_json(value: &impl Serialize) -> Result {
    print(&redact(&json(value)?))
}

/// Prints a command's result in the chosen form.
pub fn conclude(format: Format, text: &str, data: &impl Serialize) -> Result {
    match format {
        Format::Json => print_json(data),
        Format::Text => print(&redact(&format!("{text}\n"))),
    }
}

/// An object with the platform that it is about, if there are several.
pub fn on_platform(object: &impl Serialize, platform: &Platform, count: usize) -> Value {
    let mut object = serde_json::json!(object);
    if count > 1 {
        object["platform"] = platform.to_string().into();
    }
    object
}

/// The line above one platform's text, if there are several.
pub fn platform_heading(platform: &Platform, count: usize) -> String {
    if count > 1 { format!("== {platform}\n") } else { String::new() }
}

/// A unified diff of two states of a package file.
pub fn diff(old: &Document, new: &Document) -> String {
    let path = old.path.display().to_string();
    similar::TextDiff::from_lines(&old.source.text, &new.source.text)
        .unified_diff()
        .header(&path, &path)
        .to_string()
}

/// Prints rows in aligned columns.
pub fn print_table<const N: usize>(header: [&str; N], rows: impl IntoIterator<Item = [String; N]>) -> Result {
    let mut table = TabWriter::new(Vec::new());
    writeln!(table, "{}", header.join("\t"))?;
    for row in rows {
        let cells =
            row.map(|cell| if cell.is_empty() { "-".into() } else { cell.replace(char::is_control, " ") });
        writeln!(table, "{}", cells.join("\t"))?;
    }
    print(&redact(&String::from_utf8(table.into_inner()?)?))
}

/// Prints a dry run's actions as they come, or keeps them for one JSON document.
#[derive(Clone)]
pub struct DryRunLog {
    format: Format,
    actions: Arc<Mutex<Vec<Action>>>,
    printed: Arc<Mutex<Result>>,
}

impl DryRunLog {
    pub fn new(format: Format) -> Self {
        Self { format, actions: Arc::default(), printed: Arc::new(Mutex::new(Ok(()))) }
    }

    pub fn observer(&self) -> DryRun {
        let log = self.clone();
        Box::new(move |action| {
            if log.format == Format::Text
                && let Err(error) = print(&redact(&format!("{action}\n")))
            {
                *locked(&log.printed) = Err(error);
            }
            locked(&log.actions).push(action);
        })
    }

    /// The actions, unless printing one failed.
    pub fn finish(&self) -> Result<Vec<Action>> {
        locked(&self.printed).clone().map(|()| locked(&self.actions).clone())
    }
}
