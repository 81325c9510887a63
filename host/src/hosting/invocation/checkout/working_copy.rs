//! Copies a checkout to build in. A project may read `../common` or ask git for its version, so what lies around it comes too.

use std::path::{Path, PathBuf};

use underlay_plugin_api::FileChange;
use walkdir::WalkDir;

use crate::Result;
use crate::os::files;
use crate::systems::checkouts::relocation::WorkingCopy;
use crate::systems::machine::Machine;

/// Of a larger repository, only the checkout is copied, and links stand for the rest.
const LARGEST_REPOSITORY_BYTES: u64 = 256 << 20;

/// Copies into the empty directory `top`. It returns where the checkout is in the copy too.
pub fn make(machine: &Machine, checkout: &Path, name: &str, top: &Path) -> Result<(WorkingCopy, PathBuf)> {
    let copy_tree = |from: &Path, to: &Path| machine.change(to, &FileChange::CopyTree { from: from.into() });
    let is_lasting = !machine.is_own(checkout);
    let copy_of = |original: &Path, path: &Path| WorkingCopy {
        path: path.into(),
        original: original.into(),
        has_lasting_original: is_lasting,
    };
    let repository = enclosing_repository(checkout);
    let outermost = repository.or(checkout.parent()).filter(|_| is_lasting && !machine.target().is_dry_run);
    let Some(outermost) = outermost else {
        let copy = top.join(name);
        return copy_tree(checkout, &copy).map(|()| (copy_of(checkout, &copy), copy));
    };
    let copy = top.join(checkout.strip_prefix(outermost)?);
    if repository.is_some_and(is_small) {
        copy_tree(outermost, top)?;
    } else {
        copy_tree(checkout, &copy)?;
        for above in checkout.ancestors().skip(1).take_while(|above| above.starts_with(outermost)) {
            for neighbour in files::list(above).iter().filter(|neighbour| !checkout.starts_with(neighbour)) {
                fs_err::os::unix::fs::symlink(neighbour, top.join(neighbour.strip_prefix(outermost)?))?;
            }
        }
    }
    Ok((copy_of(outermost, top), copy))
}

/// The git repository that the checkout is a folder or a submodule of. A submodule's own `.git` is only a file.
fn enclosing_repository(checkout: &Path) -> Option<&Path> {
    checkout.ancestors().find(|above| above.join(".git").is_dir()).filter(|top| *top != checkout)
}

fn is_small(directory: &Path) -> bool {
    let mut bytes = 0;
    WalkDir::new(directory).into_iter().all(|entry| {
        let Ok(metadata) = entry.and_then(|entry| entry.metadata()) else { return false };
        bytes += metadata.len().next_multiple_of(4096);
        bytes <= LARGEST_REPOSITORY_BYTES
    })
}
