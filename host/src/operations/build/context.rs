//! Writes the directory that an engine builds from.
//!
//! ```text
//! Containerfile
//! underlay/base-FINGERPRINT/     The base, as an OCI layout
//! underlay/PROCESSOR/bin/        The binary
//! underlay/PROCESSOR/step-N/     One layer's package file, lockfile, plugins and downloads
//! ```
//!
//! An engine's cache may go by the mounted files too, with their modes and times. So those are the same on every machine.

use std::ffi::OsStr;
use std::fs::Permissions;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::time::{Duration, SystemTime};

use walkdir::{DirEntry, WalkDir};

use super::containerfile;
use super::inside::{self, LOCKFILE, PACKAGE_FILE, PLUGINS};
use super::layer::Layer;
use super::recipe::Recipe;
use crate::basics::text;
use crate::os::files;
use crate::os::staged;
use crate::systems::engine::{CONTAINERFILE, Stage};
use crate::transfer::cache::{Cache, sha256_of};
use crate::transfer::fetch::OUTPUT_MARK;
use crate::transfer::image::local::LocalLayout;
use crate::{Error, Result};

pub const BINARY: &str = "underlay";
const FOLDER: &str = "underlay";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// We run the engine, and remove the context afterwards.
    Build,
    /// The user keeps it.
    Emit,
}

impl Purpose {
    /// The name by which the builder pulls the base. Without one, the base is in the context.
    pub fn pulled_base(self, recipe: &Recipe) -> Option<String> {
        recipe.base.pinned_name().filter(|_| self == Self::Emit)
    }
}

pub fn base_folder(recipe: &Recipe) -> String {
    format!("{FOLDER}/base-{}", recipe.base.fingerprint())
}

pub fn binary_folder(recipe: &Recipe) -> String {
    format!("{FOLDER}/{}/bin", recipe.platform.processor())
}

pub fn layer_folder(recipe: &Recipe, index: usize) -> String {
    format!("{FOLDER}/{}/step-{}", recipe.platform.processor(), index + 1)
}

/// Returns the stages whose bases are in the context.
pub fn write(directory: &Path, recipes: &[Recipe], purpose: Purpose) -> Result<Vec<Stage>> {
    fs_err::write(directory.join(CONTAINERFILE), containerfile::text(recipes, purpose)?)?;
    let mut stages = Vec::new();
    for recipe in recipes {
        copy(&recipe.installer.binary, &directory.join(binary_folder(recipe)).join(BINARY))?;
        for (index, layer) in recipe.layers.iter().enumerate() {
            write_layer(&directory.join(layer_folder(recipe, index)), layer, recipe)?;
        }
        if purpose.pulled_base(recipe).is_none() {
            stages.push(Stage {
                platform: recipe.platform.clone(),
                time: recipe.time,
                base_argument: containerfile::base_argument(recipe, recipes),
                base_folder: base_folder(recipe),
                base: recipe.base.write(&LocalLayout::at(directory.join(base_folder(recipe))))?,
                labels: recipe.base.labels(),
            });
        }
    }
    set_modes_and_times(&directory.join(FOLDER)).map(|()| stages)
}

fn write_layer(folder: &Path, layer: &Layer, recipe: &Recipe) -> Result {
    fs_err::create_dir_all(folder)?;
    fs_err::write(folder.join(PACKAGE_FILE), &layer.inputs.package_file)?;
    fs_err::write(folder.join(LOCKFILE), &layer.inputs.lockfile)?;
    for (index, plugin) in layer.inputs.plugins.iter().enumerate() {
        copy(plugin, &folder.join(PLUGINS).join(format!("{index:03}.so")))?;
    }
    for artifact in &layer.artifacts {
        let file = recipe
            .files
            .get(artifact)
            .ok_or_else(|| Error::new(format!("{} was not fetched", artifact.url)))?;
        let place = match (&artifact.revision, &artifact.sha256) {
            (Some(commit), _) => inside::place_of_revision(commit),
            (None, sha256) => Cache::place_of_file(
                sha256.as_deref().unwrap_or_default(),
                file.file_name().unwrap_or_default(),
            ),
        };
        if !folder.join(&place).exists() {
            files::link_or_copy(file, &folder.join(place))?;
        }
    }
    Ok(())
}

fn copy(from: &Path, to: &Path) -> Result {
    fs_err::create_dir_all(files::parent(to))?;
    Ok(fs_err::copy(from, to).map(drop)?)
}

fn set_modes_and_times(folder: &Path) -> Result {
    for entry in WalkDir::new(folder) {
        let entry = entry?;
        let is_runnable = entry.file_type().is_dir() || entry.path().ends_with(Path::new("bin").join(BINARY));
        fs_err::set_permissions(
            entry.path(),
            Permissions::from_mode(if is_runnable { 0o755 } else { 0o644 }),
        )?;
        fs_err::File::open(entry.path())?.set_modified(time_for(&entry)?)?;
    }
    Ok(())
}

/// BuildKit is not sent a file again if its path, size and time are as they were. So other contents get another time.
fn time_for(entry: &DirEntry) -> Result<SystemTime> {
    const START: u64 = 1_000_000_000;
    let is_a_hash = |name: &OsStr| name.len() == 64;
    let has_hash_in_path =
        files::parent(entry.path()).file_name().is_some_and(is_a_hash) || is_a_hash(entry.file_name());
    let mut seconds = START;
    if entry.file_type().is_file() && !has_hash_in_path {
        seconds += u64::from_str_radix(&sha256_of(entry.path())?[..7], 16)?;
    }
    Ok(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds))
}

/// Fails if a context in `directory` would take the place of anything but an earlier one.
pub fn check_may_replace(directory: &Path) -> Result {
    if directory.exists() && !directory.is_dir() {
        return Err(Error::bad_input(format!("`{}` is not a directory", directory.display())));
    }
    let present = text::read(&directory.join(CONTAINERFILE))?;
    let is_ours = present.is_some_and(|text| text.starts_with(containerfile::HEADER.trim_end()));
    let is_there = |path: &std::path::PathBuf| path.symlink_metadata().is_ok();
    match [CONTAINERFILE, FOLDER].map(|name| directory.join(name)).into_iter().find(is_there) {
        Some(path) if !is_ours => {
            Err(Error::bad_input(format!("`{}` exists, and `--emit` did not write it", path.display()))
                .hint("Name another directory."))
        }
        _ => Ok(()),
    }
}

/// The new context is whole before it takes the place of the last one. Other files in `directory` stay.
pub fn replace(directory: &Path, recipes: &[Recipe]) -> Result {
    let directory = std::path::absolute(directory)?;
    let is_new = !directory.exists();
    let staging = staged::directory_in(if is_new { files::parent(&directory) } else { &directory })?;
    let new = staging.path().join("new");
    fs_err::create_dir(&new)?;
    write(&new, recipes, Purpose::Emit)?;
    fs_err::write(if is_new { new.clone() } else { new.join(FOLDER) }.join(OUTPUT_MARK), "")?;
    if is_new {
        return Ok(fs_err::rename(new, directory)?);
    }
    fs_err::rename(new.join(CONTAINERFILE), directory.join(CONTAINERFILE))?;
    if directory.join(FOLDER).exists() {
        fs_err::rename(directory.join(FOLDER), staging.path().join("old"))?;
    }
    Ok(fs_err::rename(new.join(FOLDER), directory.join(FOLDER))?)
}
