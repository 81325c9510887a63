//! Where records and copies are kept: `records/NAME`, `displaced/PATH` and `covered/NAME/PATH`.

use std::collections::HashSet;
use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::copies;
use super::record::{FORMAT, Record};
use crate::basics::text;
use crate::os::changes::write_file;
use crate::os::{files, staged};
use crate::{Context, Error, Result};

pub struct Store {
    directory: PathBuf,
}

/// Keeps other processes from changing installed checkouts until it is dropped.
pub struct StoreLock {
    _directory: File,
}

impl Store {
    pub fn new(directory: &Path) -> Result<Self> {
        Ok(Self { directory: files::without_links(&std::path::absolute(directory)?) })
    }

    pub fn directory(&self) -> &Path {
        &self.directory
    }

    /// Makes the directory and locks it, waiting for whoever has it.
    pub fn lock(&self) -> Result<StoreLock> {
        loop {
            fs_err::create_dir_all(&self.directory)?;
            let directory = files::lock_directory(&self.directory)?;
            // The one that we waited for may have removed the last checkout, and the directory with it.
            if directory.metadata()?.nlink() > 0 {
                return Ok(StoreLock { _directory: directory });
            }
        }
    }

    /// In order of name.
    pub fn records(&self) -> Result<Vec<Record>> {
        let mut records = Vec::new();
        for path in
            files::list(&self.directory.join("records")).iter().filter(|path| !staged::is_staged(path))
        {
            records.extend(read_record(path).map_err(|error| {
                error
                    .context(format!("Cannot read the record `{}`", path.display()))
                    .hint("Restore it, or remove it and install its checkout again.")
            })?);
        }
        Ok(records)
    }

    pub fn write(&self, record: &Record) -> Result {
        let text = serde_json::to_string_pretty(record)? + "\n";
        write_file(&self.directory.join("records").join(&record.name), text.as_bytes())
    }

    pub fn forget(&self, name: &str) -> Result {
        files::remove(&self.directory.join("records").join(name))
    }

    /// Where the displaced file of `path` is kept.
    pub fn displaced(&self, path: &Path) -> KeptCopy {
        KeptCopy { path: files::under(&self.directory.join("displaced"), path) }
    }

    /// Where the checkout `name` keeps its file of `path` while that is covered.
    pub fn covered(&self, name: &str, path: &Path) -> KeptCopy {
        KeptCopy { path: files::under(&self.directory.join("covered").join(name), path) }
    }

    /// Removes the copies that no record calls for, and the directories that are then empty.
    pub fn sweep(&self) -> Result {
        let records = self.records()?;
        let mut wanted = HashSet::new();
        for record in &records {
            for path in record.files.keys() {
                wanted.extend([self.displaced(path).path, self.covered(&record.name, path).path]);
            }
        }
        for top in ["displaced", "covered"] {
            for entry in WalkDir::new(self.directory.join(top)).contents_first(true).into_iter().flatten() {
                if entry.file_type().is_dir() {
                    files::remove_if_empty(entry.path());
                } else if !wanted.contains(entry.path()) {
                    files::remove(entry.path())?;
                }
            }
        }
        files::remove_if_empty(&self.directory.join("records"));
        Ok(())
    }
}

/// A place in the store for a file that has had to make way.
pub struct KeptCopy {
    pub path: PathBuf,
}

impl KeptCopy {
    pub fn exists(&self) -> bool {
        self.path.symlink_metadata().is_ok_and(|metadata| !metadata.is_dir())
    }

    pub fn keep(&self, file: &Path) -> Result {
        fs_err::create_dir_all(files::parent(&self.path))?;
        copies::duplicate(file, &self.path).context(|| format!("Cannot keep a copy of `{}`", file.display()))
    }

    pub fn discard(&self) -> Result {
        if self.exists() { files::remove(&self.path) } else { Ok(()) }
    }
}

fn read_record(path: &Path) -> Result<Option<Record>> {
    let Some(text) = text::read(path)? else { return Ok(None) };
    let data: serde_json::Value = serde_json::from_str(&text)?;
    if data["format"].as_u64().is_some_and(|format| format > FORMAT.into()) {
        return Err(Error::bad_input("A later release of underlay wrote it").hint("Use that release."));
    }
    let record: Record = serde_json::from_value(data)?;
    if path.file_name().is_none_or(|name| *name != *record.name) {
        return Err(Error::bad_input(format!("It is the record of `{}`", record.name)));
    }
    Ok(Some(record))
}
