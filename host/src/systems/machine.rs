//! The machine that runs underlay: it has the cache, the network and the temporary files, and makes every change.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use underlay_plugin_api::resolve::Artifact;
use underlay_plugin_api::{Command, Download, FileChange, Target};

use crate::basics::sync::locked;
use crate::basics::{text, urls};
use crate::os::changes::{self, Durability, write_file};
use crate::os::scratch::Scratch;
use crate::os::{command, files};
use crate::systems::dry_run::{Action, DryRun};
use crate::systems::journal::Journal;
use crate::systems::target::TargetSystem;
use crate::transfer::cache::Location;
use crate::transfer::fetch::{Fetcher, LeftOut, Network};
use crate::{Context, Error, Result};

/// The machine, at work for one target. In a dry run, each change is reported and not made.
pub struct Machine {
    pub(crate) target_system: TargetSystem,
    /// What plugins are told about the target and this run.
    target: Target,
    dry_run: Option<DryRun>,
    /// The notes that a dry run would have kept on disk.
    imaginary_notes: Mutex<HashMap<PathBuf, String>>,
    pub fetcher: Fetcher,
    scratch: Arc<Scratch>,
    pub(crate) journal: Mutex<Journal>,
}

/// What the user has said about the machine.
pub struct MachineSettings {
    pub network: Network,
    pub cache_directory: Option<PathBuf>,
    /// Without this, the cache is only read.
    pub may_fill_cache: bool,
    pub prefix: Option<PathBuf>,
    pub left_out: LeftOut,
}

impl Machine {
    pub(crate) fn open(
        settings: MachineSettings,
        target_system: TargetSystem,
        dry_run: Option<DryRun>,
    ) -> Result<Self> {
        let MachineSettings { network, cache_directory, may_fill_cache, prefix, left_out } = settings;
        let mut target = Target::default();
        target.prefix = prefix.map(std::path::absolute).transpose()?;
        if target.prefix.iter().chain(&cache_directory).any(|path| path.to_str().is_none()) {
            return Err(Error::bad_input("`--prefix` and `--cache-dir` must be UTF-8 paths"));
        }
        target.architecture = target_system.architecture.clone();
        target.is_separate = target_system.is_separate();
        target.is_root = rustix::process::geteuid().is_root();
        target.is_dry_run = dry_run.is_some();
        target.has_mirrors = !network.mirrors.is_empty();
        target.is_offline = network.is_offline;
        target.keeps_cache = !target.is_dry_run
            && may_fill_cache
            && cache_directory.as_deref().is_some_and(files::can_write_in);

        let scratch = Arc::<Scratch>::default();
        let location = Location { directory: cache_directory, is_writable: target.keeps_cache };
        let fetcher = Fetcher::open(network, location, left_out, scratch.clone())?;
        Ok(Self {
            target_system,
            target,
            dry_run,
            imaginary_notes: Mutex::default(),
            fetcher,
            scratch,
            journal: Mutex::new(Journal::new()),
        })
    }

    /// The same machine, at work for a base image. That may set a prefix of its own.
    pub(crate) fn for_base(&self, target_system: TargetSystem) -> Result<Self> {
        let mut target = self.target.clone();
        target.architecture.clone_from(&target_system.architecture);
        target.is_separate = true;
        target.prefix = target.prefix.or_else(|| target_system.path_in_variable("UNDERLAY_PREFIX"));
        self.sibling(target_system, target)
    }

    /// The same machine outside a dry run, for work that changes nothing and needs its downloads to be real.
    pub(crate) fn for_resolving(&self) -> Result<Self> {
        let mut target = self.target.clone();
        target.is_dry_run = false;
        self.sibling(TargetSystem::this_machine(), target)
    }

    /// The same machine with another prefix.
    pub(crate) fn with_prefix(&self, prefix: PathBuf) -> Result<Self> {
        let mut target = self.target.clone();
        target.prefix = Some(prefix);
        self.sibling(TargetSystem::this_machine(), target)
    }

    fn sibling(&self, target_system: TargetSystem, target: Target) -> Result<Self> {
        Ok(Self {
            target_system,
            target,
            dry_run: None,
            imaginary_notes: Mutex::default(),
            fetcher: self.fetcher.sibling()?,
            scratch: self.scratch.clone(),
            journal: Mutex::new(Journal::new()),
        })
    }

    pub fn target(&self) -> &Target {
        &self.target
    }

    pub fn mirrored(&self, url: &str) -> String {
        self.fetcher.addresses.mirrored(url)
    }

    /// Whether `path` is in a temporary directory or in the cache, and so no part of the target.
    pub fn is_own(&self, path: &Path) -> bool {
        !path.components().any(|part| part == std::path::Component::ParentDir)
            && (self.scratch.contains(path) || self.fetcher.cache.has_lent(path))
    }

    /// The directories that hold this process's temporary files.
    pub(crate) fn temporary_roots(&self) -> Vec<PathBuf> {
        self.scratch.roots()
    }

    /// Reports the action in a dry run, and says whether this is one.
    pub(crate) fn only_report(&self, action: impl FnOnce() -> Action) -> bool {
        self.dry_run.as_ref().map(|report| report(action())).is_some()
    }

    pub fn run(&self, command: &Command) -> Result {
        if self.only_report(|| Action::run(command)) { Ok(()) } else { command::run(command) }
    }

    pub fn download(&self, download: &Download) -> Result<PathBuf> {
        let url = self.mirrored(&download.url);
        let path = self.temp_directory(None)?.join(urls::file_name(&download.url));
        if !self.only_report(|| Action::Download { url: url.clone(), path: path.clone() }) {
            self.fetcher.http.download(&url, &path, download.sha256.as_deref())?;
        }
        Ok(path)
    }

    /// Checked copies of locked artifacts.
    pub fn artifacts(&self, artifacts: &[Artifact]) -> Result<Vec<PathBuf>> {
        if !self.target.is_dry_run {
            return self.fetcher.artifacts(artifacts);
        }
        artifacts.iter().map(|artifact| self.download(&Download::new(&artifact.url, None))).collect()
    }

    pub fn change(&self, path: &Path, change: &FileChange) -> Result {
        if self.only_report(|| Action::change(path, change)) {
            return Ok(());
        }
        let durability = if self.scratch.contains(path) { Durability::Scratch } else { Durability::Lasting };
        changes::apply(path, change, durability)
    }

    /// Writes `path` by way of a temporary file in `staging`, on the same file system.
    pub fn write_via(&self, staging: &Path, path: &Path, contents: &str) -> Result {
        if self.only_report(|| Action::Write { path: path.into(), contents: contents.into() }) {
            return Ok(());
        }
        changes::replace_via(staging, path, None, &mut contents.as_bytes(), Durability::Lasting)
    }

    /// Keeps a note of our own that must survive a crash. A dry run keeps it in memory, unreported.
    pub fn remember(&self, path: &Path, note: &str) -> Result {
        if self.target.is_dry_run {
            locked(&self.imaginary_notes).insert(path.into(), note.into());
            return Ok(());
        }
        write_file(path, note.as_bytes())
    }

    pub fn recall(&self, path: &Path) -> Result<Option<String>> {
        let imaginary = locked(&self.imaginary_notes).get(path).cloned();
        imaginary.map_or_else(|| text::read(path), |note| Ok(Some(note)))
    }

    pub fn forget(&self, path: &Path) -> Result {
        locked(&self.imaginary_notes).remove(path);
        if self.target.is_dry_run { Ok(()) } else { files::remove(path) }
    }

    pub fn temp_file(&self, name: &str, contents: &str) -> Result<PathBuf> {
        if !files::is_plain_name(name) {
            return Err(Error::bad_input(format!("`{name}` cannot name a temporary file")));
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

    /// A temporary directory whose path depends on `name` alone.
    pub(crate) fn build_directory(&self, name: &str) -> Result<PathBuf> {
        if self.target.is_dry_run {
            return Ok(self.scratch.imaginary_directory());
        }
        self.scratch.fixed_directory(name).context(|| "Cannot make a temporary directory")
    }

    /// A temporary directory that exists in a dry run too, for work that the dry run itself needs.
    pub fn real_temp_directory(&self, owner: Option<(u32, u32)>) -> Result<PathBuf> {
        self.scratch.directory(owner).context(|| "Cannot make a temporary directory")
    }
}
