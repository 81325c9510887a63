//! `underlay init` starts a package file.

use std::path::PathBuf;

use serde_json::json;

use super::import::{OutFile, next_command};
use super::options::Options;
use super::output;
use crate::Result;
use crate::basics::words;
use crate::operations::import;

#[derive(clap::Args)]
pub struct Args {
    /// The image to start from, such as `debian:12-slim`
    #[arg(long, value_name = "REF")]
    base: Option<String>,

    #[command(flatten)]
    out_file: OutFile,
}

pub fn run(args: &Args, options: &Options) -> Result {
    let path = &args.out_file.path;
    let importable: Vec<PathBuf> = import::init(&options.session()?, args.base.as_deref(), path)?;
    let mut text = format!(
        "Wrote `{}`.\nNext, list your packages in it, and run `{}`.",
        path.display(),
        next_command(path)
    );
    if !importable.is_empty() {
        let names = words::short_quoted_list(importable.iter().map(|path| path.to_string_lossy()));
        text += &format!("\nTo start from {names} instead, remove it and run `underlay import FILE...`.");
    }
    output::conclude(
        options.format,
        &text,
        &json!({"package_file": path.to_string_lossy(), "importable": importable}),
    )
}
