//! Finds the recipe for this distribution.

use std::path::{Path, PathBuf};

use underlay_plugin_api::{Host, Result};

use crate::format::Family;

/// The family and the recipe's path inside the checkout, or why there is none.
pub fn find(host: &Host, checkout: &Path) -> Result<Result<(Family, PathBuf), String>> {
    let ids = distribution_ids(host)?;
    let known = |id: &String| {
        Family::ALL.into_iter().find(|family| family.format().distributions().contains(&id.as_str()))
    };
    let Some(family) = ids.iter().find_map(known) else {
        return Ok(Err(format!("no package format is known for this system ({})", ids.join(", "))));
    };
    let mut candidates = host.list(checkout)?;
    let packaging = host.list(checkout.join("packaging"))?;
    candidates.extend(packaging.iter().cloned());
    for folder in packaging {
        candidates.extend(host.list(folder)?);
    }
    let mut recipes = Vec::new();
    for candidate in candidates {
        if family.format().is_recipe(host, &candidate)? {
            recipes.push(candidate.strip_prefix(checkout)?.to_owned());
        }
    }
    // packaging/ may hold one recipe for each distribution of a family.
    let is_for = |id: &String| recipes.iter().find(|recipe| recipe.iter().any(|part| part == id.as_str()));
    let in_root = recipes.first().filter(|recipe| !recipe.starts_with("packaging"));
    let chosen = in_root.or_else(|| ids.iter().find_map(is_for)).or(recipes.first());
    Ok(chosen
        .map(|recipe| (family, recipe.clone()))
        .ok_or_else(|| format!("no {} in the root or under packaging/", family.format().recipe())))
}

/// `ID`, and then `ID_LIKE`.
fn distribution_ids(host: &Host) -> Result<Vec<String>> {
    let text = host
        .on_target()
        .read("/etc/os-release")?
        .or(host.on_target().read("/usr/lib/os-release")?)
        .unwrap_or_default();
    let value = |key| text.lines().rev().find_map(|line| line.trim().strip_prefix(key)).unwrap_or_default();
    let words = ["ID=", "ID_LIKE="]
        .into_iter()
        .flat_map(|key| value(key).trim_matches(['"', '\'']).split_whitespace());
    Ok(words.map(Into::into).collect())
}

/// Whether a line of the file starts with `start`, in any case. A comment never does.
pub fn has_line(host: &Host, path: &Path, start: &str) -> Result<bool> {
    let text = host.read(path)?.unwrap_or_default().to_ascii_lowercase();
    Ok(text.lines().any(|line| line.trim_start().starts_with(start)))
}
