//! What each `RUN` does inside the image: it installs one layer's step from the mounted files, offline.

use std::path::{Path, PathBuf};

use super::layer::Inputs;
use crate::basics::source_date;
use crate::documents::lockfile::Lockfile;
use crate::hosting::session::{Session, Settings};
use crate::operations::install::{self, reproducible};
use crate::os::backdating::{Backdating, Reach};
use crate::os::{files, progress};
use crate::systems::engine::CACHE_MOUNT;
use crate::{Error, Result};

/// The hidden command that runs this.
pub const COMMAND: &str = "install-layer";

pub const BINARY_MOUNT: &str = "/.underlay-bin";
pub const LAYER_MOUNT: &str = "/.underlay-step";

pub const PACKAGE_FILE: &str = "packages.yml";
pub const LOCKFILE: &str = "packages.lock";
pub const PLUGINS: &str = "plugins";

/// What the word starts with that a step prints when it runs. No engine says in a fixed way which steps were cached.
pub const SIGN_OF_A_RUN: &str = "layer:";

/// A git revision has no hash for the cache to go by.
pub fn place_of_revision(commit: &str) -> PathBuf {
    Path::new("revisions").join(commit).join("source.tar")
}

pub fn install_layer(settings: Settings, step_name: &str, key: &str) -> Result {
    let mount = Path::new(LAYER_MOUNT);
    let time = source_date::from_environment()?.filter(|_| mount.is_dir());
    let time =
        time.ok_or_else(|| Error::bad_input(format!("`{COMMAND}` only runs inside `underlay build`")))?;
    let inputs = Inputs {
        time,
        package_file: fs_err::read_to_string(mount.join(PACKAGE_FILE))?,
        lockfile: fs_err::read_to_string(mount.join(LOCKFILE))?,
        plugins: files::list(&mount.join(PLUGINS)),
    };
    // An engine would cache this layer under a key that stands for another.
    if inputs.key()? != key {
        return Err(Error::bad_input(
            "The step's files are not those that the Containerfile was written for",
        )
        .hint("Run `underlay build --emit` again. Any `--binary` must be of the same version."));
    }
    progress::print(&format!("Making {SIGN_OF_A_RUN}{key}\n"));

    let backdating = Backdating::begin(time, Reach::WholeLayer);
    // The session's temporary files have to go before the times are set.
    install(settings, step_name, &inputs)?;
    reproducible::remove_linkers_notes()?;
    backdating.finish()
}

fn install(mut settings: Settings, step_name: &str, inputs: &Inputs) -> Result {
    let mount = Path::new(LAYER_MOUNT);
    settings.cache_dir = Some(CACHE_MOUNT.into());
    settings.is_offline = true;
    settings.plugin_dirs.extend((!inputs.plugins.is_empty()).then(|| mount.join(PLUGINS)));
    let mut session = Session::open(&settings, None)?;

    let fetcher = &mut session.machine.fetcher;
    fetcher.cache.borrow_from(mount.into());
    fetcher.is_inside_an_image = true;
    let lockfile = Lockfile::parse(&inputs.lockfile)?;
    let artifacts = lockfile.step(step_name).into_iter().flat_map(|step| step.artifacts());
    for commit in artifacts.filter_map(|artifact| artifact.revision.as_ref()) {
        fetcher.adopt_git_archive(commit, &mount.join(place_of_revision(commit)))?;
    }
    install::install_with_real_times(
        &session,
        &mount.join(PACKAGE_FILE),
        step_name,
        Some(&mount.join(LOCKFILE)),
    )
}
