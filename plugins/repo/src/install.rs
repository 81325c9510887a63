//! Has the host install a section's checkout, while its `build_packages` are lent.

use std::path::PathBuf;

use underlay_plugin_api::conventions::BUILD_PACKAGES;
use underlay_plugin_api::resolve::{LockedPackage, Packed};
use underlay_plugin_api::{Checkout, Error, FileChange, Host, Result};

use crate::missing::{self, Needs};
use crate::section::Section;

pub fn preflight(host: &Host, section: &Section) -> Result {
    if !section.build_packages.is_empty() {
        host.check_capability(BUILD_PACKAGES, &section.build_packages)?;
    }
    let target = host.target()?;
    // The cache may have a locked directory that this machine lacks.
    let Some(path) = section.path.as_ref().filter(|_| !target.is_locked) else { return Ok(()) };
    let path = target.base_directory.join(path);
    // At a lock, an absolute path may be one that only the target will have.
    if host.on_machine().is_directory(&path)? || (target.is_dry_run && section.has_absolute_path()) {
        return Ok(());
    }
    Err(Error::not_found(format!("`{}` is not a directory", path.display()))
        .hint("A relative `path` starts from the package file's directory."))
}

pub fn install(host: &Host, section: &Section, locked: Option<&LockedPackage>) -> Result {
    // The host has checked the directory's hash. It is better than a copy for its `.git` and its files' real times,
    // unless those would make two builds differ.
    let (is_here, is_reproducible) = (section.is_directory_here(host)?, host.target()?.source_date.is_some());
    let locked = locked.filter(|_| !is_here || is_reproducible);
    let mut checkout = Checkout::new(section.source(), section.rev.as_deref());
    if let Some(package) = locked.filter(|_| section.path.is_some() && !is_here && is_reproducible) {
        // In an image, every project's `path: .` is one place. A base's checkout must not be taken for this one.
        checkout.source = format!("sha256:{}/{}", package.version, section.name());
    }
    checkout.directory = locked.map(|package| locked_copy(host, section, package)).transpose()?;
    checkout.options = section.options.clone().into_iter().collect();
    checkout.may_overwrite = section.overwrite;
    let install = || checkout.install(host).map_err(|error| missing::explain_failure(host, section, error));
    if section.build_packages.is_empty() {
        return install().map(drop);
    }
    let needs = host.borrow(BUILD_PACKAGES, &section.build_packages, || Needs::of(host, &install()?))?;
    needs.require_still_met(host)
}

/// A directory with the checkout's name and the locked files. A build may leave its path in what it makes.
fn locked_copy(host: &Host, section: &Section, package: &LockedPackage) -> Result<PathBuf> {
    const TOP_FOLDER: &str = "source";
    // A dry run unpacks nothing for us, and still has to read the recipes.
    if host.target()?.is_dry_run {
        return Ok(host.unpacked(&[Packed::new(package.artifact.clone(), None)])?.join(TOP_FOLDER));
    }
    let unpacked = host.temp_directory()?;
    host.change(&unpacked, FileChange::Unpack { archive: host.artifact(&package.artifact)? })?;
    let copy = host.build_directory(&format!("locked-{}", package.name))?.join(section.name());
    host.change(&copy, FileChange::CopyTree { from: unpacked.join(TOP_FOLDER) })?;
    host.change(unpacked, FileChange::Remove).map(|()| copy)
}
