//! The hashes of source checkouts: of a revision's files, and of a whole directory.

use std::io::{self, Read, Seek, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path};

use sha2::{Digest, Sha256};
use underlay_plugin_api::resolve::Artifact;

use super::Fetcher;
use super::directory::{self, LeftOut, TOP_FOLDER};
use crate::basics::words;
use crate::os::files;
use crate::{Context, Error, Result};

/// Tools put this in a folder that they can make again.
const CACHE_MARK: &str = "CACHEDIR.TAG";
/// How objects, programs and static libraries start.
const SIGNS_OF_COMPILED_CODE: [&[u8]; 2] = [b"\x7fELF", b"!<arch>\n"];
/// Before the time of all other files in an archive, and late enough for a zip file.
const TIME_OF_COMPILED_CODE: u64 = 1_000_000_000;

impl Fetcher {
    /// Whether the artifact is a checkout's directory that is here, with other contents than its hash stands for.
    pub(crate) fn is_changed_directory(&self, artifact: &Artifact) -> Result<bool> {
        match self.place_of(artifact).filter(|_| artifact.is_checkout && !self.is_inside_an_image) {
            Some(path) => Ok(artifact.sha256 != Some(self.pack_checkout(&path, artifact, io::sink())?)),
            None => Ok(false),
        }
    }

    /// Writes the archive of a checkout's directory, and returns its SHA-256.
    pub(super) fn pack_checkout(&self, path: &Path, artifact: &Artifact, into: impl Write) -> Result<String> {
        let top = fs_err::canonicalize(path)?;
        let left_out = LeftOut { names: artifact.left_out.clone(), ..self.left_out.clone() };
        let mut archive = directory::builder(Hashing::new(into));
        let mut ways_out = Vec::new();
        archive.append_dir(TOP_FOLDER, &top)?;
        let is_left_out = left_out.judge();
        for path in directory::contents(&top, &|path| is_left_out(path) || path.join(CACHE_MARK).is_file())? {
            let inner = path.strip_prefix(&top)?;
            append(&mut archive, &path, &Path::new(TOP_FOLDER).join(inner))
                .context(|| directory::cannot_pack(&path))?;
            ways_out.extend(leads_out(&path, &top).then(|| inner.display().to_string()));
        }
        if artifact.sha256.is_none() && !ways_out.is_empty() {
            let links = words::short_quoted_list(ways_out);
            tracing::warn!("These links lead out of `{}`, to what is not locked: {links}", top.display());
        }
        Ok(archive.into_inner()?.into_inner().map_err(io::IntoInnerError::into_error)?.finish())
    }
}

/// With one time for all, make takes a committed `configure` as up to date. But it would do the same for an
/// object whose source has been edited since, so those are older.
fn append(archive: &mut tar::Builder<impl Write>, path: &Path, name: &Path) -> Result {
    let metadata = fs_err::symlink_metadata(path)?;
    if metadata.is_dir() || metadata.is_symlink() {
        return Ok(archive.append_path_with_name(path, name)?);
    }
    // A socket or a pipe is no source.
    if !metadata.is_file() {
        return Ok(());
    }
    let mut file = fs_err::File::open(path)?;
    let mut start = Vec::new();
    (&mut file).take(8).read_to_end(&mut start)?;
    file.rewind()?;
    let mut header = tar::Header::new_gnu();
    header.set_metadata_in_mode(&metadata, tar::HeaderMode::Deterministic);
    if SIGNS_OF_COMPILED_CODE.iter().any(|sign| start.starts_with(sign)) {
        header.set_mtime(TIME_OF_COMPILED_CODE);
    }
    Ok(archive.append_data(&mut header, name, file.take(metadata.size()))?)
}

fn leads_out(path: &Path, top: &Path) -> bool {
    let Ok(target) = path.read_link() else { return false };
    files::parent(path)
        .join(&target)
        .canonicalize()
        .is_ok_and(|real| target.is_absolute() || !real.starts_with(top))
}

/// The SHA-256 of the path, kind and contents of each file and link in a revision's archive, submodules included.
/// It leaves out git's own files, which differ from clone to clone.
pub(super) fn hash_of_files(archive: &Path) -> Result<String> {
    let mut lines = Vec::new();
    for entry in tar::Archive::new(io::BufReader::new(fs_err::File::open(archive)?)).entries()? {
        let mut entry = entry?;
        let is_gits_own = entry.path()?.components().any(|part| part == Component::Normal(".git".as_ref()));
        if is_gits_own || entry.header().entry_type().is_dir() {
            continue;
        }
        let mut contents = Hashing::new(io::sink());
        let kind = if let Some(target) = entry.link_name_bytes() {
            contents.write_all(&target)?;
            "link"
        } else {
            io::copy(&mut entry, &mut contents)?;
            if entry.header().mode()? & 0o100 == 0 { "file" } else { "program" }
        };
        lines.push([&entry.path_bytes(), format!("\0{kind} {}\n", contents.finish()).as_bytes()].concat());
    }
    lines.sort();
    Ok(hex::encode(Sha256::digest(lines.concat())))
}

pub(super) fn require_locked_files(artifact: &Artifact, archive: &Path) -> Result {
    let actual = hash_of_files(archive)?;
    let Artifact { url, revision: Some(commit), sha256: Some(locked), .. } = artifact else { return Ok(()) };
    if actual == *locked {
        return Ok(());
    }
    Err(Error::new(format!("The commit {commit} of {url} does not have the locked files"))
        .because(format!("their SHA-256 is {actual}, and should be {locked}"))
        .hint("git's settings for line ends, LFS and other filters must be those that it was locked with."))
}

/// Hashes what is written through it.
struct Hashing<W> {
    into: W,
    hasher: Sha256,
}

impl<W> Hashing<W> {
    fn new(into: W) -> Self {
        Self { into, hasher: Sha256::new() }
    }

    fn finish(self) -> String {
        hex::encode(self.hasher.finalize())
    }
}

impl<W: Write> Write for Hashing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.into.write(bytes)?;
        self.hasher.update(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.into.flush()
    }
}
