//! The list of an image's files. It is an SQLite database, so that it takes little memory and no time to open.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

use rusqlite::{Connection, OpenFlags, OptionalExtension, Row, params};

use crate::Result;
use crate::basics::limits;
use crate::systems::links::{self, Step};

const PAGE_BYTES: u64 = 4096;
const COLUMNS: &str = "kind, number, source_layer, destination, mode, is_roots, bytes, layer";

/// What the entries of a directory are filed under. Once nothing has that number, they are gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DirectoryId(pub i64);

/// Where a file's bytes are: at this position among the entries of this layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Contents {
    pub layer: u32,
    pub position: u32,
}

#[derive(Clone, Debug)]
pub enum Kind {
    Directory(DirectoryId),
    File(Contents),
    Link(PathBuf),
    /// A device or a pipe.
    Special,
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub kind: Kind,
    pub mode: u32,
    /// Whether its user and its group are root's.
    pub is_roots: bool,
    pub bytes: u64,
    /// The last layer that has it, or has something below it.
    pub layer: u32,
}

impl Entry {
    /// A directory that a layer has things in, and does not list.
    pub fn implied_directory(id: DirectoryId, layer: u32) -> Self {
        Self { kind: Kind::Directory(id), mode: 0o755, is_roots: true, bytes: 0, layer }
    }

    pub fn is_directory(&self) -> bool {
        matches!(self.kind, Kind::Directory(_))
    }

    pub fn into_step(self) -> Step<Self> {
        match self.kind {
            Kind::Link(destination) => Step::Link(destination),
            Kind::Directory(_) => Step::Directory(self),
            Kind::File(_) | Kind::Special => Step::File(self),
        }
    }

    fn read(row: &Row) -> rusqlite::Result<Self> {
        let kind = match row.get_ref("kind")?.as_str()? {
            "d" => Kind::Directory(DirectoryId(row.get("number")?)),
            "f" => Kind::File(Contents { layer: row.get("source_layer")?, position: row.get("number")? }),
            "l" => Kind::Link(OsString::from_vec(row.get("destination")?).into()),
            _ => Kind::Special,
        };
        let bytes = row.get::<_, i64>("bytes")?.cast_unsigned();
        Ok(Self {
            kind,
            mode: row.get("mode")?,
            is_roots: row.get("is_roots")?,
            bytes,
            layer: row.get("layer")?,
        })
    }
}

pub struct Tree(Connection);

impl Tree {
    pub const TOP: DirectoryId = DirectoryId(0);

    /// An empty tree, which is whole only after [`finish`](Self::finish).
    pub fn create(file: &Path) -> Result<Self> {
        let database = Connection::open(file)?;
        database.pragma_update(
            None,
            "max_page_count",
            (limits::KEPT_OF_IMAGE_BYTES / PAGE_BYTES).cast_signed(),
        )?;
        database.execute_batch(&format!(
            "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
             CREATE TABLE entries (parent INTEGER, name BLOB, {COLUMNS}, PRIMARY KEY (parent, name)) WITHOUT ROWID;
             BEGIN"
        ))?;
        Ok(Self(database))
    }

    pub fn finish(self) -> Result {
        Ok(self.0.execute_batch("COMMIT")?)
    }

    pub fn open(file: &Path) -> Result<Self> {
        Ok(Self(Connection::open_with_flags(file, OpenFlags::SQLITE_OPEN_READ_ONLY)?))
    }

    /// The real path and the entry that `path` leads to. `step` looks one name up.
    pub fn follow_with(
        path: &Path,
        mut step: impl FnMut(DirectoryId, &OsStr) -> Result<Option<Entry>>,
    ) -> Result<Option<(PathBuf, Entry)>> {
        links::follow(Entry::implied_directory(Self::TOP, 0), path, |directory, name| {
            let Kind::Directory(id) = directory.kind else { return Ok(Step::Absent) };
            Ok(step(id, name)?.map_or(Step::Absent, Entry::into_step))
        })
    }

    pub fn follow(&self, path: &Path) -> Result<Option<(PathBuf, Entry)>> {
        Self::follow_with(path, |directory, name| self.get(directory, name))
    }

    /// The directory that `path` leads to.
    pub fn directory(&self, path: &Path) -> Result<Option<DirectoryId>> {
        Ok(match self.follow(path)? {
            Some((_, Entry { kind: Kind::Directory(id), .. })) => Some(id),
            _ => None,
        })
    }

    pub fn get(&self, directory: DirectoryId, name: &OsStr) -> Result<Option<Entry>> {
        let mut select = self.0.prepare_cached("SELECT * FROM entries WHERE parent = ? AND name = ?")?;
        Ok(select.query_row((directory.0, name.as_bytes()), Entry::read).optional()?)
    }

    /// In order.
    pub fn names_in(&self, directory: DirectoryId) -> Result<Vec<OsString>> {
        let mut select = self.0.prepare_cached("SELECT name FROM entries WHERE parent = ? ORDER BY name")?;
        let names = select.query_map([directory.0], |row| row.get(0).map(OsString::from_vec))?;
        Ok(names.collect::<Result<_, _>>()?)
    }

    pub fn put(&self, directory: DirectoryId, name: &OsStr, entry: &Entry) -> Result {
        let (kind, number, source_layer, destination) = match &entry.kind {
            Kind::Directory(id) => ("d", id.0, 0, None),
            Kind::File(contents) => ("f", contents.position.into(), contents.layer, None),
            Kind::Link(destination) => ("l", 0, 0, Some(destination.as_os_str().as_bytes())),
            Kind::Special => ("s", 0, 0, None),
        };
        let Entry { mode, is_roots, bytes, layer, .. } = *entry;
        self.0.prepare_cached("REPLACE INTO entries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")?.execute(
            params![
                directory.0,
                name.as_bytes(),
                kind,
                number,
                source_layer,
                destination,
                mode,
                is_roots,
                bytes.cast_signed(),
                layer
            ],
        )?;
        Ok(())
    }

    pub fn remove(&self, directory: DirectoryId, name: &OsStr) -> Result {
        let mut delete = self.0.prepare_cached("DELETE FROM entries WHERE parent = ? AND name = ?")?;
        Ok(delete.execute((directory.0, name.as_bytes())).map(drop)?)
    }

    /// Removes all that the layers below `layer` have in a directory, at any depth.
    pub fn clear_below(&self, directory: DirectoryId, layer: u32) -> Result {
        let mut delete = self.0.prepare_cached("DELETE FROM entries WHERE parent = ? AND layer < ?")?;
        let mut select =
            self.0.prepare_cached("SELECT number FROM entries WHERE parent = ? AND kind = 'd'")?;
        let mut pending = vec![directory.0];
        while let Some(next) = pending.pop() {
            delete.execute((next, layer))?;
            for inner in select.query_map([next], |row| row.get(0))? {
                pending.push(inner?);
            }
        }
        Ok(())
    }
}
