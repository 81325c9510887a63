//! Commands, downloads and files: the only code with side effects on the target.

mod archive;
pub mod command;
mod dry_run;
pub mod files;
pub mod http;
pub mod interrupt;
mod mirror;
pub mod progress;
mod redact;
mod scratch;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub use dry_run::{Action, DryRun};
pub use mirror::Mirror;
pub use redact::redact;
use underlay_plugin_api::{Command, Download, FileChange, Target};

use self::http::Http;
use self::scratch::Scratch;
use crate::{Context, Error, Result};

/// The machine being installed to. In a dry run, each change is reported and not made.
pub struct Machine {
    target: Target,
    mirrors: Vec<Mirror>,
    dry_run: Option<DryRun>,
    /// The notes that a dry run would have kept on disk.
    imaginary_notes: Mutex<HashMap<PathBuf, String>>,
    scratch: Scratch,
    pub http: Http,
}

impl Machine {
    pub fn new(prefix: Option<&Path>, mirrors: Vec<Mirror>, dry_run: Option<DryRun>) -> Result<Self> {
        let mut target = Target::default();
        target.prefix = prefix.map(std::path::absolute).transpose()?;
        if target.prefix.as_ref().is_some_and(|prefix| prefix.to_str().is_none()) {
            return Err(Error::new("`--prefix` must be a UTF-8 path"));
        }
        target.architecture = std::env::consts::ARCH.into();
        target.is_root = rustix::process::geteuid().is_root();
        target.is_dry_run = dry_run.is_some();
        target.has_mirrors = !mirrors.is_empty();
        Ok(Self {
            target,
            mirrors,
            dry_run,
            imaginary_notes: Mutex::default(),
            scratch: Scratch::default(),
            http: Http::from_environment()?,
        })
    }

    pub fn target(&self) -> &Target {
        &self.target
    }

    pub fn mirrored(&self, url: &str) -> String {
        mirror::rewrite(&self.mirrors, url)
    }

    /// Reports the action in a dry run, and says whether this is one.
    fn only_report(&self, action: impl FnOnce() -> Action) -> bool {
        self.dry_run.as_ref().map(|report| report(action())).is_some()
    }

    pub fn run(&self, command: &Command) -> Result {
        if self.only_report(|| Action::run(command)) { Ok(()) } else { command::run(command) }
    }

    pub fn download(&self, download: &Download) -> Result<PathBuf> {
        let url = self.mirrored(&download.url);
        let path = self.temp_directory(None)?.join(http::file_name(&download.url));
        if !self.only_report(|| Action::Download { url: url.clone(), path: path.clone() }) {
            self.http.download(&url, &path, download.sha256.as_deref())?;
        }
        Ok(path)
    }

    pub fn change(&self, path: &Path, change: &FileChange) -> Result {
        if self.only_report(|| Action::change(path, change)) { Ok(()) } else { files::apply(path, change) }
    }

    /// Writes `path` by way of a temporary file in `staging`, on the same file system.
    pub fn write_via(&self, staging: &Path, path: &Path, contents: &str) -> Result {
        if self.only_report(|| Action::Write { path: path.into(), contents: contents.into() }) {
            return Ok(());
        }
        files::replace_via(staging, path, None, &mut contents.as_bytes())
    }

    /// Keeps a note of our own that must survive a crash. A dry run keeps it in memory, unreported.
    pub fn remember(&self, path: &Path, note: &str) -> Result {
        if self.target.is_dry_run {
            locked(&self.imaginary_notes).insert(path.into(), note.into());
            return Ok(());
        }
        files::write(path, note.as_bytes())
    }

    pub fn recall(&self, path: &Path) -> Result<Option<String>> {
        let imaginary = locked(&self.imaginary_notes).get(path).cloned();
        imaginary.map_or_else(|| crate::text::read(path), |note| Ok(Some(note)))
    }

    pub fn forget(&self, path: &Path) -> Result {
        locked(&self.imaginary_notes).remove(path);
        if self.target.is_dry_run { Ok(()) } else { files::remove(path) }
    }

    pub fn temp_file(&self, name: &str, contents: &str) -> Result<PathBuf> {
        if !files::is_plain_name(name) {
            return Err(Error::new(format!("`{name}` cannot name a temporary file")));
        }
        let path = self.temp_directory(None)?.join(name);
        if !self.only_report(|| Action::Write { path: path.clone(), contents: contents.into() }) {
            fs_err::write(&path, contents)?;
        }
        Ok(path)
    }

    pub fn temp_directory(&self, owner: Option<(u32, u32)>) -> Result<PathBuf> {
        if self.target.is_dry_run {
            Ok(self.scratch.imaginary_directory())
        } else {
            self.real_temp_directory(owner)
        }
    }

    /// A temporary directory that exists in a dry run too, for work that the dry run itself needs.
    pub fn real_temp_directory(&self, owner: Option<(u32, u32)>) -> Result<PathBuf> {
        self.scratch.directory(owner).context(|| "Cannot make a temporary directory")
    }
}

/// Locks a mutex whose data stays valid even if a thread panicked while holding it.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
