//! The settings of one command, and what it opens with them.

use std::path::PathBuf;

use crate::Result;
use crate::documents::history::{History, Naming};
use crate::documents::lockfile;
use crate::loading::plugins::Plugins;
use crate::os::files;
use crate::systems::dry_run::DryRun;
use crate::systems::machine::{Machine, MachineSettings};
use crate::systems::target::TargetSystem;
use crate::transfer::fetch::{LeftOut, Network};
use crate::transfer::mirror::Mirror;

/// What a [`Session`] is opened with.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// Where finished steps are recorded, if not in the usual place.
    pub history_dir: Option<PathBuf>,
    /// How a new history file is named.
    pub history_naming: Naming,
    /// Where to look for plugins before the usual places.
    pub plugin_dirs: Vec<PathBuf>,
    /// Servers to ask in place of others.
    pub mirrors: Vec<Mirror>,
    /// Servers to ask for a locked file that has gone.
    pub fallback_mirrors: Vec<Mirror>,
    /// A directory to install under, which needs no root.
    pub prefix: Option<PathBuf>,
    /// Where indexes, downloads and builds are kept, if not in the user's own cache.
    pub cache_dir: Option<PathBuf>,
    /// Whether the user's own cache may grow when there is no `cache_dir`. An install's must not,
    /// since it would end up in an image.
    pub fills_default_cache: bool,
    /// Whether the network is forbidden.
    pub is_offline: bool,
}

impl Settings {
    /// `cache_dir`, or else the user's own cache.
    #[doc(hidden)]
    pub fn cache_directory(&self) -> Option<PathBuf> {
        let given = self.cache_dir.as_deref().and_then(|directory| std::path::absolute(directory).ok());
        given.or_else(|| Some(files::xdg_directory("XDG_CACHE_HOME", ".cache")?.join("underlay")))
    }

    pub(crate) fn for_machine(&self, plugins: &Plugins) -> MachineSettings {
        MachineSettings {
            network: Network {
                mirrors: self.mirrors.clone(),
                fallback_mirrors: self.fallback_mirrors.clone(),
                is_offline: self.is_offline,
            },
            cache_directory: self.cache_directory(),
            may_fill_cache: self.cache_dir.is_some() || self.fills_default_cache,
            prefix: self.prefix.clone(),
            left_out: self.left_out(plugins),
        }
    }

    /// What is no part of a source directory, though it may lie in one.
    fn left_out(&self, plugins: &Plugins) -> LeftOut {
        let own_directories = [self.cache_directory(), self.prefix.clone(), self.history_dir.clone()];
        LeftOut {
            names: plugins
                .declared_sections()
                .flat_map(|section| section.build_leftovers.clone())
                .chain([lockfile::USUAL_NAME.into()])
                .collect(),
            own_directories: own_directories.into_iter().flatten().collect(),
            // A lockfile, or the Containerfile of `build --emit`.
            start_of_own_files: "# Written by `underlay ",
        }
    }
}

/// The plugins, the cache and the history that a program works with. Open a [`Project`](crate::Project) in it.
pub struct Session {
    #[doc(hidden)]
    pub plugins: Plugins,
    #[doc(hidden)]
    pub machine: Machine,
    #[doc(hidden)]
    pub history: History,
}

impl Session {
    /// Opens a session for this machine. With `dry_run`, changes are reported to it and not made.
    pub fn open(settings: &Settings, dry_run: Option<DryRun>) -> Result<Self> {
        Self::new(TargetSystem::this_machine(), settings, dry_run)
    }

    /// Opens a session that locks for another system. It cannot install.
    ///
    /// The cache, the network and the plugins are this machine's. `history_dir` and `prefix` are paths of the target.
    pub fn open_for(target: TargetSystem, settings: &Settings) -> Result<Self> {
        Self::new(target, settings, None)
    }

    /// Never asks a snapshot service for a locked file that has gone, as with `--no-snapshots`.
    #[must_use]
    pub fn without_snapshots(self) -> Self {
        self.machine.fetcher.repositories.forbid_snapshots();
        self
    }

    fn new(target: TargetSystem, settings: &Settings, dry_run: Option<DryRun>) -> Result<Self> {
        let plugins = Plugins::load(&settings.plugin_dirs)?;
        let root = target.root.clone();
        let machine = Machine::open(settings.for_machine(&plugins), target, dry_run)?;
        let history_dir = settings.history_dir.clone().unwrap_or_else(|| usual_history(&machine));
        Ok(Self { plugins, machine, history: History::under(root, history_dir, settings.history_naming) })
    }

    /// The history's directory, unless it is in the usual place.
    pub(crate) fn unusual_history(&self) -> Option<PathBuf> {
        Some(self.history.directory().into()).filter(|path| *path != usual_history(&self.machine))
    }

    /// The session in which a dry run resolves.
    pub(crate) fn for_resolving(&self) -> Result<Self> {
        Ok(Self {
            plugins: self.plugins.clone(),
            machine: self.machine.for_resolving()?,
            history: History::new(self.history.directory().into(), self.history.naming()),
        })
    }

    /// A session for a prefix in which nothing is installed.
    pub(crate) fn with_empty_prefix(&self) -> Result<Self> {
        let machine = self.machine.with_prefix(self.machine.real_temp_directory(None)?)?;
        let history = History::new(usual_history(&machine), self.history.naming());
        Ok(Self { plugins: self.plugins.clone(), machine, history })
    }

    /// A session for a base image, with this one's plugins, cache and settings.
    pub(crate) fn for_base(&self, target: TargetSystem) -> Result<Self> {
        let root = target.root.clone();
        let of_user = self.unusual_history();
        let of_image = target.path_in_variable("UNDERLAY_HISTORY_DIR");
        let machine = self.machine.for_base(target)?;
        let history_dir = of_user.or(of_image).unwrap_or_else(|| usual_history(&machine));
        Ok(Self {
            plugins: self.plugins.clone(),
            machine,
            history: History::under(root, history_dir, self.history.naming()),
        })
    }
}

pub(crate) const SYSTEM_HISTORY: &str = "/build_info/packages/history";
pub(crate) const HISTORY_UNDER_PREFIX: &str = "history";

fn usual_history(machine: &Machine) -> PathBuf {
    machine.target().path(SYSTEM_HISTORY, HISTORY_UNDER_PREFIX)
}
