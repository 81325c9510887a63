//! The services that a host gives to a plugin.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::protocol::{LogLevel, ServiceCall, Services, decode, encode};
use crate::resolve::Fact;
use crate::{Access, Command, Download, Error, FileChange, Output, Result, Time};

/// The system that packages are for, and how they are installed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Target {
    /// The absolute `--prefix`. With one, nothing outside it may change.
    pub prefix: Option<PathBuf>,
    /// The processor, as `uname -m` names it: `x86_64` or `aarch64`.
    pub architecture: String,
    /// Whether the host runs as root.
    pub is_root: bool,
    /// Whether changes are only printed. What an earlier command would have made is then absent.
    pub is_dry_run: bool,
    /// Whether any `--mirror` is set.
    pub has_mirrors: bool,
    /// Whether `--offline` forbids the network, to the plugin's commands too.
    pub is_offline: bool,
    /// Whether the cache outlives this process, so that storing something can pay.
    pub keeps_cache: bool,
    /// Whether this is `install --locked`.
    pub is_locked: bool,
    /// The directory that relative paths in the package file start from.
    pub base_directory: PathBuf,
    /// Whether it is another system than the machine. Its programs cannot be run then, and all that
    /// is known of it comes from [`Host::on_target`].
    pub is_separate: bool,
    /// Whether `--no-snapshots` forbids asking a snapshot service. Since API 1.3.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub forbids_snapshots: bool,
    /// The time of `SOURCE_DATE_EPOCH`, in a locked install. With one, the same lockfile has to give the
    /// same files: write this time in place of the clock's. The host sees to the files' own times. Since API 1.6.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source_date: Option<Time>,
}

impl Target {
    /// `system` in a system-wide install, and `under_prefix` joined to the prefix otherwise.
    pub fn path(&self, system: impl AsRef<Path>, under_prefix: impl AsRef<Path>) -> PathBuf {
        match &self.prefix {
            Some(prefix) => prefix.join(under_prefix),
            None => system.as_ref().into(),
        }
    }

    /// Whether its processor is another than the machine's. Since API 1.5.
    pub fn is_foreign(&self) -> bool {
        self.is_separate && self.architecture != std::env::consts::ARCH
    }

    /// The directory of a cell's environment.
    pub fn cell(&self, name: &str) -> PathBuf {
        self.path("/opt/underlay/cells", "cells").join(name)
    }

    /// Fails unless `work` can change the system. A dry run always can.
    pub fn require_root(&self, work: &str) -> Result {
        if self.is_root || self.is_dry_run {
            return Ok(());
        }
        Err(Error::new(format!("{work} needs root"))
            .hint("Run it as root, or use `--dry-run` to see what it would do."))
    }
}

/// Everything that a plugin can do.
///
/// In a dry run the host prints commands, downloads and changes, and does none of them. Queries,
/// reads and look-ups still happen.
pub struct Host<'a> {
    services: &'a dyn Services,
}

impl<'a> Host<'a> {
    /// A host that sends its calls to `services`.
    pub fn new(services: &'a dyn Services) -> Self {
        Self { services }
    }

    pub(crate) fn call<T: DeserializeOwned>(&self, call: ServiceCall) -> Result<T> {
        decode(self.services.serve(call)?)
    }

    /// The system that packages are for.
    pub fn target(&self) -> Result<Target> {
        self.call(ServiceCall::Target)
    }

    /// The capabilities of this plugin's offer that no higher plugin covers.
    pub fn granted(&self) -> Result<Vec<String>> {
        self.call(ServiceCall::Granted)
    }

    /// Logs a detail, shown with `-v`.
    pub fn debug(&self, message: impl Into<String>) {
        self.log(LogLevel::Debug, message.into());
    }

    /// Logs progress.
    pub fn info(&self, message: impl Into<String>) {
        self.log(LogLevel::Info, message.into());
    }

    /// Logs a warning.
    pub fn warn(&self, message: impl Into<String>) {
        self.log(LogLevel::Warning, message.into());
    }

    fn log(&self, level: LogLevel, message: String) {
        // A lost log line is no reason to stop an install.
        let _ = self.services.serve(ServiceCall::Log { level, message });
    }

    /// Runs a command that changes the machine, showing its output live. It must succeed.
    pub fn run(&self, command: Command) -> Result {
        self.call(ServiceCall::Run { command })
    }

    /// Runs a command on the machine that changes nothing, and returns its standard output. It must succeed.
    pub fn query(&self, command: Command) -> Result<String> {
        Ok(self.call::<Output>(ServiceCall::Query { command, must_succeed: true })?.stdout)
    }

    /// Runs a command that changes nothing and may fail.
    pub fn probe(&self, command: Command) -> Result<Output> {
        self.call(ServiceCall::Query { command, must_succeed: false })
    }

    /// Waits, with a message, while another process holds an `fcntl` lock on a file.
    pub fn wait_for_lock(&self, path: impl Into<PathBuf>) -> Result {
        self.call(ServiceCall::WaitForLock { path: path.into() })
    }

    /// The entries of a directory of the machine in order of name, or none if it cannot be read.
    pub fn list(&self, directory: impl Into<PathBuf>) -> Result<Vec<PathBuf>> {
        self.call(ServiceCall::List { directory: directory.into() })
    }

    /// Finds a program on the machine's `PATH`, to run it.
    pub fn find_program(&self, name: &str) -> Result<Option<PathBuf>> {
        self.call(ServiceCall::FindProgram { name: name.into() })
    }

    /// Fetches a file into a temporary one, through mirrors and with retries.
    pub fn download(&self, download: Download) -> Result<PathBuf> {
        self.call(ServiceCall::Download { download })
    }

    /// Applies `--mirror` to an address that another program will fetch.
    pub fn mirrored(&self, url: &str) -> Result<String> {
        self.call(ServiceCall::Mirrored { url: url.into() })
    }

    /// Has this plugin's later requests made as `access` says. The host asks an
    /// [adapter](crate::resolve::SourceAdapter::access) itself, so this is for other work. Since API 1.3.
    pub fn use_access(&self, access: Access) -> Result {
        self.call(ServiceCall::UseAccess { access })
    }

    /// Reads a text file of the machine, as [`View::read`](crate::View::read) does.
    pub fn read(&self, path: impl Into<PathBuf>) -> Result<Option<String>> {
        self.call(ServiceCall::Read { path: path.into() })
    }

    /// Changes one path.
    pub fn change(&self, path: impl Into<PathBuf>, change: FileChange) -> Result {
        self.call(ServiceCall::Change { path: path.into(), change })
    }

    /// Writes a text file.
    pub fn write(&self, path: impl Into<PathBuf>, contents: impl Into<String>) -> Result {
        self.change(path, FileChange::Write { contents: contents.into(), mode: None })
    }

    /// Adds a line to a text file, unless the file has it.
    pub fn ensure_line(&self, path: impl Into<PathBuf>, line: &str) -> Result {
        self.change(path, FileChange::EnsureLine { line: line.into() })
    }

    /// Writes a private file that lasts until the host exits. `name` is its last component.
    pub fn temp_file(&self, name: &str, contents: impl Into<String>) -> Result<PathBuf> {
        self.call(ServiceCall::TempFile { name: name.into(), contents: contents.into() })
    }

    /// Makes a private directory that lasts until the host exits.
    pub fn temp_directory(&self) -> Result<PathBuf> {
        self.call(ServiceCall::TempDirectory { owner: None })
    }

    /// Makes a temporary directory for a build, whose path may end up in what is built. With a
    /// [source date](Target::source_date), that path depends on `name` alone. Since API 1.6.
    pub fn build_directory(&self, name: &str) -> Result<PathBuf> {
        // An older host sets no source date, and is never asked for what it lacks.
        match self.target()?.source_date {
            Some(_) => self.call(ServiceCall::BuildDirectory { name: name.into() }),
            None => self.temp_directory(),
        }
    }

    /// Makes a temporary directory for commands that run [as another user](Command::as_user).
    pub fn temp_directory_for(&self, user_id: u32, group_id: u32) -> Result<PathBuf> {
        self.call(ServiceCall::TempDirectory { owner: Some((user_id, group_id)) })
    }

    /// Looks up what an earlier phase [declared](crate::Report::declare). Two declarations of one
    /// name are an error.
    pub fn declared<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>> {
        self.call(ServiceCall::Declared { name: name.into() })
    }

    /// Looks up a program that exactly one earlier phase declared. During an install, the host
    /// also checks that it can be run.
    pub fn binary(&self, name: &str) -> Result<PathBuf> {
        self.call(ServiceCall::Binary { name: name.into() })
    }

    /// The sections with this key in history and in this step's earlier phases, oldest first.
    pub fn earlier_sections<T: DeserializeOwned>(&self, key: &str) -> Result<Vec<T>> {
        self.call(ServiceCall::EarlierSections { key: key.into() })
    }

    /// The names that the installed packages of earlier sections [bind](crate::resolve::Binding). A plain install
    /// must leave those as they are. Since API 1.4.
    pub fn installed_facts(&self) -> Result<Vec<Fact>> {
        self.call(ServiceCall::InstalledFacts)
    }

    /// The variables of earlier phases, with templates rendered and `$NAME` expanded.
    pub fn variables(&self) -> Result<Vec<(String, String)>> {
        self.call(ServiceCall::Variables)
    }

    /// Fails unless some plugin can provide `capability` here. For a preflight.
    pub fn check_capability(&self, capability: &str, args: impl Serialize) -> Result {
        self.call(ServiceCall::CheckCapability { capability: capability.into(), args: encode(args)? })
    }

    /// Has the highest plugin that provides `capability` do its work, for good.
    pub fn request<T: DeserializeOwned>(&self, capability: &str, args: impl Serialize) -> Result<T> {
        self.call(ServiceCall::Request { capability: capability.into(), args: encode(args)? })
    }

    /// Has `capability` provided while `work` runs, and withdrawn afterwards, on failure too.
    pub fn borrow<T>(
        &self,
        capability: &str,
        args: impl Serialize,
        work: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let lent =
            self.call::<()>(ServiceCall::Borrow { capability: capability.into(), args: encode(args)? });
        let outcome = lent.and_then(|()| work());
        let returned = self.call::<()>(ServiceCall::Return { capability: capability.into() });
        if let (Err(_), Err(error)) = (&outcome, &returned) {
            self.warn(format!("Could not take back `{capability}`: {error}"));
        }
        let value = outcome?;
        returned.map(|()| value)
    }

    /// Installs a directory or a git URL by its best recipe, as `install-repo` does.
    pub fn install_checkout(&self, source: &str, rev: Option<&str>) -> Result {
        self.call(ServiceCall::InstallCheckout { source: source.into(), rev: rev.map(Into::into) })
    }
}
