//! The installed package that a file belongs to, which is the folder of a library that holds it.

use std::collections::BTreeMap;
use std::path::PathBuf;

use underlay_plugin_api::{Host, Result};

pub fn of(host: &Host, paths: &[PathBuf]) -> Result<BTreeMap<PathBuf, String>> {
    let mut owners = BTreeMap::new();
    for path in paths {
        for folder in path.ancestors().skip(1) {
            if host.on_target().exists(folder.join("Meta/package.rds"))? {
                owners.insert(path.clone(), folder.file_name().unwrap_or_default().to_string_lossy().into());
                break;
            }
        }
    }
    Ok(owners)
}
