//! What a package's variant means for pip.

use std::collections::BTreeMap;

use underlay_plugin_api::Command;
use underlay_plugin_api::resolve::Variant;

pub const EXTRAS: &str = "extras";
pub const FORMAT: &str = "format";
pub const CFLAGS: &str = "cflags";
/// Each setting of the build backend is a domain `config.KEY`.
pub const CONFIG: &str = "config.";
/// The project's folder inside a source. It comes from the URL.
pub const SUBDIRECTORY: &str = "subdirectory";
/// A git revision, as it was typed.
pub const REFERENCE: &str = "ref";

pub const BINARY: &str = "binary";
pub const SOURCE: &str = "source";

pub fn changes_the_build(variant: &Variant) -> bool {
    variant.keys().any(|domain| domain == CFLAGS || domain.starts_with(CONFIG))
}

/// [`BINARY`] or [`SOURCE`], if the variant allows only one.
pub fn format(variant: &Variant) -> Option<&str> {
    variant
        .get(FORMAT)
        .and_then(|values| values.first())
        .map(String::as_str)
        .or(changes_the_build(variant).then_some(SOURCE))
}

/// The backend's `config_settings`.
pub fn build_settings(variant: &Variant) -> BTreeMap<&str, String> {
    variant
        .iter()
        .filter_map(|(domain, values)| Some((domain.strip_prefix(CONFIG)?, values.concat())))
        .collect()
}

pub fn with_compiler_flags(command: Command, variant: &Variant) -> Command {
    match variant.get(CFLAGS) {
        Some(flags) => command.env("CFLAGS", flags.join(" ")).env("CXXFLAGS", flags.join(" ")),
        None => command,
    }
}

/// The project's folder inside its source, or nothing.
pub fn subdirectory(variant: &Variant) -> String {
    variant.get(SUBDIRECTORY).map(|path| path.concat().trim_matches('/').to_owned()).unwrap_or_default()
}
