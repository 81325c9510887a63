//! Indexes that many packages share. No checkout owns one, and those that programs depend on are made anew.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use underlay_plugin_api::{Command, Target};
use walkdir::WalkDir;

use crate::Result;
use crate::os::{command, files};

/// It has inode numbers, and only speeds up the next `ldconfig`.
pub const LINKERS_NOTES: &str = "/var/cache/ldconfig/aux-cache";

/// The ends of their paths.
const SHARED_INDEXES: [&str; 11] = [
    "info/dir",
    "perllocal.pod",
    "applications/mimeinfo.cache",
    "hicolor/icon-theme.cache",
    "schemas/gschemas.compiled",
    "giomodule.cache",
    "loaders.cache",
    "fonts.dir",
    "vimfiles/doc/tags",
    "etc/ld.so.cache",
    "modules.dep",
];
/// The loader looks under these.
const SYSTEM_PREFIXES: [&str; 3] = ["/", "/usr", "/usr/local"];

pub fn is_shared_index(path: &Path) -> bool {
    // All of `share/mime` is made from its `packages`.
    let is_of_media_types = path.ancestors().any(|above| above.ends_with("share/mime"))
        && !files::parent(path).ends_with("mime/packages");
    is_of_media_types || SHARED_INDEXES.iter().any(|index| path.ends_with(index))
}

fn is_library(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.starts_with("lib") && (name.ends_with(".so") || name.contains(".so."))
}

fn ldconfig() -> Option<Command> {
    // A user's PATH seldom has these.
    let found =
        which::which_in("ldconfig", Some("/sbin:/usr/sbin"), "/").or_else(|_| which::which("ldconfig"));
    found.ok().map(Command::new)
}

/// `ldconfig` links each library to its versioned name. Made in the stage, those links are recorded too.
pub fn add_library_links(stage: &Path) {
    let is_for_libraries = |directory: &&Path| {
        let name = directory.file_name().unwrap_or_default().to_string_lossy();
        ["lib", "lib64"].contains(&&*name) || name.contains("-linux-")
    };
    let staged = WalkDir::new(stage).into_iter().flatten().map(walkdir::DirEntry::into_path);
    let libraries = Vec::from_iter(staged.filter(|path| is_library(path)));
    let directories =
        BTreeSet::from_iter(libraries.iter().map(|path| files::parent(path)).filter(is_for_libraries));
    if let Some(ldconfig) = ldconfig().filter(|_| !directories.is_empty()) {
        // Some systems' `ldconfig` has no such flag. Their loaders need no links.
        let _ = command::query(&ldconfig.arg("-n").args(directories), false);
    }
}

/// Brings the indexes up to date with files that have come or gone.
pub fn refresh<'a>(paths: impl Iterator<Item = &'a PathBuf> + Clone, target: &Target) -> Result {
    let is_of_system = |prefix: &PathBuf| SYSTEM_PREFIXES.iter().any(|system| prefix == Path::new(system));
    let is_system_wide = target.is_root && target.prefix.as_ref().is_none_or(is_of_system);
    if let Some(ldconfig) =
        ldconfig().filter(|_| is_system_wide && paths.clone().any(|path| is_library(path)))
    {
        let had_notes = Path::new(LINKERS_NOTES).exists();
        command::run(&ldconfig)?;
        if !had_notes {
            files::remove(Path::new(LINKERS_NOTES))?;
        }
    }
    // A program that misses its settings' schema there does not start.
    let parents = BTreeSet::from_iter(paths.map(|path| files::parent(path)));
    for schemas in
        parents.into_iter().filter(|parent| parent.ends_with("glib-2.0/schemas") && parent.is_dir())
    {
        if let Ok(compiler) = which::which("glib-compile-schemas") {
            command::run(&Command::new(compiler).arg(schemas))?;
        }
    }
    Ok(())
}
