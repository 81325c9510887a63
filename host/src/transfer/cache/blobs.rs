//! Files by content, as `files-v1/SHA256/NAME`. Installers judge a file by its name, so it keeps one.

use std::collections::HashSet;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use sha2::{Digest, Sha256};

use crate::basics::sync::locked;
use crate::os::files;
use crate::os::staged::Staged;
use crate::{Context, Result};

pub const DIRECTORY: &str = "files-v1";
pub const STAGING: &str = "staging";

pub struct Blobs {
    root: PathBuf,
    is_writable: bool,
    /// The files that this process has hashed or written.
    checked: Mutex<HashSet<PathBuf>>,
}

impl Blobs {
    pub(super) fn new(cache: &Path, is_writable: bool) -> Self {
        Self { root: cache.join(DIRECTORY), is_writable, checked: Mutex::default() }
    }

    /// A whole file with this SHA-256, with this name if there is a choice.
    pub(super) fn find(&self, sha256: &str, name: &str) -> Option<PathBuf> {
        let mut paths = files::list(&self.root.join(Some(sha256).filter(|name| files::is_plain_name(name))?));
        paths.sort_by_key(|path| !path.ends_with(name));
        paths.into_iter().find(|path| self.is_whole(path))
    }

    /// Checks a file against its folder's name, and removes it if it fails.
    pub(super) fn is_whole(&self, path: &Path) -> bool {
        if locked(&self.checked).contains(path) {
            return true;
        }
        let folder = path.parent().unwrap_or(path);
        if path.is_file() && sha256_of(path).is_ok_and(|sha256| folder.ends_with(sha256)) {
            locked(&self.checked).insert(path.into());
            return true;
        }
        tracing::warn!("`{}` does not have its SHA-256, and is not used", path.display());
        if self.is_writable {
            let _ = files::remove(path);
        }
        false
    }

    pub(super) fn all(&self) -> impl Iterator<Item = PathBuf> {
        self.folders().flat_map(|folder| files::list(&folder))
    }

    /// The folders that are named by a SHA-256. Any other is the user's.
    pub(super) fn folders(&self) -> impl Iterator<Item = PathBuf> {
        files::list(&self.root).into_iter().filter(|folder| is_named_by_hash(folder, "", 64))
    }

    pub fn stage(&self) -> Result<Staged> {
        Staged::new(&self.root.with_file_name(STAGING)).context(|| "Cannot write to the cache")
    }

    /// Gives a staged file its place. The caller has hashed it.
    pub fn commit(&self, staged: Staged, sha256: &str, name: &str) -> Result<PathBuf> {
        let path = self.root.join(sha256).join(name);
        staged.commit(&path, 0o644).context(|| "Cannot write to the cache")?;
        locked(&self.checked).insert(path.clone());
        Ok(path)
    }

    /// Adds a copy of a file, and returns it with its SHA-256.
    pub fn copy_in(&self, file: &Path, name: &str) -> Result<(PathBuf, String)> {
        self.add(&mut fs_err::File::open(file)?.into_file(), name)
    }

    pub(crate) fn add(&self, contents: &mut impl Read, name: &str) -> Result<(PathBuf, String)> {
        let mut staged = self.stage()?;
        io::copy(contents, &mut staged.file).context(|| "Cannot copy a file into the cache")?;
        let sha256 = sha256_of(staged.path())?;
        Ok((self.commit(staged, &sha256, name)?, sha256))
    }

    /// Drops a file that has been superseded. If that fails, it only takes space.
    pub fn discard(&self, sha256: &str, name: &str) {
        let folder = self.root.join(sha256);
        let _ = std::fs::remove_file(folder.join(name)).and_then(|()| std::fs::remove_dir(folder));
    }
}

/// Whether `path` is a real directory whose name is `prefix` and then that many hexadecimal digits.
pub(super) fn is_named_by_hash(path: &Path, prefix: &str, digits: usize) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let Some(hash) = name.strip_prefix(prefix) else { return false };
    hash.len() == digits
        && hash.bytes().all(|byte| byte.is_ascii_hexdigit())
        && path.symlink_metadata().is_ok_and(|metadata| metadata.is_dir())
}

pub fn sha256_of(path: &Path) -> Result<String> {
    sha256_of_stream(fs_err::File::open(path)?)
}

pub(crate) fn sha256_of_stream(stream: impl Read) -> Result<String> {
    let (mut file, mut hasher) = (BufReader::with_capacity(128 << 10, stream), Sha256::new());
    loop {
        let count = file.fill_buf().inspect(|bytes| hasher.update(bytes))?.len();
        if count == 0 {
            return Ok(hex::encode(hasher.finalize()));
        }
        file.consume(count);
    }
}
