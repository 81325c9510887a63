//! Runs R code with the user's text in it as data.

use std::path::PathBuf;

use underlay_plugin_api::{Command, Host, Result, automatic};

/// The library that packages go into under `--prefix`.
pub fn own_library(host: &Host) -> Result<Option<PathBuf>> {
    Ok(host.target()?.prefix.map(|prefix| prefix.join("lib/R/library")))
}

pub fn rscript(host: &Host) -> Result<Command> {
    // The install script recognizes R's warnings by their English text.
    let command = Command::new(automatic::R.path(host)?).env("LANGUAGE", "en");
    Ok(own_library(host)?.into_iter().fold(command, |command, library| command.env("R_LIBS", library)))
}

/// An R string literal in ASCII, so that it reads the same in every locale.
pub fn string(text: &str) -> String {
    let escape = |character: char| match character {
        '"' | '\\' => format!("\\{character}"),
        // Rscript passes `-e` to R with `~+~` for a space, through a shell script.
        ' '..='}' => character.to_string(),
        _ => format!("\\U{{{:x}}}", u32::from(character)),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

/// An R character vector.
pub fn strings(texts: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let literals: Vec<_> = texts.into_iter().map(|text| string(text.as_ref())).collect();
    if let [only] = &literals[..] { only.clone() } else { format!("c({})", literals.join(", ")) }
}
