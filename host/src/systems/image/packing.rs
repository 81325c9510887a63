//! Makes a layer of a system's own files.

use std::collections::HashMap;
use std::fs::Metadata;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use tar::{Builder, EntryType, Header};
use underlay_plugin_api::Time;
use walkdir::WalkDir;

use crate::{Context, Result};

/// The one extended attribute that a program needs in order to work, as `ping` does.
const CAPABILITIES: &str = "security.capability";

/// Writes a tar archive with no time after `latest`, where that does no harm. What is mounted under `root` is left out.
pub fn pack(root: &Path, latest: Time, into: impl Write) -> Result {
    let mut archive = Builder::new(BufWriter::new(into));
    let mut first_names = HashMap::new();
    for entry in WalkDir::new(root).min_depth(1).same_file_system(true).sort_by_file_name() {
        let entry = entry?;
        let file =
            File { path: entry.path(), name: entry.path().strip_prefix(root)?, metadata: entry.metadata()? };
        file.append_to(&mut archive, latest, &mut first_names)
            .context(|| format!("Cannot pack `{}`", file.path.display()))?;
    }
    Ok(archive.into_inner()?.flush()?)
}

struct File<'a> {
    path: &'a Path,
    name: &'a Path,
    metadata: Metadata,
}

impl File<'_> {
    /// `first_names` has the name under which each device and inode went in.
    fn append_to(
        &self,
        archive: &mut Builder<impl Write>,
        latest: Time,
        first_names: &mut HashMap<(u64, u64), PathBuf>,
    ) -> io::Result<()> {
        let Self { path, name, metadata } = self;
        let mut header = Header::new_gnu();
        header.set_metadata(metadata);
        header.set_mode(metadata.mode() & 0o7777);
        // The bytecode of a source is only valid while that has its time.
        let has_bytecode = metadata.is_file() && path.with_file_name("__pycache__").is_dir();
        let latest = if has_bytecode { i64::MAX } else { latest.seconds() };
        header.set_mtime(metadata.mtime().clamp(0, latest) as u64);
        header.set_size(0);
        let kind = metadata.file_type();
        if kind.is_symlink() {
            return archive.append_link(&mut header, name, path.read_link()?);
        }
        if kind.is_dir() || kind.is_fifo() {
            return archive.append_data(&mut header, name, io::empty());
        }
        // The engine supplies devices, and a socket is of no use to another system.
        if !kind.is_file() {
            return Ok(());
        }
        if metadata.nlink() > 1 {
            let first = first_names.entry((metadata.dev(), metadata.ino())).or_insert_with(|| name.into());
            if first != name {
                header.set_entry_type(EntryType::Link);
                return archive.append_link(&mut header, name, first);
            }
        }
        let mut capabilities = [0; 64];
        if let Ok(length) = rustix::fs::lgetxattr(*path, CAPABILITIES, &mut capabilities) {
            archive.append_pax_extensions([(
                &*format!("SCHILY.xattr.{CAPABILITIES}"),
                &capabilities[..length],
            )])?;
        }
        header.set_size(metadata.len());
        archive.append_data(&mut header, name, std::fs::File::open(path)?)
    }
}
