//! The installed package that a file belongs to, by the `conda-meta` of the environment that holds it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use underlay_plugin_api::{Host, Result};

use super::Installed;

pub fn of(host: &Host, paths: &[PathBuf]) -> Result<BTreeMap<PathBuf, String>> {
    let wanted = BTreeSet::from_iter(paths);
    let mut owners = BTreeMap::new();
    for prefix in BTreeSet::from_iter(paths.iter().flat_map(|path| path.ancestors().skip(1))) {
        for (name, package) in Installed::all(host, prefix)? {
            let files = package.origin()?.files.into_iter().map(|file| prefix.join(file));
            owners.extend(files.filter(|file| wanted.contains(file)).map(|file| (file, name.clone())));
        }
    }
    Ok(owners)
}
