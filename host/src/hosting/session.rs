//! The settings of one command, and what it opens with them.

use std::path::PathBuf;

use crate::Result;
use crate::documents::history::{History, Naming};
use crate::loading::plugins::Plugins;
use crate::os::files;
use crate::systems::dry_run::DryRun;
use crate::systems::machine::{Machine, MachineSettings};
use crate::transfer::fetch::Network;
use crate::transfer::mirror::Mirror;

/// What the options of a command say.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub history_dir: Option<PathBuf>,
    pub history_naming: Naming,
    pub plugin_dirs: Vec<PathBuf>,
    pub mirrors: Vec<Mirror>,
    pub fallback_mirrors: Vec<Mirror>,
    pub prefix: Option<PathBuf>,
    pub cache_dir: Option<PathBuf>,
    /// Whether the user's own cache may grow when there is no `cache_dir`. An install's must not,
    /// since it would end up in an image.
    pub fills_default_cache: bool,
    pub is_offline: bool,
}

impl Settings {
    /// `cache_dir`, or else the user's own cache.
    pub fn cache_directory(&self) -> Option<PathBuf> {
        let given = self.cache_dir.as_deref().and_then(|directory| std::path::absolute(directory).ok());
        given.or_else(|| Some(files::xdg_directory("XDG_CACHE_HOME", ".cache")?.join("underlay")))
    }

    pub(crate) fn for_machine(&self) -> MachineSettings {
        MachineSettings {
            network: Network {
                mirrors: self.mirrors.clone(),
                fallback_mirrors: self.fallback_mirrors.clone(),
                is_offline: self.is_offline,
            },
            cache_directory: self.cache_directory(),
            may_fill_cache: self.cache_dir.is_some() || self.fills_default_cache,
            prefix: self.prefix.clone(),
        }
    }
}

/// The plugins, the machine and the history that one command works with.
pub struct Session {
    pub plugins: Plugins,
    pub machine: Machine,
    pub history: History,
}

impl Session {
    /// Loads the plugins. With `dry_run`, changes are reported to it and not made.
    pub fn open(settings: &Settings, dry_run: Option<DryRun>) -> Result<Self> {
        let machine = Machine::open(settings.for_machine(), dry_run)?;
        let default_history = || machine.target().path("/build_info/packages/history", "history");
        let history_dir = settings.history_dir.clone().unwrap_or_else(default_history);
        let history = History::new(history_dir, settings.history_naming);
        Ok(Self { plugins: Plugins::load(&settings.plugin_dirs)?, machine, history })
    }
}
