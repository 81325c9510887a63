//! Makes the files of a test, and finds out what has changed among them.

use std::collections::BTreeMap;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use underlay_plugin_api::Result;

/// A tar archive of text files, each a path and its contents. One that starts with `#!` can be run.
pub fn archive(files: &[(&str, &str)]) -> Result<Vec<u8>> {
    let mut builder = tar::Builder::new(Vec::new());
    for (path, contents) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(contents.len() as u64);
        header.set_mode(mode_for(contents.as_bytes()));
        builder.append_data(&mut header, path, contents.as_bytes())?;
    }
    Ok(builder.into_inner()?)
}

fn mode_for(contents: &[u8]) -> u32 {
    if contents.starts_with(b"#!") { 0o755 } else { 0o644 }
}

/// `path`, whether it is absolute or not, inside `root`.
pub fn under(root: &Path, path: &Path) -> PathBuf {
    root.join(path.strip_prefix("/").unwrap_or(path))
}

pub fn write(path: &Path, contents: &[u8]) -> Result {
    fs_err::create_dir_all(path.with_file_name(""))?;
    fs_err::write(path, contents)?;
    Ok(fs_err::set_permissions(path, PermissionsExt::from_mode(mode_for(contents)))?)
}

pub fn remove(path: &Path) -> Result {
    if path.is_dir() {
        fs_err::remove_dir_all(path)?;
    } else if path.exists() {
        fs_err::remove_file(path)?;
    }
    Ok(())
}

/// What each file of a directory holds, and where each link leads.
pub struct Snapshot(BTreeMap<PathBuf, Vec<u8>>);

impl Snapshot {
    pub fn of(directory: &Path) -> Result<Self> {
        let mut files = BTreeMap::new();
        for entry in walkdir::WalkDir::new(directory) {
            let entry = entry?;
            let contents = match entry.file_type() {
                kind if kind.is_file() => fs_err::read(entry.path())?,
                kind if kind.is_symlink() => fs_err::read_link(entry.path())?.into_os_string().into_vec(),
                _ => continue,
            };
            files.insert(entry.path().strip_prefix(directory)?.into(), contents);
        }
        Ok(Self(files))
    }

    pub fn paths(&self) -> Vec<String> {
        self.0.keys().map(|path| path.display().to_string()).collect()
    }

    /// A sentence about the first file that is not the same in `directory` now.
    pub fn change_in(&self, directory: &Path) -> Result<Option<String>> {
        let now = Self::of(directory)?;
        let changed = self.0.keys().chain(now.0.keys()).find(|path| self.0.get(*path) != now.0.get(*path));
        Ok(changed.map(|path| format!("`{}` has changed", path.display())))
    }
}
