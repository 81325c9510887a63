//! Packages as conda's match specs, and the root that a short-form file gets.

use underlay_plugin_api::resolve::Addition;
use underlay_plugin_api::{Error, Result, Value, json};

use crate::section::split_build;

/// Reads `[CHANNEL::]NAME[SPEC]`, which may end in `[KEY=VALUE, ...]`.
pub fn read_package(text: &str) -> Result<Value> {
    let fault = || {
        Error::bad_input(format!("`{text}` is not a conda package")).hint(
            "Write `NAME`, `NAME>=1.2` or `CHANNEL::NAME=VERSION=BUILD`, and give each package an item of its own.",
        )
    };
    let (main, bracketed) =
        text.strip_suffix(']').and_then(|rest| rest.split_once('[')).unwrap_or((text, ""));
    let (channel, package) =
        main.rsplit_once("::").map_or((None, main), |(channel, rest)| (Some(channel), rest));
    let Addition { name, spec, .. } = Addition::split(package, Addition::OPERATORS);
    if name.is_empty() || spec.as_ref().is_some_and(|spec| spec.starts_with(char::is_alphabetic)) {
        return Err(fault());
    }

    let mut entry = json!({"name": name});
    if let Some(spec) = spec {
        entry["version"] = with_its_meaning(&spec).into();
    }
    if let Some(channel) = channel {
        entry["channel"] = channel.into();
    }
    for (key, value) in pairs(bracketed).ok_or_else(fault)? {
        entry[key] = match key {
            "version" => with_its_meaning(value).into(),
            "build" | "channel" => value.into(),
            _ => return Err(fault().because(format!("`{key}` is none of `version`, `build` and `channel`"))),
        };
    }
    Ok(entry)
}

/// To conda, `numpy 1.26` is exactly 1.26, where the key `version` takes a bare one for `1.26.*`.
fn with_its_meaning(spec: &str) -> String {
    let (version, _) = split_build(spec);
    let first = version.split([',', '|']).next().unwrap_or_default();
    let is_exact = first.starts_with(|first: char| first.is_ascii_digit()) && !first.contains('*');
    if is_exact { format!("=={spec}") } else { spec.into() }
}

/// Reads `KEY=VALUE, KEY='VALUE'`.
fn pairs(mut text: &str) -> Option<Vec<(&str, &str)>> {
    let mut pairs = Vec::new();
    while !text.is_empty() {
        let (key, rest) = text.split_once('=')?;
        let rest = rest.trim_start();
        let (value, rest) = match rest.chars().next()? {
            quote @ ('"' | '\'') => rest[1..].split_once(quote)?,
            _ => rest.split_once(',').unwrap_or((rest, "")),
        };
        pairs.push((key.trim(), value.trim()));
        text = rest.trim_start_matches([',', ' ']);
    }
    Some(pairs)
}

pub fn write_package(entry: &Value) -> Option<String> {
    let channel = entry["channel"].as_str().map(|channel| format!("{channel}::")).unwrap_or_default();
    Some(format!("{channel}{}{}", entry["name"].as_str()?, entry["version"].as_str().unwrap_or_default()))
}

pub fn phases() -> Vec<Value> {
    vec![json!({"name": "conda root", "tools": {"automatic": {"conda": true}}})]
}
