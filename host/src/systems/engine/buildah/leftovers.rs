//! Removes the processes, containers and temporary files that buildah leaves when it is stopped.

use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use underlay_plugin_api::Command;

use crate::Result;
use crate::os::{files, interrupt};
use crate::systems::engine::{CACHE_MOUNT, KEY_VARIABLE};

/// An empty list of mounts. Each container notes its path, which tells ours from any other build's.
const MARK: &str = "mounts.conf";
const ID_FILE: &str = "id";
/// What the name of buildah's folder for cache mounts starts with.
const CACHE_MOUNTS: &str = "buildah-cache";

/// buildah's temporary directory.
pub struct Traces {
    directory: PathBuf,
}

impl Traces {
    pub fn in_workplace(workplace: &Path) -> Self {
        Self { directory: workplace.join("buildah") }
    }

    /// Runs `work`, and clears up after it however it ends, or after an earlier build that was killed outright.
    pub fn cleared_around<T>(&self, keeps_cache: bool, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        clear(&self.directory);
        if !keeps_cache {
            files::remove(&self.directory)?;
        }
        interrupt::with_cleanup(&self.directory, clear, || {
            fs_err::create_dir_all(&self.directory)?;
            fs_err::write(self.directory.join(MARK), "")?;
            let outcome = work(self);
            if outcome.is_ok() {
                remove_files(&self.directory)
            } else {
                clear(&self.directory)
            }
            outcome
        })
    }

    pub fn command(&self) -> Command {
        Command::new("buildah").env("TMPDIR", &self.directory)
    }

    pub fn build_options(&self) -> [String; 2] {
        let path = |name: &str| self.directory.join(name).display().to_string();
        [format!("--default-mounts-file={}", path(MARK)), format!("--iidfile={}", path(ID_FILE))]
    }

    pub fn built_id(&self) -> Result<String> {
        Ok(fs_err::read_to_string(self.directory.join(ID_FILE))?.trim().trim_start_matches("sha256:").into())
    }
}

fn clear(directory: &Path) {
    let mark = directory.join(MARK);
    if mark.exists() {
        kill_steps(directory);
        for id in ask(&["containers", "--quiet"]).unwrap_or_default().split_whitespace() {
            let noted = ask(&["inspect", "--type=container", "--format={{.DefaultMountsFilePath}}", id]);
            if noted.is_some_and(|path| Path::new(path.trim()) == mark) && ask(&["rm", id]).is_none() {
                tracing::warn!("A container is left behind. `buildah rm {id}` removes it.");
            }
        }
    }
    remove_files(directory);
}

/// With `chroot` isolation, a step's processes outlive buildah. Ours have our cache mounted, or none any more.
fn kill_steps(directory: &Path) {
    let identity =
        |path: &Path| path.symlink_metadata().ok().map(|metadata| (metadata.dev(), metadata.ino()));
    let caches =
        files::list(directory).into_iter().filter(|path| is_cache(path)).flat_map(|path| files::list(&path));
    let ours = Vec::from_iter(caches.filter_map(|cache| identity(&cache)));
    let is_inside = |process: &PathBuf| {
        let mount = process.join("root").join(CACHE_MOUNT.trim_start_matches('/'));
        identity(&mount).is_some_and(|found| ours.contains(&found))
            || is_of_a_step_whose_container_has_gone(process)
    };
    let number_of = |process: PathBuf| Pid::from_raw(process.file_name()?.to_str()?.parse().ok()?);
    // One of them may start another meanwhile.
    for _ in 0..100 {
        let inside = Vec::from_iter(
            files::list(Path::new("/proc")).into_iter().filter(is_inside).filter_map(number_of),
        );
        if inside.into_iter().filter(|process| kill_process(*process, Signal::KILL).is_ok()).count() == 0 {
            return;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}

fn is_of_a_step_whose_container_has_gone(process: &Path) -> bool {
    let mark = format!("{KEY_VARIABLE}=");
    let has_mark = |environment: Vec<u8>| {
        environment.split(|byte| *byte == 0).any(|entry| entry.starts_with(mark.as_bytes()))
    };
    std::fs::read_to_string(process.join("mountinfo")).is_ok_and(|mounts| !mounts.contains(CACHE_MOUNT))
        && std::fs::read(process.join("environ")).is_ok_and(has_mark)
}

fn is_cache(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(CACHE_MOUNTS))
}

fn remove_files(directory: &Path) {
    for path in files::list(directory).iter().filter(|path| !is_cache(path)) {
        if let Err(error) = files::remove(path) {
            tracing::warn!("A temporary file is left behind: {error}");
        }
    }
}

/// It has a process group of its own, so that a second Ctrl-C does not stop it halfway.
fn ask(arguments: &[&str]) -> Option<String> {
    let output = process::Command::new("buildah").args(arguments).process_group(0).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).into_owned())
}
