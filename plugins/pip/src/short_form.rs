//! Packages as PEP 508 strings, and the Python that a short-form file gets.

use underlay_plugin_api::{EarlierSections, Error, Result, Value, json};

use crate::resolve::Requirement;

/// The version stays as it was typed, so that `update` can find it in the string.
pub fn read_package(text: &str) -> Result<Value> {
    let requirement = Requirement::parse(text).map_err(|_| {
        let hint = if text.contains("://") && !text.contains(" @") {
            "Give it a name, as in `NAME @ URL`."
        } else {
            "Write it as PEP 508 does, such as `requests`, `requests[socks]>=2` or `NAME @ URL`."
        };
        Error::bad_input(format!("`{text}` is not a Python requirement")).hint(hint)
    })?;
    let is_in_name = |character: char| character.is_ascii_alphanumeric() || "-_.".contains(character);
    let (name, rest) = text.split_at(text.find(|character| !is_in_name(character)).unwrap_or(text.len()));
    let mut entry = json!({"name": name});

    let mut rest = rest.trim_start();
    if let Some((extras, after)) = rest.strip_prefix('[').and_then(|inside| inside.split_once(']')) {
        entry["extras"] = extras.split(',').map(str::trim).filter(|extra| !extra.is_empty()).collect();
        rest = after.trim_start();
    }
    if let Some(address) = rest.strip_prefix('@').filter(|_| requirement.url.is_some()) {
        let (url, marker) =
            address.trim_start().split_once(char::is_whitespace).unwrap_or((address.trim(), ""));
        entry["url"] = url.into();
        rest = marker.trim_start();
    }
    if !rest.is_empty() {
        entry["version"] = rest.into();
    }
    Ok(entry)
}

pub fn write_package(entry: &Value) -> Option<String> {
    Some(format!("{}{}", entry["name"].as_str()?, entry["version"].as_str().unwrap_or_default()))
}

/// Beside conda packages, pip's go into conda's Python, as those of an `environment.yml` do.
pub fn phases(earlier: &EarlierSections) -> Vec<Value> {
    let of_conda = earlier.packages_of("conda");
    let origin = if of_conda.is_empty() { "system" } else { "conda" };
    let mut phases = Vec::new();
    if !of_conda.is_empty() && !of_conda.contains(&"python") {
        phases.push(json!({"name": "conda's python", "conda": {"packages": [{"name": "python"}]}}));
    }
    phases.push(json!({"name": "python", "tools": {"automatic": {"python": origin}}}));
    phases
}
