//! Flags of the commands that work with a resolution.

use std::path::PathBuf;
use std::str::FromStr;

use underlay_plugin_api::Time;

use super::options::{Options, PackageFileArg};
use crate::Result;
use crate::basics::platform::Platform;
use crate::documents::package_file::Document;
use crate::hosting::session::Settings;
use crate::operations::locking::request::Request;
use crate::operations::locking::stored::Stored;

// What is read, and for which targets.
#[derive(clap::Args)]
pub struct Inputs {
    #[command(flatten)]
    pub package_file: PackageFileArg,

    /// The lockfile [default: the package file's name with `.lock`]
    #[arg(long, value_name = "FILE")]
    lock_file: Option<PathBuf>,

    /// The base image: NAME[:TAG][@DIGEST], oci:DIR[:TAG], oci-archive:FILE or rootfs:DIR [default: the file's `base`]
    #[arg(long, value_name = "REF")]
    base: Option<String>,

    /// linux/amd64 or linux/arm64 (repeatable) [default: the file's `platforms`, or this machine's]
    #[arg(long, value_name = "PLATFORM", value_delimiter = ',', value_parser = parse_or_hint::<Platform>)]
    platform: Vec<Platform>,

    /// Use the cache alone
    #[arg(long)]
    offline: bool,
}

#[derive(clap::Args)]
pub struct Files {
    #[command(flatten)]
    pub inputs: Inputs,

    /// Take the image that the base's tag names now, and not the one in the lockfile
    #[arg(long)]
    upgrade_base: bool,

    /// Never run a source package's code to find out what it needs
    #[arg(long)]
    no_build: bool,

    /// Choose nothing that was published after this date or time [default: the file's `exclude_newer`]
    #[arg(long, value_name = "TIME", value_parser = parse_or_hint::<Time>)]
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

/// clap names the faulty value itself, so the hint says more than the message.
fn parse_or_hint<T: FromStr<Err = crate::Error>>(text: &str) -> Result<T, String> {
    text.parse().map_err(|error: crate::Error| error.hint.unwrap_or(error.message))
}

impl Inputs {
    /// Opens the package file and the lockfile for `work`.
    pub fn with<T>(&self, options: &Options, work: impl FnOnce(&mut Request) -> Result<T>) -> Result<T> {
        let settings = Settings { fills_default_cache: true, is_offline: self.offline, ..options.settings() };
        let session = options.open(&settings, None)?;
        session.plugins.ensure_none_rejected()?;
        let path = &self.package_file.path;
        // Reading the two files is nearly all that `lock --check` does. The longer job starts at once, here.
        let (stored, document) = std::thread::scope(|scope| {
            let document = scope.spawn(|| Document::open(path, &session.plugins));
            let stored = Stored::read(path, self.lock_file.as_deref());
            (stored, document.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        let (stored, document) = (stored?, document?);
        let mut request = Request::new(&session, &document, stored);
        // clap would quote a faulty one whole, with any password that is in it.
        request.choice.base = self.base.as_deref().map(str::parse).transpose()?;
        request.choice.platforms.clone_from(&self.platform);
        work(&mut request)
    }
}

impl Files {
    pub fn with<T>(&self, options: &Options, work: impl FnOnce(&mut Request) -> Result<T>) -> Result<T> {
        self.inputs.with(options, |request| {
            request.forbids_builds = self.no_build;
            request.exclude_newer = self.exclude_newer;
            request.choice.upgrades_base = self.upgrade_base;
            work(request)
        })
    }
}

impl Resolution {
    pub fn with<T>(&self, options: &Options, work: impl FnOnce(&mut Request) -> Result<T>) -> Result<T> {
        self.files.with(options, |request| {
            request.step_names.clone_from(&self.build_step);
            work(request)
        })
    }
}
