//! The Python packages inside what an earlier stage installs. Only their own files tell their names.

use std::collections::BTreeMap;

use underlay_plugin_api::resolve::{Fact, Packed};
use underlay_plugin_api::{Context, Host, Result, in_parallel};

use super::metadata;
use super::probe::Distribution;

const SITES: [&str; 3] = ["usr/lib/python3*/dist-packages", "lib/python3*/site-packages", "site-packages"];
const DESCRIPTIONS: [&str; 4] =
    ["*.dist-info/METADATA", "*.egg-info", "*.egg-info/PKG-INFO", "*.egg-info/requires.txt"];
const DOWNLOADS_AT_ONCE: usize = 6;

pub fn distributions(host: &Host, facts: &[&Fact]) -> Result<Vec<Distribution>> {
    let of_fact = |fact: &&Fact| {
        let mut found = Vec::new();
        for files in &fact.files {
            found.extend(
                inside(host, files)
                    .context(|| format!("Cannot find out which Python packages `{}` has", fact.package))?,
            );
        }
        found.iter_mut().for_each(|distribution| distribution.brought_by = Some(fact.package.clone()));
        Ok(found)
    };
    Ok(in_parallel(facts, DOWNLOADS_AT_ONCE, of_fact)?.concat())
}

fn inside(host: &Host, files: &Packed) -> Result<Vec<Distribution>> {
    metadata::memoize(host, "distributions", &files.artifact, || {
        let patterns = SITES.iter().flat_map(|site| DESCRIPTIONS.map(|file| format!("{site}/{file}")));
        Ok(described_by(&host.read_members(files, &Vec::from_iter(patterns))?))
    })
}

fn described_by(texts: &BTreeMap<String, String>) -> Vec<Distribution> {
    let mut distributions = Vec::new();
    for (path, text) in texts.iter().filter(|(path, _)| !path.ends_with("/requires.txt")) {
        let egg_requires =
            path.strip_suffix("PKG-INFO").and_then(|egg| texts.get(&format!("{egg}requires.txt")));
        distributions.extend(Distribution::of(text, egg_requires.map(String::as_str)));
    }
    distributions
}
