//! `underlay cell` lists, enters and removes cells.

use std::ffi::OsString;

use serde_json::json;

use super::options::{Format, Options};
use super::output;
use crate::Result;
use crate::operations::cells;

#[derive(clap::Subcommand)]
pub enum CellAction {
    /// List the installed cells
    List,
    /// Run a command with a cell's programs first on PATH
    Run {
        name: String,
        #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true)]
        command: Vec<OsString>,
    },
    /// Delete a cell's environment
    Remove { name: String },
}

pub fn run(action: &CellAction, options: &Options) -> Result {
    let session = options.session()?;
    match (action, options.format) {
        (CellAction::List, Format::Json) => output::print_json(&json!({"cells": cells::list(&session)?})),
        (CellAction::List, Format::Text) => {
            let row = |cell: cells::Cell| {
                [cell.name, cell.ecosystem, cell.path.display().to_string(), cell.packages.join(", ")]
            };
            output::print_table(
                ["CELL", "ECOSYSTEM", "PATH", "PACKAGES"],
                cells::list(&session)?.into_iter().map(row),
            )
        }
        (CellAction::Run { name, command }, _) => cells::run(&session, name, &command[0], &command[1..]),
        (CellAction::Remove { name }, format) => {
            cells::remove(&session, name)?;
            output::conclude(format, &format!("Removed the cell `{name}`."), &json!({"removed": name}))
        }
    }
}
