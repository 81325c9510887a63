//! Flags that more than one command takes.

use std::path::{Path, PathBuf};

use clap::builder::{FalseyValueParser, PathBufValueParser, TypedValueParser};
use tracing::level_filters::LevelFilter;

use crate::Result;
use crate::documents::history::Naming;
use crate::hosting::session::{Session, Settings};
use crate::systems::dry_run::DryRun;
use crate::transfer::mirror::Mirror;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Options of every command")]
pub struct Options {
    /// Install under this directory, without root
    #[arg(long, global = true, env = "UNDERLAY_PREFIX", value_name = "DIR")]
    prefix: Option<PathBuf>,

    /// Where finished steps are recorded [default: /build_info/packages/history, or PREFIX/history]
    #[arg(long, global = true, env = "UNDERLAY_HISTORY_DIR", value_name = "DIR")]
    history_dir: Option<PathBuf>,

    /// How a new history file is named
    #[arg(
        long,
        global = true,
        env = "UNDERLAY_HISTORY_NAMING",
        value_enum,
        default_value_t,
        value_name = "HOW"
    )]
    history_naming: Naming,

    /// Where indexes, downloads and builds are kept [default: XDG_CACHE_HOME/underlay, which an install only reads]
    #[arg(long, global = true, env = "UNDERLAY_CACHE_DIR", value_name = "DIR")]
    cache_dir: Option<PathBuf>,

    /// Look for plugins here first (repeatable)
    #[arg(long, global = true, env = "UNDERLAY_PLUGIN_DIR", value_name = "DIR")]
    plugin_dir: Vec<PathBuf>,

    /// Fetch addresses that start with FROM from TO (repeatable)
    #[arg(
        long,
        global = true,
        env = "UNDERLAY_MIRROR",
        hide_env_values = true,
        value_name = "FROM=TO",
        value_delimiter = ' '
    )]
    mirror: Vec<Mirror>,

    /// Look at TO for a locked file that has gone from FROM (repeatable)
    #[arg(
        long,
        global = true,
        env = "UNDERLAY_FALLBACK_MIRROR",
        hide_env_values = true,
        value_name = "FROM=TO",
        value_delimiter = ' '
    )]
    fallback_mirror: Vec<Mirror>,

    /// Never ask a snapshot service for a locked file that has gone
    #[arg(long, global = true, env = "UNDERLAY_NO_SNAPSHOTS", value_parser = FalseyValueParser::new())]
    no_snapshots: bool,

    /// The form of results on standard output
    #[arg(long, global = true, env = "UNDERLAY_FORMAT", value_enum, default_value_t)]
    pub format: Format,

    /// Say more
    #[arg(short, long, global = true, env = "UNDERLAY_VERBOSE", value_parser = FalseyValueParser::new())]
    pub verbose: bool,

    /// Log only warnings and errors
    #[arg(short, long, global = true, env = "UNDERLAY_QUIET", value_parser = FalseyValueParser::new())]
    quiet: bool,
}

impl Options {
    pub fn settings(&self) -> Settings {
        Settings {
            history_dir: self.history_dir.clone(),
            history_naming: self.history_naming,
            plugin_dirs: self.plugin_dir.clone(),
            mirrors: self.mirror.clone(),
            prefix: self.prefix.clone(),
            fallback_mirrors: self.fallback_mirror.clone(),
            cache_dir: self.cache_dir.clone(),
            ..Settings::default()
        }
    }

    /// A session for a command that may fetch locked files.
    pub fn open(&self, settings: &Settings, dry_run: Option<DryRun>) -> Result<Session> {
        let session = Session::open(settings, dry_run)?;
        Ok(if self.no_snapshots { session.without_snapshots() } else { session })
    }

    /// The session of a command that installs nothing, and so can go on past a rejected plugin.
    pub fn session(&self) -> Result<Session> {
        let session = Session::open(&self.settings(), None)?;
        for rejected in session.plugins.rejected() {
            tracing::warn!("Rejected the plugin `{}`: {}", rejected.path.display(), rejected.reason);
        }
        Ok(session)
    }

    pub fn log_level(&self) -> LevelFilter {
        match (self.verbose, self.quiet) {
            (true, _) => LevelFilter::DEBUG,
            (false, true) => LevelFilter::WARN,
            (false, false) => LevelFilter::INFO,
        }
    }
}

pub const DEFAULT_PACKAGE_FILE: &str = "packages.yml";

#[derive(clap::Args)]
pub struct PackageFileArg {
    /// The package file
    #[arg(long = "package-file", value_name = "FILE", default_value = DEFAULT_PACKAGE_FILE, value_parser = PathBufValueParser::new().try_map(existing))]
    pub path: PathBuf,
}

const HOW_TO_START: &str = "the file does not exist

  To start one:                      underlay init
  To make one from what you have:    underlay import Dockerfile requirements.txt
  To use another:                    --package-file FILE";

fn existing(path: PathBuf) -> Result<PathBuf, &'static str> {
    if path.try_exists().unwrap_or(true) {
        Ok(path)
    } else if path != Path::new(DEFAULT_PACKAGE_FILE) {
        Err("the file does not exist")
    } else if path.with_extension("yaml").exists() {
        Err(
            "the file does not exist\n\n  There is a `packages.yaml`. Rename it, or give `--package-file packages.yaml`.",
        )
    } else {
        Err(HOW_TO_START)
    }
}
