//! Reads archives. The caller chooses where a member goes, so no name or link in one reaches the disk.

use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::Path;

use wildmatch::WildMatch;

use crate::basics::{limits, words};
use crate::{Context, Error, Result};

/// Passes the first regular file that `pattern` matches to `consume`. It must be there.
pub fn with_member(archive: &Path, pattern: &str, consume: impl FnOnce(&mut dyn Read) -> Result) -> Result {
    find(archive, pattern, consume)
        .and_then(|found| found.ok_or_else(|| Error::new("the archive has no such file")))
        .context(|| format!("Cannot take `{pattern}` out of `{}`", archive.display()))
}

pub fn read_text(archive: &Path, pattern: &str) -> Result<Option<String>> {
    find(archive, pattern, text).context(|| format!("Cannot read `{pattern}` in `{}`", archive.display()))
}

pub fn read_zip_text(archive: impl Read + Seek, pattern: &str) -> Result<Option<String>> {
    find_in_zip(archive, pattern, text)
}

fn text(member: &mut dyn Read) -> Result<String> {
    text_up_to(member, limits::TEXT_FILE_BYTES)
}

pub(super) fn text_up_to(member: &mut dyn Read, most_bytes: u64) -> Result<String> {
    let mut bytes = Vec::new();
    Limited::new(member, most_bytes).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').replace("\r\n", "\n"))
}

fn find<T>(
    archive: &Path,
    pattern: &str,
    consume: impl FnOnce(&mut dyn Read) -> Result<T>,
) -> Result<Option<T>> {
    let mut file = open(archive)?;
    if file.fill_buf()?.starts_with(b"PK") {
        return find_in_zip(file, pattern, consume);
    }
    for entry in tar::Archive::new(decompressed(file)?).entries()? {
        let mut entry = entry?;
        if entry.raw_file_position().saturating_add(entry.size()) > limits::UNPACKED_BYTES {
            return Err(too_large(limits::UNPACKED_BYTES).into());
        }
        if matches(pattern, &entry.path()?.to_string_lossy()) {
            if !entry.header().entry_type().is_file() {
                return Err(Error::new("it is not a regular file there"));
            }
            return consume(&mut Exact { remaining: entry.size(), inner: &mut entry }).map(Some);
        }
    }
    Ok(None)
}

fn find_in_zip<T>(
    archive: impl Read + Seek,
    pattern: &str,
    consume: impl FnOnce(&mut dyn Read) -> Result<T>,
) -> Result<Option<T>> {
    let mut zip = zip::ZipArchive::new(archive)?;
    let found = zip.file_names().position(|name| name.is_ok_and(|name| matches(pattern, &name)));
    found.map(|index| consume(&mut Limited::new(zip.by_index(index)?, limits::UNPACKED_BYTES))).transpose()
}

pub(super) fn matches(pattern: &str, path: &str) -> bool {
    let parts = || path.split('/').filter(|part| *part != ".");
    parts().count() == pattern.split('/').count()
        && parts().zip(pattern.split('/')).all(|(part, wanted)| WildMatch::new(wanted).matches(part))
}

pub(super) fn open(path: &Path) -> Result<BufReader<fs_err::File>> {
    Ok(BufReader::with_capacity(64 << 10, fs_err::File::open(path)?))
}

const GZIP: &[u8] = &[0x1f, 0x8b];
const BZIP2: &[u8] = b"BZh";
const ZSTD: &[u8] = &[0x28, 0xb5, 0x2f, 0xfd];
const XZ: &[u8] = b"\xfd7zXZ";

pub fn is_compressed(path: &Path) -> Result<bool> {
    let mut file = open(path)?;
    let start = file.fill_buf()?;
    Ok(is_zstd(start) || [GZIP, BZIP2, XZ].iter().any(|magic| start.starts_with(magic)))
}

/// It may open with a frame that a decoder skips.
fn is_zstd(start: &[u8]) -> bool {
    start.starts_with(ZSTD) || matches!(start, [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..])
}

pub fn decompress(path: &Path, to: &Path) -> Result {
    let copy =
        || -> Result<u64> { Ok(io::copy(&mut decompressed(open(path)?)?, &mut fs_err::File::create(to)?)?) };
    copy().map(drop).context(|| format!("Cannot decompress `{}`", path.display()))
}

pub(super) fn decompressed<'a>(file: impl BufRead + 'a) -> Result<impl Read + 'a> {
    decompressed_up_to(file, limits::UNPACKED_BYTES)
}

/// The plain contents of a file, which may be compressed.
pub(crate) fn open_plain(path: &Path, most_bytes: u64) -> Result<impl Read + use<>> {
    decompressed_up_to(open(path)?, most_bytes)
}

fn decompressed_up_to<'a, R: BufRead + 'a>(mut file: R, most_bytes: u64) -> Result<impl Read + use<'a, R>> {
    let plain: Box<dyn Read + 'a> = match file.fill_buf()? {
        start if start.starts_with(GZIP) => Box::new(flate2::bufread::MultiGzDecoder::new(file)),
        start if start.starts_with(BZIP2) => Box::new(bzip2::bufread::MultiBzDecoder::new(file)),
        start if is_zstd(start) => Box::new(zstd::Decoder::with_buffer(file)?),
        start if start.starts_with(XZ) => Box::new(lzma_rust2::XzReader::new(file, true)),
        _ => Box::new(file),
    };
    Ok(Limited::new(plain, most_bytes))
}

/// Fails once it has given more than its limit.
pub struct Limited<R> {
    inner: io::Take<R>,
    limit: u64,
}

impl<R: Read> Limited<R> {
    pub fn new(inner: R, limit: u64) -> Self {
        Self { inner: inner.take(limit + 1), limit }
    }
}

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        if self.inner.limit() == 0 { Err(too_large(self.limit)) } else { Ok(count) }
    }
}

pub(crate) fn too_large(limit: u64) -> io::Error {
    io::Error::new(
        io::ErrorKind::FileTooLarge,
        format!("it unpacks to more than the limit of {}", words::size(limit)),
    )
}

/// `tar` ends a member quietly when the archive is cut short.
pub(crate) struct Exact<R> {
    pub inner: R,
    pub remaining: u64,
}

impl<R: Read> Read for Exact<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        if count == 0 && self.remaining > 0 && !buffer.is_empty() {
            return Err(io::Error::other("the archive is cut short"));
        }
        self.remaining = self.remaining.saturating_sub(count as u64);
        Ok(count)
    }
}
