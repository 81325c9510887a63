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

    pub fn contains(&self, path: &Path) -> bool {
        locked(&self.root).as_ref().is_some_and(|(root, _)| path.starts_with(root.path()))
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

/// A process that was killed outright could not tidy up after itself.
fn remove_abandoned(parent: &Path) {
    let caller = rustix::process::geteuid().as_raw();
    staged::remove_unclaimed(parent, PREFIX, |metadata| metadata.is_dir() && metadata.uid() == caller);
}

/// Whether `path` is the directory that holds the temporary files of this process or of another.
pub fn is_root_of_any_process(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(PREFIX.as_bytes()))
}
