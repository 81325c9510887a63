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
pub(super) const TOP_FOLDER: &str = "source";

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
    /// Tells whether a path of a canonical directory is left out.
    pub(super) fn judge(&self) -> impl Fn(&Path) -> bool {
        let own_directories =
            Vec::from_iter(self.own_directories.iter().filter_map(|path| path.canonicalize().ok()));
        move |path| {
            self.has_name(path)
                || is_temporary(path)
                || own_directories.iter().any(|own| own == path)
                || self.is_own_file(path)
                || path.join(OUTPUT_MARK).is_file()
        }
    }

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
    pack(&directory, &into.file, &left_out.judge())?;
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

fn is_temporary(path: &Path) -> bool {
    staged::is_staged(path) || scratch::is_root_of_any_process(path)
}

/// Writes a tar archive with one top folder. Whatever cannot be read is an error.
pub fn pack(directory: &Path, into: &File, is_left_out: &dyn Fn(&Path) -> bool) -> Result {
    let mut archive = builder(into);
    for path in contents(directory, is_left_out)? {
        let name = Path::new(TOP_FOLDER).join(path.strip_prefix(directory)?);
        archive.append_path_with_name(&path, name).context(|| cannot_pack(&path))?;
    }
    Ok(archive.into_inner()?.flush()?)
}

/// It keeps links and whether a file is executable, and gives all files one owner and one time.
pub(super) fn builder<W: Write>(into: W) -> tar::Builder<BufWriter<W>> {
    let mut archive = tar::Builder::new(BufWriter::new(into));
    archive.mode(tar::HeaderMode::Deterministic);
    archive.follow_symlinks(false);
    archive.sparse(false);
    archive
}

/// Every path below `directory`, in the order of its archive.
pub(super) fn contents(directory: &Path, is_left_out: &dyn Fn(&Path) -> bool) -> Result<Vec<PathBuf>> {
    let mut contents = Vec::new();
    let mut pending = entries(directory)?;
    while let Some(path) = pending.pop() {
        if is_left_out(&path) {
            continue;
        }
        if fs_err::symlink_metadata(&path)?.is_dir() {
            pending.extend(entries(&path)?);
        }
        contents.push(path);
    }
    Ok(contents)
}

fn entries(directory: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in directory.read_dir().context(|| cannot_pack(directory))? {
        paths.push(entry.context(|| cannot_pack(directory))?.path());
    }
    paths.sort();
    Ok(paths)
}

pub(super) fn cannot_pack(path: &Path) -> String {
    format!("Cannot pack `{}`", path.display())
}
