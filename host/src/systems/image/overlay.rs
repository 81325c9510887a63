//! Lays one layer after another over a tree, as the OCI image specification has it.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Component, Path, PathBuf};

use super::layer::{Member, MemberKind};
use super::tree::{Contents, DirectoryId, Entry, Kind, Tree};
use crate::basics::limits;
use crate::{Error, Result};

/// With a name after it, it hides what the lower layers have under that name.
const WHITEOUT: &[u8] = b".wh.";
/// It hides all that the lower layers have in its directory.
const OPAQUE: &str = ".wh..wh..opq";

pub struct Overlay<'a> {
    tree: &'a Tree,
    layer: u32,
    entries_so_far: u64,
    last_directory_id: i64,
    /// The directory of the last entry, where the next most likely is too.
    last_parent: Option<Parent>,
}

#[derive(Clone)]
struct Parent {
    as_written: PathBuf,
    id: DirectoryId,
    /// How far it really is below the root.
    depth: usize,
}

impl<'a> Overlay<'a> {
    pub fn new(tree: &'a Tree) -> Self {
        Self { tree, layer: 0, entries_so_far: 0, last_directory_id: Tree::TOP.0, last_parent: None }
    }

    pub fn start_layer(&mut self, layer: u32) {
        self.layer = layer;
        self.last_parent = None;
    }

    pub fn apply(&mut self, member: &Member) -> Result {
        self.count_entry()?;
        let (Some(directory), Some(name)) = (member.path.parent(), member.path.file_name()) else {
            return Ok(());
        };
        if let Some(hidden) = name.as_bytes().strip_prefix(WHITEOUT) {
            self.last_parent = None;
            return self.white_out(directory, (name != OPAQUE).then(|| OsStr::from_bytes(hidden)));
        }

        let parent = self.parent(directory)?;
        let replaced = self.tree.get(parent.id, name)?;
        let Member { mode, owner, bytes, position, .. } = *member;
        let is_roots = owner == (0, 0);
        let layer = self.layer;
        let of_kind = |kind| Entry { kind, mode, is_roots, bytes, layer };
        let entry = match (&member.kind, &replaced) {
            (MemberKind::Directory, Some(old)) if old.is_directory() => of_kind(old.kind.clone()),
            (MemberKind::Directory, _) => of_kind(Kind::Directory(self.new_directory_id())),
            (MemberKind::File, _) => of_kind(Kind::File(Contents { layer, position })),
            (MemberKind::Link(destination), _) => of_kind(Kind::Link(destination.clone())),
            (MemberKind::HardLink(other), _) => Entry { layer, ..self.linked_entry(other)? },
            (MemberKind::Special, _) => of_kind(Kind::Special),
        };
        if let Kind::Link(destination) = &entry.kind
            && climbs_out(parent.depth, destination)
        {
            return Err(Error::bad_input(format!(
                "it is a link to `{}`, which leads out of the root",
                destination.display()
            )));
        }
        self.tree.put(parent.id, name, &entry)?;
        // The way to the parent may have led through what was replaced.
        self.last_parent = replaced.is_none().then_some(parent);
        Ok(())
    }

    fn count_entry(&mut self) -> Result {
        self.entries_so_far += 1;
        if self.entries_so_far > limits::IMAGE_ENTRIES {
            return Err(Error::bad_input(format!(
                "the image has more than the limit of {} entries",
                limits::IMAGE_ENTRIES
            )));
        }
        Ok(())
    }

    fn new_directory_id(&mut self) -> DirectoryId {
        self.last_directory_id += 1;
        DirectoryId(self.last_directory_id)
    }

    /// Makes the directories that are missing on the way, and marks the others as this layer's too.
    fn parent(&mut self, path: &Path) -> Result<Parent> {
        if let Some(last) = self.last_parent.take().filter(|last| last.as_written == path) {
            return Ok(last);
        }
        let found = Tree::follow_with(path, |directory, name| {
            let entry = match self.tree.get(directory, name)? {
                Some(link @ Entry { kind: Kind::Link(_), .. }) => return Ok(Some(link)),
                Some(entry) if entry.is_directory() && entry.layer == self.layer => return Ok(Some(entry)),
                Some(entry) if entry.is_directory() => Entry { layer: self.layer, ..entry },
                _ => {
                    self.count_entry()?;
                    Entry::implied_directory(self.new_directory_id(), self.layer)
                }
            };
            self.tree.put(directory, name, &entry).map(|()| Some(entry))
        })?;
        let Some((real_path, Entry { kind: Kind::Directory(id), .. })) = found else {
            return Err(Error::bad_input("it is in something that is no directory"));
        };
        Ok(Parent { as_written: path.into(), id, depth: real_path.components().count() - 1 })
    }

    /// Hides one name of the lower layers, or with `None` all. What this layer has stays, wherever it comes in the archive.
    fn white_out(&self, path: &Path, name: Option<&OsStr>) -> Result {
        // Some builders hide each entry of a directory that they have replaced with a link.
        let is_new_link = |entry: &Entry| matches!(entry.kind, Kind::Link(_)) && entry.layer == self.layer;
        let found = Tree::follow_with(path, |directory, name| {
            Ok(self.tree.get(directory, name)?.filter(|entry| !is_new_link(entry)))
        })?;
        let Some((_, Entry { kind: Kind::Directory(directory), .. })) = found else { return Ok(()) };
        let Some(name) = name else { return self.tree.clear_below(directory, self.layer) };
        match self.tree.get(directory, name)? {
            Some(entry) if entry.layer < self.layer => self.tree.remove(directory, name),
            Some(Entry { kind: Kind::Directory(id), .. }) => self.tree.clear_below(id, self.layer),
            _ => Ok(()),
        }
    }

    fn linked_entry(&self, path: &Path) -> Result<Entry> {
        let directory = self.tree.directory(path.parent().unwrap_or(path))?;
        let found = directory.zip(path.file_name()).map(|(directory, name)| self.tree.get(directory, name));
        found.transpose()?.flatten().filter(|entry| !entry.is_directory()).ok_or_else(|| {
            Error::bad_input(format!(
                "it is a hard link to `{}`, which is no file of the image",
                path.display()
            ))
        })
    }
}

/// Whether a link in a directory of this depth goes above the root. An absolute one starts at the image's own.
fn climbs_out(mut depth: usize, destination: &Path) -> bool {
    for part in destination.components() {
        match part {
            Component::RootDir => depth = 0,
            Component::ParentDir if depth == 0 => return true,
            Component::ParentDir => depth -= 1,
            Component::Normal(_) => depth += 1,
            _ => {}
        }
    }
    false
}
