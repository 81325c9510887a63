//! This process's temporary directories, all under one that goes when the process does.

use std::fs::{File, Permissions};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::Result;
use crate::basics::sync::locked;
use crate::os::interrupt::Temporary;
use crate::os::staged;

const PREFIX: &str = "underlay-scratch.";

#[derive(Default)]
pub struct Scratch {
    /// The directory, and its handle, whose lock shows that its process is alive.
    root: Mutex<Option<(Temporary, File)>>,
    /// The same for the directories whose paths are fixed.
    fixed_root: Mutex<Option<(Temporary, File)>>,
    count: AtomicUsize,
}

impl Scratch {
    pub fn directory(&self, owner: Option<(u32, u32)>) -> Result<PathBuf> {
        let mut root = locked(&self.root);
        let (root, _) = match &mut *root {
            Some(made) => made,
            unmade => unmade.insert(Temporary::new(make_root)?),
        };
        let path = root.path().join(self.next_name());
        std::fs::DirBuilder::new().mode(0o700).create(&path)?;
        if let Some((user, group)) = owner {
            fs_err::os::unix::fs::chown(&path, Some(user), Some(group))?;
        }
        Ok(path)
    }

    /// A new directory whose path is the same in every run. A name that is taken gets a number.
    pub(crate) fn fixed_directory(&self, name: &str) -> Result<PathBuf> {
        let mut root = locked(&self.fixed_root);
        let (root, _) = match &mut *root {
            Some(made) => made,
            unmade => unmade.insert(Temporary::new(make_fixed_root)?),
        };
        let plain = name.replace(|character: char| !character.is_ascii_alphanumeric(), "-");
        let mut paths = (1..).map(|number: usize| root.path().join(format!("{plain:.100}-{number}")));
        let path = paths.find(|path| !path.exists()).unwrap_or_default();
        std::fs::DirBuilder::new().mode(0o700).create(&path)?;
        Ok(path)
    }

    pub fn contains(&self, path: &Path) -> bool {
        let is_under = |root: &Mutex<Option<(Temporary, File)>>| {
            locked(root).as_ref().is_some_and(|(root, _)| path.starts_with(root.path()))
        };
        is_under(&self.root) || is_under(&self.fixed_root)
    }

    /// The directories that hold all the others.
    pub(crate) fn roots(&self) -> Vec<PathBuf> {
        let path_of = |root: &Mutex<Option<(Temporary, File)>>| {
            locked(root).as_ref().map(|(root, _)| root.path().to_owned())
        };
        [&self.root, &self.fixed_root].into_iter().filter_map(path_of).collect()
    }

    /// A name for a dry run to print.
    pub fn imaginary_directory(&self) -> PathBuf {
        std::env::temp_dir().join(PREFIX.trim_end_matches('.')).join(self.next_name())
    }

    fn next_name(&self) -> String {
        self.count.fetch_add(1, Ordering::Relaxed).to_string()
    }
}

fn make_root() -> Result<(PathBuf, File)> {
    let parent = std::path::absolute(std::env::temp_dir())?;
    remove_abandoned(&parent);
    loop {
        let path = tempfile::Builder::new().prefix(PREFIX).tempdir_in(&parent)?.keep();
        // Until it is locked, another process may take it for abandoned.
        if let Some(handle) = File::open(&path).ok().filter(|handle| staged::claim(handle, &path)) {
            // Other users pass through to the directories that are made for them.
            handle.set_permissions(Permissions::from_mode(0o711))?;
            return Ok((path, handle));
        }
    }
}

/// Anyone can foresee its name, so only a directory that this very call has made will do.
fn make_fixed_root() -> Result<(PathBuf, File)> {
    let parent = std::path::absolute(std::env::temp_dir())?;
    remove_abandoned(&parent);
    let path = parent.join(format!("{PREFIX}builds"));
    let made = std::fs::DirBuilder::new().mode(0o700).create(&path).and_then(|()| File::open(&path));
    if let Some(handle) = made.ok().filter(|handle| staged::claim(handle, &path)) {
        return Ok((path, handle));
    }
    tracing::warn!("`{}` is in use, so what is built from source may not be reproducible", path.display());
    make_root()
}

/// A process that was killed outright could not tidy up after itself.
fn remove_abandoned(parent: &Path) {
    let caller = rustix::process::geteuid().as_raw();
    staged::remove_unclaimed(parent, PREFIX, |metadata| metadata.is_dir() && metadata.uid() == caller);
}

/// Whether `path` is the directory that holds the temporary files of this process or of another.
pub fn is_root_of_any_process(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(PREFIX.as_bytes()))
}
