use std::path::PathBuf;

use crate::Result;
use crate::history::{History, Naming};
use crate::plugins::Plugins;
use crate::services::{DryRun, Machine, Mirror};

/// What the options of every command say.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub history_dir: Option<PathBuf>,
    pub history_naming: Naming,
    pub plugin_dirs: Vec<PathBuf>,
    pub mirrors: Vec<Mirror>,
    pub prefix: Option<PathBuf>,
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
        let machine = Machine::new(settings.prefix.as_deref(), settings.mirrors.clone(), dry_run)?;
        let default_history = || machine.target().path("/build_info/packages/history", "history");
        let history_dir = settings.history_dir.clone().unwrap_or_else(default_history);
        let history = History::new(history_dir, settings.history_naming);
        Ok(Self { plugins: Plugins::load(&settings.plugin_dirs)?, machine, history })
    }
}
