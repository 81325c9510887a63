//! An edit of the package file that is ready to be written, with its lockfile.

use crate::basics::{limits, text};
use crate::documents::lockfile::Part;
use crate::documents::package_file::Document;
use crate::operations::locking::joint::Joint;
use crate::os::changes::write_file;
use crate::{Error, Result};

/// An edited package file that has not been written, and what it resolves to.
pub struct Proposal {
    pub document: Document,
    pub(super) parts: Option<Vec<Part>>,
}

impl Proposal {
    /// Writes the package file if it has changed, and then the lockfile if there is one.
    pub(crate) fn write_for(&self, joint: Joint, original: &Document) -> Result {
        let Document { path, source, .. } = &self.document;
        if source.text != original.source.text {
            let present = text::read_up_to(path, limits::TEXT_FILE_BYTES)?;
            if present.is_none_or(|present| present.text != original.source.text) {
                return Err(Error::new(format!("`{}` has changed meanwhile", path.display()))
                    .hint("Run the command again."));
            }
            write_file(path, &source.encode(&source.text)?)?;
        }
        let Some(parts) = self.parts.as_ref().filter(|_| joint.first().path.exists()) else { return Ok(()) };
        if let Err(error) =
            joint.lockings.iter().try_for_each(|locking| locking.require_none_hidden(&self.document))
        {
            tracing::warn!(
                "{error}. The lockfile stays as it was. {}",
                error.hint.as_deref().unwrap_or_default()
            );
            return Ok(());
        }
        joint.write(&self.with_own_directories_hashed_anew(joint, parts)?, &[])
    }

    /// The package file may lie in a source directory that it installs, whose hash its edit has just changed.
    fn with_own_directories_hashed_anew(&self, joint: Joint, parts: &[Part]) -> Result<Vec<Part>> {
        let file = fs_err::canonicalize(&self.document.path)?;
        let fetcher = &joint.first().session.machine.fetcher;
        let mut holding_it = Vec::from_iter(parts.iter().flat_map(|part| part.lockfile.artifacts()));
        holding_it.retain(|artifact| {
            let directory = fetcher.place_of(artifact).and_then(|path| path.canonicalize().ok());
            directory.is_some_and(|directory| file.starts_with(directory))
        });
        if holding_it.is_empty() {
            return Ok(parts.into());
        }
        for artifact in holding_it {
            fetcher.hash_anew(artifact)?;
        }
        joint.lock(&joint.first().upgrade, &self.document)
    }
}
