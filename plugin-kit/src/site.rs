//! A temporary directory with a package file, a prefix, a history and a cache, and the host's work in it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::de::DeserializeOwned;
use tempfile::TempDir;
use underlay::install::checkout;
use underlay::{DryRun, Package, Project, Session, Settings, TargetSystem, embedding};
use underlay_plugin_api::protocol::{AdapterCall, Manifest, PluginCall, ServiceCall, Services, decode};
use underlay_plugin_api::{Error, Plugin, Result, Value};

use crate::files;
use crate::server::Server;
use crate::watch::Watch;

/// The version of each package, by name.
pub type Versions = BTreeMap<String, String>;

/// What a session is for.
#[derive(Clone, Copy)]
pub enum Mode {
    Machine,
    DryRun,
    Base,
}

pub struct Site {
    plugin: Arc<Plugin>,
    pub server: Arc<Server>,
    is_strict: bool,
    /// With no link in it, as the host names a checkout.
    directory: PathBuf,
    _removed_on_drop: TempDir,
}

impl Site {
    pub fn new(plugin: Arc<Plugin>, server: Arc<Server>, is_strict: bool) -> Result<Self> {
        let temporary = TempDir::with_prefix("underlay-kit.")?;
        let directory = fs_err::canonicalize(temporary.path())?;
        let site = Self { plugin, server, is_strict, directory, _removed_on_drop: temporary };
        fs_err::create_dir(site.prefix())?;
        fs_err::create_dir(site.base())?;
        Ok(site)
    }

    /// An empty site for the same plugin and server, which keeps the plugin to every rule.
    pub fn strict_twin(&self) -> Result<Self> {
        Self::new(self.plugin.clone(), self.server.clone(), true)
    }

    pub fn package_file(&self) -> PathBuf {
        self.directory.join("packages.yml")
    }

    pub fn lock_file(&self) -> PathBuf {
        self.directory.join("packages.lock")
    }

    pub fn prefix(&self) -> PathBuf {
        self.directory.join("prefix")
    }

    pub fn history(&self) -> PathBuf {
        self.directory.join("history")
    }

    pub fn cache(&self) -> PathBuf {
        self.directory.join("cache")
    }

    pub fn checkout(&self) -> PathBuf {
        self.directory.join("checkout")
    }

    /// The root of the base. The prefix has the same path in it as on the machine.
    pub fn base(&self) -> PathBuf {
        self.directory.join("base")
    }

    pub fn describe<T: DeserializeOwned>(&self) -> Result<T> {
        struct NoServices;

        impl Services for NoServices {
            fn serve(&self, _call: ServiceCall) -> Result<Value> {
                Err(Error::new("A plugin describes itself without its host's help"))
            }
        }
        decode(self.plugin.answer(&NoServices, &PluginCall::Describe)?)
    }

    pub fn section_key(&self) -> Result<String> {
        let section = self.describe::<Manifest>()?.section;
        section.map(|section| section.key).ok_or_else(|| Error::bad_input("The plugin has no section"))
    }

    /// Does the work of one command. A failure names what was asked for and is not served.
    pub fn with_session<T>(&self, mode: Mode, work: impl FnOnce(&Session) -> Result<T>) -> Result<T> {
        let settings = Settings {
            history_dir: Some(self.history()),
            mirrors: self.server.mirrors()?,
            prefix: Some(self.prefix()),
            cache_dir: Some(self.cache()),
            ..Settings::default()
        };
        let (target, dry_run): (_, Option<DryRun>) = match mode {
            Mode::Machine => (None, None),
            Mode::DryRun => (None, Some(Box::new(drop))),
            Mode::Base => (Some(TargetSystem::in_directory(self.base(), std::env::consts::ARCH)?), None),
        };
        let watch = Watch {
            plugin: self.plugin.clone(),
            directory: self.directory.clone(),
            prefix: self.prefix(),
            is_strict: self.is_strict,
        };
        let plugin = Arc::new(move |host: &dyn Services, call: &PluginCall| watch.answer(host, call));
        self.server.content().missing.clear();
        work(&embedding::open_session(plugin, target, &settings, dry_run)?).map_err(|error| {
            let missing = &self.server.content().missing;
            missing
                .iter()
                .fold(error, |error, url| error.because(format!("the sandbox does not serve {url}")))
        })
    }

    pub fn lock(&self, mode: Mode) -> Result<Vec<Package>> {
        self.with_session(mode, |session| Project::open(session, self.package_file())?.lock())
    }

    pub fn install(&self, mode: Mode, lock_file: Option<&Path>) -> Result {
        self.with_session(mode, |session| embedding::install(session, &self.package_file(), lock_file))
    }

    pub fn survey(&self, mode: Mode, cell: Option<String>) -> Result<Versions> {
        self.ask_adapter(mode, AdapterCall::Survey { cell })
    }

    pub fn ask_adapter<T: DeserializeOwned>(&self, mode: Mode, call: AdapterCall) -> Result<T> {
        self.with_session(mode, |session| embedding::ask(session, PluginCall::Adapter(call)))
    }

    /// Replaces the checkout.
    pub fn write_checkout(&self, contents: &[(&str, &str)]) -> Result {
        files::remove(&self.checkout())?;
        fs_err::create_dir(self.checkout())?;
        contents
            .iter()
            .try_for_each(|(path, text)| files::write(&self.checkout().join(path), text.as_bytes()))
    }

    pub fn install_checkout(&self, mode: Mode) -> Result {
        let source = self.checkout().display().to_string();
        let request = checkout::Request { source: &source, rev: None, skip: &[] };
        self.with_session(mode, |session| checkout::install(session, &checkout::plan(session, request)?))
    }

    pub fn uninstall_checkout(&self) -> Result {
        let source = self.checkout().display().to_string();
        self.with_session(Mode::Machine, |session| embedding::uninstall_checkout(session, &source))
    }
}

/// `NAME VERSION` of each, in order of name.
pub fn names_and_versions(packages: &[Package]) -> Vec<String> {
    let mut lines =
        Vec::from_iter(packages.iter().map(|package| format!("{} {}", package.name, package.version)));
    lines.sort();
    lines
}
