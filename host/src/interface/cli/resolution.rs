//! Flags of the commands that work with a resolution.

use std::path::PathBuf;

use underlay_plugin_api::Time;

use super::options::{Options, PackageFileArg};
use crate::Result;
use crate::documents::package_file::Document;
use crate::hosting::session::Settings;
use crate::operations::locking::Locking;

#[derive(clap::Args)]
pub struct Files {
    #[command(flatten)]
    pub package_file: PackageFileArg,

    /// The lockfile [default: the package file's name with `.lock`]
    #[arg(long, value_name = "FILE")]
    lock_file: Option<PathBuf>,

    /// Use the cache alone
    #[arg(long)]
    offline: bool,

    /// Never run a source package's code to find out what it needs
    #[arg(long)]
    no_build: bool,

    /// Choose nothing that was published after this date or time [default: the file's `exclude_newer`]
    #[arg(long, value_name = "TIME", value_parser = time)]
    exclude_newer: Option<Time>,
}

#[derive(clap::Args)]
pub struct Resolution {
    #[command(flatten)]
    files: Files,

    /// Take only this step, in the order given (repeatable) [default: all, in the file's order]
    #[arg(long, value_name = "NAME")]
    build_step: Vec<String>,
}

fn time(text: &str) -> Result<Time, String> {
    text.parse().map_err(|error: crate::Error| error.hint.unwrap_or(error.message))
}

impl Files {
    /// Opens the package file and the lockfile for `work`.
    pub fn with<T>(
        &self,
        options: &Options,
        steps: &[String],
        work: impl FnOnce(&mut Locking, &Document) -> Result<T>,
    ) -> Result<T> {
        let settings = Settings { fills_default_cache: true, is_offline: self.offline, ..options.settings() };
        let session = options.open(&settings, None)?;
        let path = &self.package_file.path;
        // Reading the two files is nearly all that `lock --check` does. The longer job starts at once, here.
        let (locking, document) = std::thread::scope(|scope| {
            let document = scope.spawn(|| Document::open(path, &session.plugins));
            let locking = Locking::new(&session, path, self.lock_file.as_deref(), steps);
            (locking, document.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        let mut locking = locking?;
        locking.forbids_builds = self.no_build;
        locking.exclude_newer = self.exclude_newer;
        work(&mut locking, &document?)
    }
}

impl Resolution {
    pub fn with<T>(
        &self,
        options: &Options,
        work: impl FnOnce(&mut Locking, &Document) -> Result<T>,
    ) -> Result<T> {
        self.files.with(options, &self.build_step, work)
    }
}
