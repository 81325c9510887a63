//! An edit of the package file that is ready to be written, with its lockfile.

use crate::basics::{limits, text, urls};
use crate::documents::lockfile::{Lockfile, changes};
use crate::documents::package_file::Document;
use crate::operations::locking::Locking;
use crate::os::changes::write_file;
use crate::{Error, Result};

/// An edited package file that has not been written, and what it resolves to.
pub struct Proposal {
    pub document: Document,
    pub(super) lockfile: Option<Lockfile>,
}

impl Proposal {
    /// Writes the package file if it has changed, and then the lockfile if there is one.
    pub fn write(&self, locking: &Locking, original: &Document) -> Result {
        let Document { path, source, .. } = &self.document;
        if source.text != original.source.text {
            let present = text::read_up_to(path, limits::TEXT_FILE_BYTES)?;
            if present.is_none_or(|present| present.text != original.source.text) {
                return Err(Error::new(format!("`{}` has changed meanwhile", path.display()))
                    .hint("Run the command again."));
            }
            write_file(path, &source.encode(&source.text)?)?;
        }
        let (Some(old), Some(new)) = (&locking.previous, &self.lockfile) else { return Ok(()) };
        let new = self.with_own_directories_hashed_anew(locking, new)?;
        new.write(&locking.path)?;
        changes::report(Some(old), &new);
        Ok(())
    }

    /// The package file may lie in a source directory that it installs, whose hash its edit has just changed.
    fn with_own_directories_hashed_anew(&self, locking: &Locking, lockfile: &Lockfile) -> Result<Lockfile> {
        let file = fs_err::canonicalize(&self.document.path)?;
        let mut holding_it = lockfile.artifacts();
        holding_it.retain(|artifact| {
            let directory = urls::local_path(&artifact.url).and_then(|path| path.canonicalize().ok());
            artifact.revision.is_none() && directory.is_some_and(|directory| file.starts_with(directory))
        });
        if holding_it.is_empty() {
            return Ok(lockfile.clone());
        }
        for artifact in holding_it {
            locking.session.machine.fetcher.hash_anew(artifact)?;
        }
        locking.lock(&self.document)
    }
}
