//! The installed package that a file belongs to, by the `RECORD` files beside it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use underlay_plugin_api::{Host, Result};

use super::normal_name;

pub fn of(host: &Host, paths: &[PathBuf]) -> Result<BTreeMap<PathBuf, String>> {
    let target = host.on_target();
    let is_site = |folder: &&Path| folder.ends_with("site-packages") || folder.ends_with("dist-packages");
    let wanted = BTreeSet::from_iter(paths);
    let mut owners = BTreeMap::new();
    for site in BTreeSet::from_iter(paths.iter().filter_map(|path| path.ancestors().find(is_site))) {
        for folder in target.list(site)? {
            let Some(name) = package_of(&folder) else { continue };
            // Other package managers bring such folders too.
            let installer = target.read(folder.join("INSTALLER"))?.unwrap_or_default();
            if !["pip", "uv"].contains(&installer.trim()) {
                continue;
            }
            let record = target.read(folder.join("RECORD"))?.unwrap_or_default();
            let listed = record.lines().filter_map(|line| line.rsplitn(3, ',').nth(2));
            let files = listed.map(|path| site.join(path.trim_matches('"')));
            owners.extend(files.filter(|file| wanted.contains(file)).map(|file| (file, name.clone())));
        }
    }
    Ok(owners)
}

/// The name in `NAME-VERSION.dist-info`.
fn package_of(folder: &Path) -> Option<String> {
    normal_name(folder.file_name()?.to_str()?.strip_suffix(".dist-info")?.rsplit_once('-')?.0)
}
