//! The files of a container image, read without unpacking it.
//!
//! One pass through the layers makes a list of all their entries, and keeps the files that are likely to be
//! read. Any other is taken out of its layer when it is asked for. The cache names each by its hash, so
//! no name, link or mode of an image ever reaches the disk.

pub mod difference;
mod layer;
mod overlay;
pub mod packing;
#[cfg(test)]
mod tests;
mod tree;

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

pub use tree::{Entry, Kind};
use wildmatch::WildMatch;

use self::layer::{Member, MemberKind};
use self::overlay::Overlay;
use self::tree::{Contents, Tree};
use crate::basics::limits;
use crate::basics::sync::locked;
use crate::os::archive;
use crate::transfer::image::{Descriptor, Image, Source};
use crate::{Context, Error, Result};

const TREE_FILE: &str = "files.sqlite";
/// The least that a file takes on the disk, with the cache's folder for it.
const LEAST_FILE_BYTES: u64 = 8 << 10;
/// A larger file is only taken when it is asked for.
const LARGEST_LIKELY_FILE: u64 = 64 << 20;
const LARGEST_NEIGHBOUR: u64 = 256 << 10;

pub struct ImageFiles {
    tree: Mutex<Tree>,
    layers: Layers,
    /// Held during a pass through a layer, which may bring what another thread is about to ask for.
    extracting: Mutex<()>,
}

struct Layers {
    source: Source,
    all: Vec<Descriptor>,
}

impl ImageFiles {
    /// `likely_files` gives patterns of paths. It is only called if the cache lacks the image.
    pub fn open(
        source: Source,
        image: &Image,
        likely_files: impl FnOnce() -> Result<Vec<String>>,
    ) -> Result<Self> {
        let layers = Layers { source, all: image.layers.clone() };
        let list = |directory: &Path| {
            fs_err::create_dir_all(directory)?;
            layers.list_into(Tree::create(&directory.join(TREE_FILE))?, &likely_files()?)
        };
        let directory = layers.source.fetcher.cache.tree(&format!("image-1:{}", image.digest), list)?;
        Ok(Self {
            tree: Tree::open(&directory.join(TREE_FILE))?.into(),
            layers,
            extracting: Mutex::default(),
        })
    }

    pub fn find(&self, path: &Path) -> Result<Option<(PathBuf, Entry)>> {
        locked(&self.tree).follow(path)
    }

    pub fn is_link(&self, directory: &Path, name: &OsStr) -> Result<bool> {
        let tree = locked(&self.tree);
        let Some(directory) = tree.directory(directory)? else { return Ok(false) };
        Ok(tree.get(directory, name)?.is_some_and(|entry| matches!(entry.kind, Kind::Link(_))))
    }

    pub fn names_in(&self, directory: &Path) -> Result<Vec<OsString>> {
        let tree = locked(&self.tree);
        tree.directory(directory)?.map_or(Ok(Vec::new()), |directory| tree.names_in(directory))
    }

    /// A regular file's copy in the cache.
    pub fn copy_of(&self, path: &Path) -> Result<Option<PathBuf>> {
        let Some((real_path, Entry { kind: Kind::File(contents), .. })) = self.find(path)? else {
            return Ok(None);
        };
        let _turn = locked(&self.extracting);
        match self.layers.source.fetcher.cache.stored(&self.layers.key(contents))? {
            Some(copy) => Ok(Some(copy)),
            None => {
                let copy = self.layers.extract(contents, &real_path);
                copy.map(Some).context(|| format!("Cannot take `{}` out of the base image", path.display()))
            }
        }
    }
}

impl Layers {
    fn list_into(&self, tree: Tree, likely_files: &[String]) -> Result {
        let patterns = Vec::from_iter(likely_files.iter().map(|pattern| WildMatch::new(pattern)));
        let is_likely = |member: &Member| {
            let path = member.path.to_string_lossy();
            member.bytes <= LARGEST_LIKELY_FILE && patterns.iter().any(|pattern| pattern.matches(&path))
        };
        let mut overlay = Overlay::new(&tree);
        let mut room = limits::KEPT_OF_IMAGE_BYTES;
        for (layer, file) in (0..).zip(self.source.layers(&self.all)?) {
            overlay.start_layer(layer);
            let read = layer::for_each_member(&file, |member| {
                overlay.apply(&member)?;
                if matches!(member.kind, MemberKind::File)
                    && is_likely(&member)
                    && has_room(&mut room, &member)
                {
                    self.keep(layer, member)?;
                }
                Ok(())
            });
            read.context(|| format!("Cannot use its layer {}", self.all[layer as usize].digest))?;
        }
        tree.finish()
    }

    /// Whoever reads one file tends to read its namesakes or its neighbours next, so the small ones come along.
    fn extract(&self, wanted: Contents, path: &Path) -> Result<PathBuf> {
        tracing::debug!("Going through a layer for `{}`", path.display());
        let descriptor = self.all.get(wanted.layer as usize).ok_or_else(damaged_list)?;
        let file = self.source.layers(std::slice::from_ref(descriptor))?.remove(0);
        let is_near = |other: &Path| other.file_name() == path.file_name() || other.parent() == path.parent();
        let mut room = limits::KEPT_OF_IMAGE_BYTES / 16;
        let mut copy = None;
        layer::for_each_member(&file, |member| {
            if member.position == wanted.position {
                if member.bytes > limits::UNPACKED_BYTES {
                    return Err(archive::too_large(limits::UNPACKED_BYTES).into());
                }
                copy = Some(self.keep(wanted.layer, member)?);
            } else if matches!(member.kind, MemberKind::File)
                && member.bytes <= LARGEST_NEIGHBOUR
                && is_near(&member.path)
                && has_room(&mut room, &member)
            {
                self.keep(wanted.layer, member)?;
            }
            Ok(())
        })?;
        copy.ok_or_else(damaged_list)
    }

    fn keep(&self, layer: u32, mut member: Member) -> Result<PathBuf> {
        let key = self.key(Contents { layer, position: member.position });
        self.source.fetcher.cache.store_contents(&key, "of-an-image", &mut member.contents)
    }

    fn key(&self, Contents { layer, position }: Contents) -> String {
        let digest = self.all.get(layer as usize).map(|layer| layer.digest.to_string());
        format!("layer:{}:{position}", digest.unwrap_or_default())
    }
}

/// Takes a file's size from `room`, if there is that much.
fn has_room(room: &mut u64, member: &Member) -> bool {
    let left = room.checked_sub(member.bytes.max(LEAST_FILE_BYTES));
    *room = left.unwrap_or(*room);
    left.is_some()
}

fn damaged_list() -> Error {
    Error::new("The cache's list of the image's files is damaged").hint("Run `underlay cache clear`.")
}

impl fmt::Debug for ImageFiles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ImageFiles").field("layers", &self.layers.all).finish_non_exhaustive()
    }
}
