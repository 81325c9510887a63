//! The system that packages are chosen for: a root directory, a platform and an environment.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use underlay_plugin_api::FileInfo;

use crate::systems::root::RootDirectory;
use crate::{Error, Result};

/// What a container starts with when its image sets nothing.
const DEFAULT_VARIABLES: [(&str, &str); 2] =
    [("PATH", "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"), ("HOME", "/root")];

/// The system that packages are chosen for: a root directory, a processor and an environment.
#[derive(Clone, Debug)]
pub struct TargetSystem {
    pub(crate) root: RootDirectory,
    /// As `uname -m` names it.
    pub(crate) architecture: String,
    /// `None` stands for the environment of this process.
    variables: Option<BTreeMap<String, String>>,
}

impl TargetSystem {
    pub(crate) fn this_machine() -> Self {
        Self { root: RootDirectory::OfMachine, architecture: std::env::consts::ARCH.into(), variables: None }
    }

    /// A system whose files are in `root`, for the processor that `uname -m` calls `architecture`.
    ///
    /// It is only read: none of its programs runs, and no path or link in it leads outside `root`. Its
    /// environment has a usual `PATH` and `HOME`, and nothing of this process's.
    pub fn in_directory(root: impl AsRef<Path>, architecture: &str) -> Result<Self> {
        let root = root.as_ref();
        if !root.is_dir() {
            return Err(Error::not_found(format!(
                "The target's root `{}` is not a directory",
                root.display()
            )));
        }
        Ok(Self::separate(RootDirectory::Separate(fs_err::canonicalize(root)?), architecture))
    }

    pub(super) fn separate(root: RootDirectory, architecture: &str) -> Self {
        let variables = DEFAULT_VARIABLES.map(|(name, value)| (name.into(), value.into()));
        Self { root, architecture: architecture.into(), variables: Some(variables.into()) }
    }

    /// Sets a variable of its environment.
    #[must_use]
    pub fn with_variable(mut self, name: &str, value: &str) -> Self {
        self.variables.get_or_insert_default().insert(name.into(), value.into());
        self
    }

    pub(crate) fn is_separate(&self) -> bool {
        !matches!(self.root, RootDirectory::OfMachine)
    }

    /// Fails if `work` would reach the machine in place of the target.
    pub(crate) fn require_machine(&self, work: &str) -> Result {
        if self.is_separate() {
            return Err(Error::bad_input(format!(
                "{work} is not possible on a target that is only a directory"
            ))
            .hint("Run it inside that system."));
        }
        Ok(())
    }

    pub(crate) fn variable(&self, name: &str) -> Option<String> {
        match &self.variables {
            Some(variables) => variables.get(name).cloned(),
            None => std::env::var(name).ok(),
        }
    }

    pub(crate) fn path_in_variable(&self, name: &str) -> Option<PathBuf> {
        self.variable(name).map(PathBuf::from).filter(|path| path.is_absolute())
    }

    /// The variables that are text.
    pub(crate) fn environment(&self) -> BTreeMap<String, String> {
        let of_process = || {
            let variables = std::env::vars_os();
            variables
                .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)))
                .collect()
        };
        self.variables.clone().unwrap_or_else(of_process)
    }

    pub(crate) fn home(&self) -> Option<PathBuf> {
        if self.is_separate() { self.variable("HOME").map(Into::into) } else { std::env::home_dir() }
    }

    pub(crate) fn info(&self, path: &Path) -> Result<Option<FileInfo>> {
        let Some(found) = self.root.find(path)? else { return Ok(None) };
        let mut info = FileInfo::default();
        info.machine_path = self.root.machine_path(&found.real_path)?.unwrap_or_default();
        info.real_path = found.real_path;
        info.is_file = found.is_file;
        info.is_directory = found.is_directory;
        info.is_link = self.root.is_link(path)?;
        let for_others = if found.is_directory { 0o001 } else { 0o004 };
        info.is_for_root_alone = found.is_roots && found.mode & for_others == 0;
        info.bytes = found.bytes;
        info.device = found.device;
        Ok(Some(info))
    }

    /// The program at a path, or of a bare name on `PATH`, as the target names it.
    pub(crate) fn find_program(&self, name: &Path) -> Result<Option<PathBuf>> {
        if !self.is_separate() {
            return Ok(which::which(name).ok());
        }
        let is_bare_name = name.components().count() == 1;
        let search_path = if is_bare_name { self.variable("PATH").unwrap_or_default() } else { "/".into() };
        for directory in search_path.split(':') {
            let path = Path::new(directory).join(name);
            if self.root.find(&path)?.is_some_and(|found| found.is_file && found.mode & 0o111 != 0) {
                return Ok(Some(path));
            }
        }
        Ok(None)
    }
}
