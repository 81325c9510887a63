//! An OCI layout on the machine: a directory, or a tar archive of one.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Component, Path, PathBuf};
use std::sync::OnceLock;

use super::manifest::{Descriptor, Manifest};
use super::{BlobKind, Digest};
use crate::basics::{limits, words};
use crate::os::archive::{self, Limited};
use crate::transfer::fetch::Fetcher;
use crate::{Context, Error, Result};

const INDEX: &str = "index.json";

pub struct Layout {
    path: PathBuf,
    tag: Option<String>,
    /// For an archive: the same without compression, in which a member can be sought.
    plain_archive: Option<OnceLock<Result<PathBuf>>>,
}

impl Layout {
    pub fn new(path: PathBuf, tag: Option<String>, is_archive: bool) -> Self {
        Self { path, tag, plain_archive: is_archive.then(OnceLock::new) }
    }

    /// The digest of the image that has the tag, or of the only one.
    pub fn digest_of_tag(&self, fetcher: &Fetcher) -> Result<Digest> {
        let (file, own_digest) = self.copy_to_cache(fetcher, INDEX, BlobKind::Manifest.file_name())?.ok_or_else(|| {
            Error::bad_input(format!("`{}` has no `{INDEX}`, and so is no OCI layout", self.path.display())).hint(
                "`skopeo copy` and `podman save --format oci-archive` write one. For a system's own files, use `rootfs:DIR`.",
            )
        })?;
        let index = Manifest::read(&file).context(|| format!("Cannot read its `{INDEX}`"))?;
        let mut entries = index.manifests.unwrap_or_default();
        entries.retain(Descriptor::is_manifest);
        let tags =
            BTreeSet::from_iter(entries.iter().filter_map(|entry| entry.names().next().map(String::from)));
        let known_tags = || match tags.is_empty() {
            true => "It has no tags.".into(),
            false => format!("Its tags are {}.", words::short_quoted_list(&tags)),
        };

        let platforms = BTreeSet::from_iter(
            entries.iter().filter_map(|entry| Some(entry.platform.as_ref()?.to_string())),
        );
        let is_one_image = tags.len() <= 1 && platforms.len() == entries.len();
        let count = entries.len();

        if let Some(tag) = &self.tag {
            entries
                .retain(|entry| entry.names().any(|name| name == tag || name.ends_with(&format!(":{tag}"))));
        }
        match (&entries[..], &self.tag) {
            ([], Some(tag)) => Err(Error::not_found(format!("It has no tag `{tag}`")).hint(known_tags())),
            ([], None) => Err(Error::not_found("It holds no image")),
            ([first, others @ ..], _) if others.iter().all(|other| other.digest == first.digest) => {
                Ok(first.digest.clone())
            }
            // The layout's own index then lists the platforms of one image.
            _ if is_one_image && entries.len() == count => Ok(own_digest),
            _ => Err(Error::bad_input("It holds several images")
                .hint(format!("Choose one by adding `:TAG`. {}", known_tags()))),
        }
    }

    /// Puts a blob in the cache. `None` if the layout lacks it.
    pub fn blob(&self, fetcher: &Fetcher, digest: &Digest, name: &str) -> Result<Option<PathBuf>> {
        if let Some((file, found)) =
            self.copy_to_cache(fetcher, &format!("blobs/sha256/{}", digest.sha256()), name)?
        {
            digest.check(&found).inspect_err(|_| self.discard(fetcher, &found, name))?;
            return Ok(Some(file));
        }
        let index = self.copy_to_cache(fetcher, INDEX, name)?;
        Ok(index.filter(|(_, found)| found == digest).map(|(file, _)| file))
    }

    fn discard(&self, fetcher: &Fetcher, digest: &Digest, name: &str) {
        fetcher.cache.blobs().iter().for_each(|blobs| blobs.discard(digest.sha256(), name));
    }

    fn copy_to_cache(
        &self,
        fetcher: &Fetcher,
        member: &str,
        name: &str,
    ) -> Result<Option<(PathBuf, Digest)>> {
        let keep = |contents: &mut dyn Read| {
            let (file, sha256) =
                fetcher.cache.blobs()?.add(&mut Limited::new(contents, limits::DOWNLOAD_BYTES), name)?;
            Ok(Some((file, Digest::of_sha256(sha256))))
        };
        if !self.path.exists() {
            return Err(missing_path(&self.path));
        }
        let Some(plain_archive) = &self.plain_archive else {
            if !self.path.is_dir() {
                return Err(Error::bad_input(format!("`{}` is not a directory", self.path.display()))
                    .hint("For an archive, use `oci-archive:FILE`."));
            }
            let file = self.path.join(member);
            return if file.is_file() { keep(&mut fs_err::File::open(file)?) } else { Ok(None) };
        };

        let plain = plain_archive.get_or_init(|| self.decompress(fetcher)).clone()?;
        let mut archive = tar::Archive::new(fs_err::File::open(plain)?.into_file());
        let found =
            find_member(&mut archive, member).context(|| format!("Cannot read `{}`", self.path.display()))?;
        found.map_or(Ok(None), |mut entry| keep(&mut entry))
    }

    fn decompress(&self, fetcher: &Fetcher) -> Result<PathBuf> {
        if !self.path.is_file() {
            return Err(Error::bad_input(format!("`{}` is not a file", self.path.display()))
                .hint("For a directory, use `oci:DIR`."));
        }
        if !archive::is_compressed(&self.path)? {
            return Ok(self.path.clone());
        }
        let plain = fetcher.staging_directory()?.join("layout.tar");
        io::copy(&mut archive::open_plain(&self.path, limits::LAYER_BYTES)?, &mut File::create(&plain)?)
            .context(|| format!("Cannot decompress `{}`", self.path.display()))?;
        Ok(plain)
    }
}

fn find_member<'a, R: Read + Seek>(
    archive: &'a mut tar::Archive<R>,
    member: &str,
) -> Result<Option<tar::Entry<'a, R>>> {
    // A layout's names are short enough for plain headers, and other headers could be of any size.
    for entry in archive.entries_with_seek()?.raw(true) {
        let entry = entry?;
        let is_it = entry
            .path()?
            .components()
            .filter(|part| *part != Component::CurDir)
            .eq(Path::new(member).components());
        if is_it && entry.header().entry_type().is_file() {
            return Ok(Some(entry));
        }
    }
    Ok(None)
}

pub fn missing_path(path: &Path) -> Error {
    Error::not_found(format!("`{}` does not exist", path.display()))
        .hint("A base's path starts from the package file.")
}
