//! Readies a stage for a recipe, and reads what the recipes have left in theirs.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{FileTimes, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use memchr::memmem;
use walkdir::WalkDir;

use super::caches;
use super::contents::Contents;
use crate::os::files;
use crate::{Error, Result};

/// Many recipes copy into these without making them.
const USUAL_UNDER_PREFIX: [&str; 8] =
    ["bin", "sbin", "lib", "include", "etc", "share/doc", "share/man/man1", "share/man/man3"];
/// How far down the system's own directories are repeated in a stage.
const REPEATED_LEVELS: [(&str, usize); 7] =
    [("/usr/local", 4), ("/usr", 3), ("/etc", 2), ("/opt", 0), ("/bin", 0), ("/sbin", 0), ("/lib", 0)];

/// The directories that a recipe finds in its stage before it starts.
pub struct Skeleton {
    directories: BTreeSet<PathBuf>,
}

impl Skeleton {
    /// Those `made_by_checkouts` are left out, so that every install of a checkout meets what its first did.
    pub fn of(prefix: &Path, is_system_wide: bool, made_by_checkouts: &BTreeSet<PathBuf>) -> Self {
        let mut tops = vec![(prefix, 4)];
        if is_system_wide {
            tops.extend(REPEATED_LEVELS.map(|(top, levels)| (Path::new(top), levels)));
        }
        let mut directories = BTreeSet::new();
        for usual in USUAL_UNDER_PREFIX {
            directories.extend(prefix.join(usual).ancestors().map(Path::to_owned));
        }
        for (top, levels) in tops {
            let entries = WalkDir::new(top).max_depth(levels).into_iter();
            let is_wanted = |path: &Path| path.is_dir() && !made_by_checkouts.contains(path);
            let wanted = entries.filter_entry(|entry| is_wanted(entry.path()));
            directories.extend(wanted.flatten().map(walkdir::DirEntry::into_path));
        }
        Self { directories }
    }

    /// Empties the stage, and makes the directories in it.
    pub fn lay_out(&self, stage: &Path) -> Result {
        files::remove(stage)?;
        self.directories.iter().try_for_each(|path| Ok(fs_err::create_dir_all(inside(stage, path))?))
    }

    /// Removes those that the recipe has put nothing in.
    pub fn prune(&self, stage: &Path) {
        for path in self.directories.iter().rev().filter(|path| path.parent().is_some()) {
            files::remove_if_empty(&inside(stage, path));
        }
    }
}

fn inside(stage: &Path, path: &Path) -> PathBuf {
    stage.join(path.strip_prefix("/").unwrap_or(path))
}

pub struct StagedFile {
    pub path: PathBuf,
    pub contents: Contents,
}

/// All that is staged, by where it is to go. Those paths lead through no link of the machine's.
#[derive(Default)]
pub struct Staged {
    pub files: BTreeMap<PathBuf, StagedFile>,
    /// Each with its path in a stage.
    pub directories: BTreeMap<PathBuf, PathBuf>,
}

impl Staged {
    /// Adds a layer's stage. What a higher layer has staged stays. A link that `is_replaceable` is not followed.
    pub fn add(&mut self, stage: &Path, layer: &str, is_replaceable: impl Fn(&Path) -> bool) -> Result {
        caches::add_library_links(stage);
        let mut destinations = BTreeMap::from([(stage.to_owned(), PathBuf::from("/"))]);
        for entry in WalkDir::new(stage).min_depth(1).sort_by_file_name() {
            let entry = entry?;
            let path = entry.path();
            let destination = destinations[files::parent(path)].join(entry.file_name());
            if destination.to_str().is_none() {
                return Err(Error::bad_input(format!("The name `{}` is not UTF-8", destination.display())));
            }
            if entry.file_type().is_dir() {
                let is_followed = destination.is_symlink() && !is_replaceable(&destination);
                let destination = if is_followed { files::without_links(&destination) } else { destination };
                self.directories.entry(destination.clone()).or_insert_with(|| path.into());
                destinations.insert(path.into(), destination);
            } else if caches::is_shared_index(&destination) {
                tracing::debug!(
                    "Leaving out `{}`, which is an index of many packages",
                    destination.display()
                );
            } else if self.files.contains_key(&destination) {
                tracing::info!(
                    "Leaving out `{}` from `{layer}`: it is installed already",
                    destination.display()
                );
            } else {
                let contents = settle(path, stage)?.ok_or_else(|| {
                    Error::new(format!("`{}` would be a device, a pipe or a socket", destination.display()))
                })?;
                self.files.insert(destination, StagedFile { path: path.into(), contents });
            }
        }
        Ok(())
    }
}

/// Takes the stage's path out of a file or a link, and says what that then holds. `None` if it is neither.
fn settle(path: &Path, stage: &Path) -> Result<Option<Contents>> {
    let metadata = fs_err::symlink_metadata(path)?;
    if metadata.is_symlink() {
        if let Ok(inside) = fs_err::read_link(path)?.strip_prefix(stage) {
            fs_err::remove_file(path)?;
            fs_err::os::unix::fs::symlink(Path::new("/").join(inside), path)?;
        }
    } else if !metadata.is_file() {
        return Ok(None);
    } else if let Some(bytes) = without_path(&fs_err::read(path)?, stage.as_os_str().as_bytes()) {
        fs_err::set_permissions(path, Permissions::from_mode(0o600))?;
        fs_err::write(path, bytes)?;
        std::fs::File::open(path)?.set_times(FileTimes::new().set_modified(metadata.modified()?))?;
        fs_err::set_permissions(path, metadata.permissions())?;
    }
    Contents::at(path)
}

/// `None` if `bytes` do not hold the path. A binary must keep its length, so there it becomes a run of slashes.
fn without_path(bytes: &[u8], path: &[u8]) -> Option<Vec<u8>> {
    memmem::find(bytes, path)?;
    let filler = if bytes.contains(&0) { vec![b'/'; path.len()] } else { Vec::new() };
    let (mut result, mut done) = (Vec::with_capacity(bytes.len()), 0);
    for start in memmem::find_iter(bytes, path) {
        result.extend_from_slice(&bytes[done..start]);
        result.extend_from_slice(&filler);
        done = start + path.len();
    }
    result.extend_from_slice(&bytes[done..]);
    Some(result)
}
