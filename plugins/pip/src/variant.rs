//! What a package's variant means for pip.

use std::path::Path;

use underlay_plugin_api::Command;
use underlay_plugin_api::resolve::Variant;

pub const EXTRAS: &str = "extras";
pub const FORMAT: &str = "format";
pub const CFLAGS: &str = "cflags";
/// Each setting of the build backend is a domain `config.KEY`.
pub const CONFIG: &str = "config.";
/// The project's folder inside a source. It comes from the URL.
pub const SUBDIRECTORY: &str = "subdirectory";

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

/// Adds the build settings to a pip command.
pub fn apply(mut pip: Command, variant: &Variant) -> Command {
    if let Some(flags) = variant.get(CFLAGS) {
        pip = pip.env("CFLAGS", flags.join(" ")).env("CXXFLAGS", flags.join(" "));
    }
    let settings =
        variant.iter().filter_map(|(domain, values)| Some((domain.strip_prefix(CONFIG)?, values.concat())));
    pip.args(settings.map(|(key, value)| format!("--config-settings={key}={value}")))
}

/// A source archive as pip's argument.
pub fn source_argument(archive: &Path, variant: &Variant) -> String {
    match (variant.get(SUBDIRECTORY), url::Url::from_file_path(archive)) {
        (Some(folder), Ok(url)) => format!("{url}#subdirectory={}", folder.concat()),
        _ => archive.display().to_string(),
    }
}
