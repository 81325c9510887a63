//! Takes temporary paths out of staged files and links: those of the stage, and of the checkout's copy.

use std::fs::{File, FileTimes, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use memchr::memmem;

use super::copies;
use crate::{Error, Result};

/// A directory that was built in.
#[derive(Clone)]
pub struct WorkingCopy {
    pub path: PathBuf,
    /// What it is a copy of.
    pub original: PathBuf,
    /// False for a clone, which goes with this process.
    pub has_lasting_original: bool,
}

pub struct Relocation<'a> {
    pub stage: &'a Path,
    pub copies: &'a [WorkingCopy],
}

impl Relocation<'_> {
    pub fn apply(&self, path: &Path) -> Result {
        let metadata = fs_err::symlink_metadata(path)?;
        if metadata.is_symlink() {
            return self.apply_to_link(path);
        }
        if !metadata.is_file() {
            return Ok(());
        }
        let staged = fs_err::read(path)?;
        let stage = self.stage.as_os_str().as_bytes();
        // A binary must keep its length, and a run of slashes is as good a start of a path as one.
        let is_binary = staged.contains(&0);
        let mut bytes =
            replaced(&staged, stage, &if is_binary { vec![b'/'; stage.len()] } else { Vec::new() });
        for copy in self.copies.iter().filter(|copy| copy.has_lasting_original && !is_binary) {
            bytes = replaced(&bytes, copy.path.as_os_str().as_bytes(), copy.original.as_os_str().as_bytes());
        }
        if bytes != staged {
            fs_err::set_permissions(path, Permissions::from_mode(0o600))?;
            fs_err::write(path, bytes)?;
            File::open(path)?.set_times(FileTimes::new().set_modified(metadata.modified()?))?;
            fs_err::set_permissions(path, metadata.permissions())?;
        }
        Ok(())
    }

    fn apply_to_link(&self, link: &Path) -> Result {
        let target = fs_err::read_link(link)?;
        if let Ok(inside) = target.strip_prefix(self.stage) {
            return point(link, &Path::new("/").join(inside));
        }
        for copy in self.copies {
            let Ok(inside) = target.strip_prefix(&copy.path) else { continue };
            let original = copy.original.join(inside);
            if original.exists() && copy.has_lasting_original {
                return point(link, &original);
            }
            // What the build made can move. A source may need the files around it.
            if original.exists() || !target.is_file() {
                return Err(Error::new(format!(
                    "It is a link to `{}` in a temporary copy of the checkout",
                    inside.display()
                ))
                .hint("Install from a folder that stays, and build there first what the link needs."));
            }
            fs_err::remove_file(link)?;
            return copies::copy(&fs_err::canonicalize(&target)?, link);
        }
        Ok(())
    }
}

fn point(link: &Path, target: &Path) -> Result {
    fs_err::remove_file(link)?;
    Ok(fs_err::os::unix::fs::symlink(target, link)?)
}

fn replaced(bytes: &[u8], old: &[u8], new: &[u8]) -> Vec<u8> {
    let (mut result, mut done) = (Vec::with_capacity(bytes.len()), 0);
    for start in memmem::find_iter(bytes, old) {
        result.extend_from_slice(&bytes[done..start]);
        result.extend_from_slice(new);
        done = start + old.len();
    }
    result.extend_from_slice(&bytes[done..]);
    result
}
