//! Packages as strings: `NAME`, `NAME=VERSION` or `NAME (>= VERSION)`.

use underlay_plugin_api::resolve::Addition;
use underlay_plugin_api::{Error, Result, Value, json};

use crate::version::Pin;

pub fn read_package(text: &str) -> Result<Value> {
    let Addition { name, spec, .. } = Addition::split(text, "=<>( ");
    let Some(spec) = spec else { return Ok(json!({"name": name})) };
    let spec = spec.strip_prefix('(').and_then(|inside| inside.strip_suffix(')')).unwrap_or(&spec).trim();
    if name.is_empty() || !spec.starts_with(['=', '<', '>']) {
        return Err(Error::bad_input(format!("`{text}` is not an apt package")).hint(
            "Write `NAME`, `NAME=VERSION` or `NAME (>= VERSION)`, and give each package an item of its own.",
        ));
    }
    Ok(json!({"name": name, "version": spec.trim_start_matches('=').trim_start()}))
}

pub fn write_package(entry: &Value) -> Option<String> {
    let name = entry["name"].as_str()?;
    Some(match entry["version"].as_str() {
        Some(bounds) if Pin(bounds).is_range() => format!("{name} ({bounds})"),
        Some(version) => format!("{name}={version}"),
        None => name.into(),
    })
}
