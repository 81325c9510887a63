//! The directories that a recipe finds in its stage. Many copy into one of the system's without making it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use crate::Result;
use crate::os::files;

const USUAL_UNDER_PREFIX: [&str; 8] =
    ["bin", "sbin", "lib", "include", "etc", "share/doc", "share/man/man1", "share/man/man3"];
/// How far down the system's own directories are repeated from the start.
const REPEATED_LEVELS: [(&str, usize); 7] =
    [("/usr/local", 4), ("/usr", 2), ("/etc", 1), ("/opt", 0), ("/bin", 0), ("/sbin", 0), ("/lib", 0)];

pub struct Skeleton<'a> {
    stage: &'a Path,
    directories: BTreeSet<PathBuf>,
    /// What this checkout has made is left out, so that each of its installs meets what the first did.
    left_out: BTreeSet<PathBuf>,
}

impl<'a> Skeleton<'a> {
    pub fn new(stage: &'a Path, prefix: &Path, is_system_wide: bool, left_out: BTreeSet<PathBuf>) -> Self {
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
            let wanted =
                entries.filter_entry(|entry| entry.path().is_dir() && !left_out.contains(entry.path()));
            directories.extend(wanted.flatten().map(walkdir::DirEntry::into_path));
        }
        Self { stage, directories, left_out }
    }

    /// Runs `work` on an empty stage with these directories. Those that it puts nothing in are removed again.
    pub fn around<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        files::remove(self.stage)?;
        self.directories
            .iter()
            .try_for_each(|path| fs_err::create_dir_all(files::under(self.stage, path)))?;
        let outcome = work();
        for path in self.directories.iter().rev().filter(|path| path.parent().is_some()) {
            files::remove_if_empty(&files::under(self.stage, path));
        }
        outcome
    }

    /// Adds the system's directories that a run has missed, and says whether there were any.
    ///
    /// It missed those that `complaints` name, and those in whose place `cp FILE DIRECTORY` has left a file.
    pub fn grow(&mut self, complaints: &str) -> bool {
        let stage = self.stage.to_string_lossy();
        let after_stage = complaints.split(&*stage).skip(1);
        let named = after_stage.filter_map(|rest| rest.split([' ', '\n', '\'', '"', '’', ':']).next());
        let mut wanted = Vec::from_iter(named.map(PathBuf::from).filter(|path| path.is_absolute()));
        let staged =
            WalkDir::new(self.stage).into_iter().flatten().filter(|entry| entry.file_type().is_file());
        let places =
            staged.filter_map(|entry| Some(Path::new("/").join(entry.path().strip_prefix(self.stage).ok()?)));
        wanted.extend(
            places.filter(|place| place.is_dir() && !place.is_symlink() && !self.left_out.contains(place)),
        );

        let count = self.directories.len();
        for path in wanted.iter().filter(|path| !path.iter().any(|part| part == "..")) {
            let real = path.ancestors().filter(|above| above.is_dir() && !self.left_out.contains(*above));
            self.directories.extend(real.map(Path::to_owned));
        }
        self.directories.len() > count
    }
}
