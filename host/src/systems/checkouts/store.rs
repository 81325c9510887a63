//! Where records and displaced files are kept: `NAME/record.json` and `NAME/displaced/PATH`.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::contents::Contents;
use super::copies;
use super::record::{FORMAT, Record};
use crate::basics::text;
use crate::os::changes::write_file;
use crate::os::files;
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
            let directory = fs_err::File::open(&self.directory)?.into_file();
            if let Err(TryLockError::WouldBlock) = directory.try_lock() {
                tracing::warn!("Waiting for another install that uses `{}`", self.directory.display());
                directory.lock()?;
            }
            // The one that we waited for may have removed the last checkout, and the directory with it.
            if std::os::unix::fs::MetadataExt::nlink(&directory.metadata()?) > 0 {
                return Ok(StoreLock { _directory: directory });
            }
        }
    }

    /// In order of name.
    pub fn records(&self) -> Result<Vec<Record>> {
        let mut records = Vec::new();
        for folder in files::list(&self.directory).iter().filter(|folder| folder.is_dir()) {
            let path = folder.join("record.json");
            records.extend(read_record(&path).map_err(|error| {
                error
                    .context(format!("Cannot read the record `{}`", path.display()))
                    .hint("Restore it, or remove it and install its checkout again.")
            })?);
        }
        Ok(records)
    }

    pub fn write(&self, record: &Record) -> Result {
        let text = serde_json::to_string_pretty(record)? + "\n";
        write_file(&self.directory.join(&record.name).join("record.json"), text.as_bytes())
    }

    /// Removes a record, and then the copies of what it displaced.
    pub fn forget(&self, name: &str) -> Result {
        files::remove(&self.directory.join(name).join("record.json"))?;
        files::remove(&self.directory.join(name))
    }

    /// Removes what a killed run left of a record that it had not written yet, or had removed already.
    pub fn forget_unrecorded(&self) -> Result {
        let folders = files::list(&self.directory);
        let mut unrecorded = folders.iter().filter(|folder| !folder.join("record.json").exists());
        unrecorded.try_for_each(|folder| files::remove(folder))
    }

    /// Where the checkout `name` keeps the file that was at `path`.
    pub fn displaced_copy(&self, name: &str, path: &Path) -> PathBuf {
        self.directory.join(name).join("displaced").join(path.strip_prefix("/").unwrap_or(path))
    }

    pub fn displaced(&self, name: &str, path: &Path) -> Result<Option<Contents>> {
        let contents = Contents::at(&self.displaced_copy(name, path))?;
        Ok(contents.filter(|contents| *contents != Contents::Directory))
    }

    /// Keeps `file` as what the checkout `name` has displaced from `path`.
    pub fn keep_displaced(&self, name: &str, path: &Path, file: &Path) -> Result {
        let copy = self.displaced_copy(name, path);
        fs_err::create_dir_all(files::parent(&copy))?;
        copies::duplicate(file, &copy).context(|| format!("Cannot keep a copy of `{}`", path.display()))
    }

    /// Removes the copies of files that `record` no longer lists.
    pub fn drop_restored_copies(&self, record: &Record) -> Result {
        let top = self.displaced_copy(&record.name, Path::new("/"));
        for entry in WalkDir::new(&top).contents_first(true).into_iter().flatten() {
            if entry.file_type().is_dir() {
                files::remove_if_empty(entry.path());
            } else if !record.files.contains_key(&Path::new("/").join(entry.path().strip_prefix(&top)?)) {
                files::remove(entry.path())?;
            }
        }
        Ok(())
    }
}

fn read_record(path: &Path) -> Result<Option<Record>> {
    let Some(text) = text::read(path)? else { return Ok(None) };
    let data: serde_json::Value = serde_json::from_str(&text)?;
    if data["format"].as_u64().is_some_and(|format| format > FORMAT.into()) {
        return Err(Error::bad_input("A later release of underlay wrote it").hint("Use that release."));
    }
    let record: Record = serde_json::from_value(data)?;
    if !files::is_plain_name(&record.name) || !files::parent(path).ends_with(&record.name) {
        return Err(Error::bad_input(format!("It is not in a folder called `{}`", record.name)));
    }
    Ok(Some(record))
}
