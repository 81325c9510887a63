//! Source directories, packed so that equal contents give equal bytes.

use std::fs::File;
use std::io::{BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

use wildmatch::WildMatch;

use crate::os::scratch;
use crate::os::staged::{self, Staged};
use crate::transfer::cache::sha256_of;
use crate::{Context, Result};

pub const ARCHIVE_NAME: &str = "source.tar";

/// Is in each folder that `build` has made for its output.
pub const OUTPUT_MARK: &str = ".made-by-underlay-build";

/// What differs between two copies of the same source, and so is left out of its archive.
#[derive(Clone)]
pub struct LeftOut {
    /// Patterns for the names of files and folders, at any depth.
    pub names: Vec<String>,
    /// The places that underlay writes to.
    pub own_directories: Vec<PathBuf>,
    /// How the files that underlay writes start, whatever their names.
    pub start_of_own_files: &'static str,
}

impl LeftOut {
    fn has_name(&self, path: &Path) -> bool {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        name == ".git" || self.names.iter().any(|pattern| WildMatch::new(pattern).matches(&name))
    }

    fn is_own_file(&self, path: &Path) -> bool {
        const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
        if !path.symlink_metadata().is_ok_and(|metadata| metadata.is_file()) {
            return false;
        }
        let mut start = Vec::new();
        let length = BYTE_ORDER_MARK.len() + self.start_of_own_files.len();
        // A file that cannot be read stays in, and fails when it is packed.
        let _ = File::open(path).and_then(|file| file.take(length as u64).read_to_end(&mut start));
        start.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&start).starts_with(self.start_of_own_files.as_bytes())
    }
}

/// Packs a directory of the user's, and returns the SHA-256 of the archive.
pub fn pack_source(
    directory: &Path,
    left_out: &LeftOut,
    into: &mut Staged,
    expected: Option<&str>,
) -> Result<String> {
    let directory = fs_err::canonicalize(directory)?;
    let own_directories =
        Vec::from_iter(left_out.own_directories.iter().filter_map(|path| path.canonicalize().ok()));
    let is_temporary = |path: &Path| staged::is_staged(path) || scratch::is_root_of_any_process(path);
    let is_left_out = |path: &Path| {
        left_out.has_name(path)
            || is_temporary(path)
            || own_directories.iter().any(|own| own == path)
            || left_out.is_own_file(path)
            || path.join(OUTPUT_MARK).is_file()
    };
    pack(&directory, &into.file, &is_left_out)?;
    let sha256 = sha256_of(into.path())?;
    if expected.is_none_or(|expected| expected == sha256) {
        return Ok(sha256);
    }

    // The first release left things out by name alone, and its lockfiles hold such hashes.
    into.file.rewind().and_then(|()| into.file.set_len(0))?;
    pack(&directory, &into.file, &|path| left_out.has_name(path) || is_temporary(path))?;
    let earlier_sha256 = sha256_of(into.path())?;
    Ok(if expected == Some(&earlier_sha256) { earlier_sha256 } else { sha256 })
}

/// Writes a tar archive with one top folder. Whatever cannot be read is an error.
pub fn pack(directory: &Path, into: &File, is_left_out: &dyn Fn(&Path) -> bool) -> Result {
    let mut archive = tar::Builder::new(BufWriter::new(into));
    archive.mode(tar::HeaderMode::Deterministic);
    archive.follow_symlinks(false);
    archive.sparse(false);
    let mut pending = entries(directory)?;
    while let Some(path) = pending.pop() {
        if is_left_out(&path) {
            continue;
        }
        let name = Path::new("source").join(path.strip_prefix(directory)?);
        archive.append_path_with_name(&path, name).context(|| cannot_pack(&path))?;
        if fs_err::symlink_metadata(&path)?.is_dir() {
            pending.extend(entries(&path)?);
        }
    }
    Ok(archive.into_inner()?.flush()?)
}

fn entries(directory: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in directory.read_dir().context(|| cannot_pack(directory))? {
        paths.push(entry.context(|| cannot_pack(directory))?.path());
    }
    paths.sort();
    Ok(paths)
}

fn cannot_pack(path: &Path) -> String {
    format!("Cannot pack `{}`", path.display())
}
