//! Packages as strings in the spelling of a `DESCRIPTION`, and the R that a short-form file gets.

use underlay_plugin_api::resolve::Addition;
use underlay_plugin_api::{EarlierSections, Error, Result, Value, json};

pub fn read_package(text: &str) -> Result<Value> {
    let Addition { name, spec, .. } = Addition::split(text, "=<>!(@ ");
    let Some(spec) = spec else { return Ok(json!({"name": name})) };
    let in_brackets = spec.strip_prefix('(').and_then(|inside| inside.strip_suffix(')'));
    // pak and renv write `NAME@VERSION`.
    let bare = spec.strip_prefix('@').or(spec.starts_with(['=', '<', '>', '!']).then_some(&spec));
    match in_brackets.or(bare).map(str::trim) {
        Some(version) if !name.is_empty() && !version.is_empty() => {
            Ok(json!({"name": name, "version": version}))
        }
        _ => Err(Error::bad_input(format!("`{text}` is not an R package"))
            .hint("Write `NAME` or `NAME (>= VERSION)`, and give each package an item of its own.")),
    }
}

pub fn write_package(entry: &Value) -> Option<String> {
    let name = entry["name"].as_str()?;
    Some(entry["version"].as_str().map_or_else(|| name.into(), |version| format!("{name} ({version})")))
}

/// Every R package of conda's brings conda's R.
pub fn phases(earlier: &EarlierSections) -> Vec<Value> {
    let is_for_r = |name: &&str| *name == "r" || name.starts_with("r-") || name.starts_with("bioconductor-");
    let origin = if earlier.packages_of("conda").iter().any(is_for_r) { "conda" } else { "system" };
    vec![json!({"name": "r", "tools": {"automatic": {"r": origin}}})]
}
