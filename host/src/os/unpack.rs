//! Goes through all of an archive, which may lie inside another: to unpack it, or to read several files.

use std::collections::BTreeMap;
use std::fs::Permissions;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};

use object::read::ReadCache;
use object::read::archive::ArchiveFile;

use crate::basics::limits;
use crate::os::archive::{self, Limited};
use crate::{Context, Error, Result};

trait Seekable: Read + Seek {}

impl<T: Read + Seek> Seekable for T {}

type Zip<'a> = zip::ZipArchive<&'a mut dyn Seekable>;

enum Contents<'a> {
    Tar(tar::Archive<&'a mut dyn Read>),
    Zip(Zip<'a>),
}

/// Unpacks `archive`, or the tar archive in it that `inner` matches. Nothing is written outside `into`.
pub fn unpack(archive: &Path, inner: Option<&str>, into: &Path) -> Result {
    fs_err::create_dir_all(into)?;
    with_contents(archive, inner, |contents| match contents {
        Contents::Tar(tar) => unpack_tar(tar, into),
        Contents::Zip(zip) => unpack_zip(zip, into),
    })
    .context(|| format!("Cannot unpack `{}`", archive.display()))
}

/// The text of each regular file that one of `patterns` matches, by its path.
pub fn read_texts(
    archive: &Path,
    inner: Option<&str>,
    patterns: &[String],
) -> Result<BTreeMap<String, String>> {
    with_contents(archive, inner, |contents| texts_of(contents, patterns))
        .context(|| format!("Cannot read `{}`", archive.display()))
}

/// The same for a zip file that need not be on the disk.
pub fn read_zip_texts(
    zip: impl Read + Seek,
    inner: Option<&str>,
    patterns: &[String],
) -> Result<BTreeMap<String, String>> {
    with_zip_contents(zip, inner, |contents| texts_of(contents, patterns))
}

fn texts_of(contents: Contents, patterns: &[String]) -> Result<BTreeMap<String, String>> {
    let is_wanted = |path: &str| patterns.iter().any(|pattern| archive::matches(pattern, path));
    let mut texts = BTreeMap::new();
    match contents {
        Contents::Tar(mut tar) => {
            for entry in tar.entries()? {
                let mut entry = entry?;
                let path = entry.path()?.to_string_lossy().trim_start_matches("./").to_owned();
                if entry.header().entry_type().is_file() && is_wanted(&path) {
                    texts.insert(path, archive::text_up_to(&mut entry, limits::PACKAGE_TEXT_BYTES)?);
                    if patterns.iter().all(|pattern| texts.contains_key(pattern)) {
                        break;
                    }
                }
            }
        }
        Contents::Zip(mut zip) => {
            for path in names_in(&zip).into_iter().filter(|path| is_wanted(path)) {
                let text = archive::text_up_to(&mut zip.by_name(&path)?, limits::PACKAGE_TEXT_BYTES)?;
                texts.insert(path, text);
            }
        }
    }
    Ok(texts)
}

fn with_contents<T>(path: &Path, inner: Option<&str>, work: impl FnOnce(Contents) -> Result<T>) -> Result<T> {
    let mut file = archive::open(path)?;
    if file.fill_buf()?.starts_with(b"PK") {
        return with_zip_contents(file, inner, work);
    }
    let Some(pattern) = inner else { return with_tar(file, work) };
    let (start, length) = find_in_ar(path, pattern)?.ok_or_else(|| missing(pattern))?;
    file.seek(SeekFrom::Start(start))?;
    with_tar(file.take(length), work)
}

fn with_zip_contents<T>(
    mut file: impl Read + Seek,
    inner: Option<&str>,
    work: impl FnOnce(Contents) -> Result<T>,
) -> Result<T> {
    let mut zip = Zip::new(&mut file)?;
    let Some(pattern) = inner else { return work(Contents::Zip(zip)) };
    let name = names_in(&zip).into_iter().find(|name| archive::matches(pattern, name));
    with_tar(BufReader::new(zip.by_name(&name.ok_or_else(|| missing(pattern))?)?), work)
}

fn missing(pattern: &str) -> Error {
    Error::bad_input(format!("it holds no `{pattern}`"))
}

fn with_tar<T>(compressed: impl BufRead, work: impl FnOnce(Contents) -> Result<T>) -> Result<T> {
    let mut plain = archive::decompressed(compressed)?;
    work(Contents::Tar(tar::Archive::new(&mut plain)))
}

fn names_in(zip: &Zip) -> Vec<String> {
    zip.file_names().flatten().map(Into::into).collect()
}

/// Where a member of an ar archive starts, and its length.
fn find_in_ar(path: &Path, pattern: &str) -> Result<Option<(u64, u64)>> {
    let file = ReadCache::new(fs_err::File::open(path)?);
    for member in ArchiveFile::parse(&file)?.members() {
        let member = member?;
        if archive::matches(pattern, &String::from_utf8_lossy(member.name())) {
            return Ok(Some(member.file_range()));
        }
    }
    Ok(None)
}

fn unpack_tar(mut tar: tar::Archive<&mut dyn Read>, into: &Path) -> Result {
    let mut total_bytes: u64 = 0;
    for entry in tar.entries()? {
        let mut entry = entry?;
        // A sparse file is larger than the bytes that it takes of the archive.
        total_bytes = total_bytes.saturating_add(entry.size());
        if total_bytes > limits::UNPACKED_BYTES {
            return Err(archive::too_large(limits::UNPACKED_BYTES).into());
        }
        let path = inside(into, &entry.path()?)?;
        // This refuses to write through a link that leads out.
        entry.unpack_in(into)?;
        if path != into && entry.header().entry_type().is_dir() && !path.is_symlink() {
            // A folder that its owner cannot write to could be neither filled nor removed.
            fs_err::set_permissions(path, Permissions::from_mode(0o755))?;
        }
    }
    Ok(())
}

/// A link in a zip file becomes a file with its target's name in it, as with Python's `zipfile`.
fn unpack_zip(mut zip: Zip, into: &Path) -> Result {
    let mut room = limits::UNPACKED_BYTES;
    for index in 0..zip.len() {
        let member = zip.by_index(index)?;
        let path = inside(into, Path::new(&*member.name()?))?;
        if member.is_dir() {
            fs_err::create_dir_all(path)?;
            continue;
        }
        let is_executable = member.unix_mode().is_some_and(|mode| mode & 0o111 != 0);
        fs_err::create_dir_all(path.with_file_name(""))?;
        let mut file = fs_err::File::create_new(&path)?;
        room -= io::copy(&mut Limited::new(member, room), &mut file)?;
        file.set_permissions(Permissions::from_mode(if is_executable { 0o755 } else { 0o644 }))?;
    }
    Ok(())
}

fn inside(directory: &Path, name: &Path) -> Result<PathBuf> {
    if name.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)) {
        return Ok(directory.join(name));
    }
    Err(Error::bad_input(format!("its entry `{}` leads out of its folder", name.display())))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A tar archive of entries with a name, and a target if they are links.
    fn tar_of(entries: &[(&str, Option<&Path>)]) -> Vec<u8> {
        let mut builder = tar::Builder::new(Vec::new());
        for (name, target) in entries {
            let mut header = tar::Header::new_gnu();
            header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
            header.set_size(0);
            header.set_mode(0o644);
            if let Some(target) = target {
                header.set_entry_type(tar::EntryType::Symlink);
                header.set_link_name(target).unwrap();
            }
            header.set_cksum();
            builder.append(&header, io::empty()).unwrap();
        }
        builder.into_inner().unwrap()
    }

    #[test]
    fn no_entry_is_written_outside_the_directory() {
        let top = tempfile::tempdir().unwrap();
        let (archive, outside) = (top.path().join("archive"), top.path().join("outside"));
        fs_err::create_dir(&outside).unwrap();
        let absolute = outside.join("file");
        for entries in [
            &[("../outside/file", None)][..],
            &[(absolute.to_str().unwrap(), None)],
            &[("link", Some(outside.as_path())), ("link/file", None)],
        ] {
            fs_err::write(&archive, tar_of(entries)).unwrap();
            assert!(unpack(&archive, None, &top.path().join("into")).is_err(), "{entries:?}");
            assert!(!absolute.exists());
        }
        fs_err::write(&archive, tar_of(&[("./folder/file", None)])).unwrap();
        unpack(&archive, None, &top.path().join("into")).unwrap();
        assert!(top.path().join("into/folder/file").exists());
    }
}
