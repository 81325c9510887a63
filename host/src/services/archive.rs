use std::io::{BufRead, BufReader, Read};
use std::path::{Component, Path};

use crate::{Context, Error, Result, limits};

/// Passes one regular file of a tar archive to `consume`.
///
/// The caller chooses where it goes, so no name or link in the archive can reach the disk.
pub fn with_member(archive: &Path, member: &str, consume: impl FnOnce(&mut dyn Read) -> Result) -> Result {
    let find = || -> Result {
        let mut tar = tar::Archive::new(decompressed(archive)?);
        for entry in tar.entries()? {
            let mut entry = entry?;
            if entry.raw_file_position().saturating_add(entry.size()) > limits::UNPACKED_BYTES {
                return Err(Error::new(format!(
                    "it unpacks to more than the limit of {} GiB",
                    limits::UNPACKED_BYTES >> 30
                )));
            }
            if entry
                .path()?
                .components()
                .filter(|part| *part != Component::CurDir)
                .eq(Path::new(member).components())
            {
                if !entry.header().entry_type().is_file() {
                    return Err(Error::new("it is not a regular file there"));
                }
                return consume(&mut Exact { remaining: entry.size(), inner: &mut entry });
            }
        }
        Err(Error::new("the archive has no such file"))
    };
    find().context(|| format!("Cannot take `{member}` out of `{}`", archive.display()))
}

fn decompressed(path: &Path) -> Result<Box<dyn Read>> {
    let mut file = BufReader::new(fs_err::File::open(path)?);
    Ok(match file.fill_buf()? {
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(file)),
        [b'B', b'Z', b'h', ..] => Box::new(bzip2::bufread::MultiBzDecoder::new(file)),
        _ => Box::new(file),
    })
}

/// `tar` ends a member quietly when the archive is cut short.
struct Exact<R> {
    inner: R,
    remaining: u64,
}

impl<R: Read> Read for Exact<R> {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let count = self.inner.read(buffer)?;
        if count == 0 && self.remaining > 0 && !buffer.is_empty() {
            return Err(std::io::Error::other("the archive is cut short"));
        }
        self.remaining = self.remaining.saturating_sub(count as u64);
        Ok(count)
    }
}
