use std::path::PathBuf;

use crate::Result;
use crate::history::{History, Naming};
use crate::plugins::Plugins;
use crate::services::{DryRun, Machine, Mirror, files};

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
        let machine = Machine::new(settings, dry_run)?;
        let default_history = || machine.target().path("/build_info/packages/history", "history");
        let history_dir = settings.history_dir.clone().unwrap_or_else(default_history);
        let history = History::new(history_dir, settings.history_naming);
        Ok(Self { plugins: Plugins::load(&settings.plugin_dirs)?, machine, history })
    }
}
