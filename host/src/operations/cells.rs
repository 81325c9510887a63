//! Cells: environments of their own, for packages that conflict with the main one.

use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;

use indexmap::IndexMap;
use serde::Serialize;

use crate::documents::package_file::{Find, Named};
use crate::hosting::session::Session;
use crate::os::files;
use crate::{Error, Result};

#[derive(Debug, Serialize)]
pub struct Cell {
    pub name: String,
    pub ecosystem: String,
    pub path: PathBuf,
    /// The packages that its phases list.
    pub packages: Vec<String>,
}

impl Named for Cell {
    const KIND: &'static str = "cell";

    fn name(&self) -> &str {
        &self.name
    }
}

/// The cells that history names and that have not been removed.
pub fn list(session: &Session) -> Result<Vec<Cell>> {
    let records = session.history.read(&session.plugins)?;
    let mut cells = IndexMap::new();
    for phase in records.iter().flat_map(|record| &record.step.phases) {
        let Some((ecosystem, name)) = phase.cell() else { continue };
        let path = session.machine.target().cell(name);
        let cell = cells.entry(name).or_insert(Cell {
            name: name.into(),
            ecosystem: ecosystem.into(),
            path,
            packages: Vec::new(),
        });
        cell.packages.extend(phase.sections[ecosystem].report.entries.iter().map(|entry| entry.name.clone()));
    }
    let mut present = Vec::new();
    for cell in cells.into_values() {
        if session.machine.target_system.info(&cell.path)?.is_some_and(|info| info.is_directory) {
            present.push(cell);
        }
    }
    Ok(present)
}

fn path_of(session: &Session, name: &str) -> Result<PathBuf> {
    let cells = list(session)?;
    if cells.is_empty() {
        return Err(Error::not_found(format!("There is no cell named `{name}`"))
            .hint("No installed step has a cell."));
    }
    Ok(cells.find(name)?.path.clone())
}

/// Becomes `program`, with the cell's programs first on `PATH`. It returns only if that fails.
pub fn run(session: &Session, name: &str, program: &OsString, args: &[OsString]) -> Result {
    session.machine.target_system.require_machine("Running a program of a cell")?;
    let path = path_of(session, name)?;
    let inherited = std::env::var_os("PATH").unwrap_or_else(|| "/usr/local/bin:/usr/bin:/bin".into());
    let search_path =
        std::env::join_paths([path.join("bin")].into_iter().chain(std::env::split_paths(&inherited)))?;
    let cause = std::process::Command::new(program)
        .args(args)
        .env("PATH", search_path)
        .env("UNDERLAY_CELL", &path)
        .exec();
    Err(Error::new(format!("Cannot run `{}` in the cell `{name}`", program.display())).because(cause))
}

pub fn remove(session: &Session, name: &str) -> Result {
    session.machine.target_system.require_machine("Removing a cell")?;
    let _lock = session.history.lock_if_present()?;
    files::remove(&path_of(session, name)?)
}
