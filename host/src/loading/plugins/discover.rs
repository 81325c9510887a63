//! The directories that are searched for vendors' plugins.

use std::env;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::{Context, Result};

/// The `.so` files of every plugin directory, in search order.
pub fn libraries(given: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    for directory in given {
        found.extend(libraries_in(directory).context(|| "Cannot use `--plugin-dir`")?);
    }
    for directory in standard_directories() {
        match libraries_in(&directory) {
            Err(_) if is_out_of_reach(&directory) => {}
            libraries => found.extend(libraries?),
        }
    }
    let mut seen = std::collections::HashSet::new();
    found.retain(|path| seen.insert(path.canonicalize().unwrap_or_else(|_| path.clone())));
    Ok(found)
}

/// A missing directory is usual, and so is a `HOME` left over from another user.
fn is_out_of_reach(directory: &Path) -> bool {
    let kind = directory.metadata().err().map(|error| error.kind());
    matches!(kind, Some(ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::PermissionDenied))
}

fn standard_directories() -> impl Iterator<Item = PathBuf> {
    let search_path: Vec<_> = env::var_os("UNDERLAY_PLUGIN_PATH").iter().flat_map(env::split_paths).collect();
    let data = crate::os::files::xdg_directory("XDG_DATA_HOME", ".local/share")
        .map(|data| data.join("underlay/plugins"));
    let beside_binary = env::current_exe()
        .ok()
        .and_then(|binary| Some(binary.parent()?.parent()?.join("lib/underlay/plugins")));
    // An empty or relative entry would mean the working directory, which may be a stranger's checkout.
    search_path.into_iter().chain(data).chain(beside_binary).filter(|directory| directory.is_absolute())
}

fn libraries_in(directory: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs_err::read_dir(std::path::absolute(directory)?)?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "so"));
    paths.sort();
    Ok(paths)
}
