//! Gives one fixed time to the files that some work has changed.

use std::collections::HashMap;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::{AtFlags, CWD, Timespec, Timestamps, utimensat};
use rustix::io::Errno;
use rustix::time::{ClockId, clock_gettime};
use underlay_plugin_api::Time;
use walkdir::WalkDir;

use crate::{Context, Result};

/// Seconds and nanoseconds.
type Moment = (i64, i64);

/// Where the files are.
pub enum Reach {
    /// The system is an image's layer, and nothing else is at work in it.
    WholeLayer,
    /// Other programs may be at work, so it is only the caller's own files in these.
    Trees(Vec<Tree>),
}

/// A directory, as far as its own file system goes.
#[derive(Clone)]
pub struct Tree {
    pub top: PathBuf,
    pub most_levels: usize,
}

impl Tree {
    pub fn whole(top: impl Into<PathBuf>) -> Self {
        Self { top: top.into(), most_levels: usize::MAX }
    }
}

pub struct Backdating {
    time: Time,
    reach: Reach,
    start: Moment,
    /// The size of each file that had the fixed time before the work.
    earlier_sizes: HashMap<PathBuf, u64>,
}

impl Backdating {
    /// Call this before the work.
    pub fn begin(time: Time, reach: Reach) -> Self {
        let had_the_time = |metadata: &Metadata| !metadata.is_dir() && metadata.mtime() == time.seconds();
        let earlier = reach.entries().filter(|(_, metadata)| had_the_time(metadata));
        let earlier_sizes = earlier.map(|(path, metadata)| (path, metadata.len())).collect();
        Self { time, reach, start: next_tick(), earlier_sizes }
    }

    pub fn finish(self) -> Result {
        for (path, metadata) in self.reach.entries().filter(|(_, metadata)| self.is_due(metadata)) {
            // Some engines take a file with the same size and time for unchanged, and leave it out of the layer.
            let looks_unchanged = self.earlier_sizes.get(&path) == Some(&metadata.len());
            let seconds = match self.time.seconds() {
                fixed if !looks_unchanged => fixed,
                0 => 1,
                fixed => fixed - 1,
            };
            set_time(&path, seconds)?;
        }
        Ok(())
    }

    /// A file that came with an earlier time, from its package, keeps that.
    fn is_due(&self, metadata: &Metadata) -> bool {
        let is_layer = matches!(self.reach, Reach::WholeLayer);
        if !is_layer && !metadata.is_dir() && metadata.uid() != rustix::process::geteuid().as_raw() {
            return false;
        }
        let modified = (metadata.mtime(), metadata.mtime_nsec());
        let is_late = modified > (self.time.seconds(), 0);
        if (metadata.ctime(), metadata.ctime_nsec()) >= self.start {
            return is_late || modified >= self.start;
        }
        // The engine has made its mount points just before we started.
        is_late && metadata.is_dir() && is_layer
    }
}

impl Reach {
    /// What cannot be read, or has gone meanwhile, is not the work's.
    fn entries(&self) -> impl Iterator<Item = (PathBuf, Metadata)> {
        let trees = match self {
            Self::WholeLayer => vec![Tree::whole("/")],
            Self::Trees(trees) => trees.clone(),
        };
        trees.into_iter().flat_map(|Tree { top, most_levels }| {
            let device = top.metadata().map(|metadata| metadata.dev()).ok();
            // On an overlay, only directories are sure to have the device of their file system.
            let is_a_mount = move |metadata: &Metadata| metadata.is_dir() && Some(metadata.dev()) != device;
            let all = WalkDir::new(top).max_depth(most_levels).same_file_system(true).into_iter().flatten();
            all.filter_map(|entry| Some((entry.metadata().ok()?, entry.into_path())))
                .filter(move |(metadata, _)| !is_a_mount(metadata))
                .map(|(metadata, path)| (path, metadata))
        })
    }
}

/// Files get their times from a clock that ticks every few milliseconds. All that was written so far is before its next tick.
fn next_tick() -> Moment {
    let read = |clock: ClockId| {
        let now = clock_gettime(clock);
        (now.tv_sec, now.tv_nsec)
    };
    let now = read(ClockId::Realtime);
    for _ in 0..100 {
        if read(ClockId::RealtimeCoarse) > now {
            break;
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    read(ClockId::RealtimeCoarse)
}

fn set_time(path: &Path, seconds: i64) -> Result {
    let time = Timespec { tv_sec: seconds, tv_nsec: 0 };
    let times = Timestamps { last_access: time, last_modification: time };
    match utimensat(CWD, path, &times, AtFlags::SYMLINK_NOFOLLOW) {
        // Another program has changed these, since we could not have.
        Ok(()) | Err(Errno::NOENT | Errno::PERM | Errno::ACCESS | Errno::ROFS) => Ok(()),
        Err(error) => Err(error).context(|| format!("Cannot set the time of `{}`", path.display())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_the_work_changed_gets_the_time() {
        let directory = tempfile::tempdir().unwrap();
        let path = |name: &str| directory.path().join(name);
        let write = |name: &str, text: &str| std::fs::write(path(name), text).unwrap();
        let time_of = |name: &str| path(name).symlink_metadata().unwrap().mtime();
        for name in ["same size", "other size"] {
            write(name, "old");
            set_time(&path(name), 5000).unwrap();
        }
        write("untouched", "");

        let backdating =
            Backdating::begin(Time::from_seconds(5000), Reach::Trees(vec![Tree::whole(directory.path())]));
        write("same size", "new");
        write("other size", "newer");
        write("from a package", "");
        set_time(&path("from a package"), 70).unwrap();
        std::os::unix::fs::symlink("untouched", path("link")).unwrap();
        backdating.finish().unwrap();

        let times = ["same size", "other size", "from a package", "link", "."].map(time_of);
        assert_eq!(times, [4999, 5000, 70, 5000, 5000]);
        assert!(time_of("untouched") > 5000);
    }
}
