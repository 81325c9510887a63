//! Makes a target of the base that a package file names.

use std::path::Path;
use std::sync::Arc;

use underlay_plugin_api::ErrorKind;

use crate::basics::platform::Platform;
use crate::systems::image::ImageFiles;
use crate::systems::root::RootDirectory;
use crate::systems::target::TargetSystem;
use crate::transfer::fetch::Fetcher;
use crate::transfer::image::reference::{Place, Reference};
use crate::transfer::image::{self, Digest, Source};
use crate::{Error, Result};

/// glibc's loader on each processor.
const GLIBC_LOADERS: [(&str, &str); 2] =
    [("x86_64", "lib64/ld-linux-x86-64.so.2"), ("aarch64", "lib/ld-linux-aarch64.so.1")];

/// A base, and how it is reached.
pub struct Base<'a> {
    pub reference: &'a Reference,
    /// Where its path starts from.
    pub directory: &'a Path,
    pub fetcher: &'a Fetcher,
}

impl Base<'_> {
    /// The target for one platform, and the digest of the image that it is. That is `pinned`, if one is given.
    pub fn open(
        &self,
        platform: &Platform,
        pinned: Option<Digest>,
        likely_files: impl FnOnce() -> Result<Vec<String>>,
    ) -> Result<(TargetSystem, Option<Digest>)> {
        let (target, digest) = match &self.reference.place {
            Place::Image(place) => {
                let source = Source::of(place, self.directory, self.fetcher)?;
                let is_pinned = pinned.is_some();
                let digest = pinned.map_or_else(|| source.resolve(), Ok)?;
                let image = source.image(&digest, platform).map_err(|mut error| {
                    if is_pinned && error.kind == ErrorKind::NotFound {
                        let pin =
                            format!("The lockfile pins {digest}. {}", self.reference.advice_on_moving());
                        error.hint =
                            Some(Vec::from_iter([pin].into_iter().chain(error.hint.take())).join("\n"));
                    }
                    error
                })?;
                let root = RootDirectory::Image(Arc::new(ImageFiles::open(source, &image, likely_files)?));
                let mut target = TargetSystem::separate(root, platform.architecture());
                for (name, value) in &image.variables {
                    target = target.with_variable(name, value);
                }
                (target, Some(digest))
            }
            Place::RootDirectory(path) => {
                let path = std::path::absolute(self.directory.join(path))?;
                if !path.exists() {
                    return Err(image::missing_path(&path));
                }
                let target = TargetSystem::in_directory(&path, platform.architecture())?;
                if !["etc", "usr", "var"].iter().any(|name| path.join(name).is_dir()) {
                    return Err(Error::bad_input(format!(
                        "`{}` has no `etc`, `usr` or `var`, and so is no system's root",
                        path.display()
                    ))
                    .hint("For an OCI layout, use `oci:DIR`."));
                }
                (target, None)
            }
        };
        require_glibc_system(&target, platform).map(|()| (target, digest))
    }
}

/// Nothing that is locked could be installed on another system, since `underlay` itself would not run there.
fn require_glibc_system(target: &TargetSystem, platform: &Platform) -> Result {
    let has = |path: &str| -> Result<bool> {
        Ok(target.root.find(&Path::new("/").join(path))?.is_some()
            || target.root.find(&Path::new("/usr").join(path))?.is_some())
    };
    let mut glibc_platforms = Vec::new();
    let mut has_musl = false;
    for (architecture, loader) in GLIBC_LOADERS {
        glibc_platforms.extend(has(loader)?.then(|| Platform::of_processor(architecture)));
        has_musl |= has(&format!("lib/ld-musl-{architecture}.so.1"))?;
    }
    match glibc_platforms.first() {
        Some(other) if !glibc_platforms.contains(platform) => {
            Err(Error::bad_input(format!("Its programs are for {other}, and not for {platform}"))
                .hint("Choose another base, or other platforms with `platforms` or `--platform`."))
        }
        None if has_musl => Err(Error::bad_input("It is built on musl, and Underlay needs glibc")
            .hint("Take a base such as Debian or Ubuntu in place of Alpine.")),
        _ => Ok(()),
    }
}
