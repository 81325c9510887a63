//! What a plugin's test calls: each of the host's commands, in a temporary directory.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use underlay::embedding;
use underlay_plugin_api::{Host, Plugin, Provider, Result, Value, conventions, json};

use crate::site::{Mode, Site, names_and_versions};
use crate::{adapter_rules, files, layer_rules};

/// One plugin in the real host, with a server, a package file, a prefix, a history and a cache of its own.
///
/// No other plugin is loaded. A file that the plugin has the host change must be under the prefix, but the commands
/// that it runs are real, and nothing confines them. Packages are returned as `NAME VERSION`, in order of name.
pub struct Sandbox {
    site: Site,
}

/// Stands in for the built-in plugin that knows the distribution's files, of which a temporary prefix has none.
struct NoOwners;

impl Provider for NoOwners {
    type Args = Value;
    type Receipt = ();
    type Answer = Value;
    const CAPABILITY: &'static str = conventions::INSTALLED_OWNERS;

    fn prepare(&self, _host: &Host, _paths: Value) -> Result {
        Ok(())
    }

    fn provide(&self, _host: &Host, (): &()) -> Result<Value> {
        Ok(json!({}))
    }
}

impl Sandbox {
    /// A sandbox that serves nothing and has nothing installed. It is removed when it is dropped.
    pub fn new(plugin: Plugin) -> Result<Self> {
        Ok(Self { site: Site::new(Arc::new(plugin.provider(NoOwners)), Arc::default(), false)? })
    }

    /// Serves a page or a file at the address that the plugin knows it by. Any other address is not found.
    pub fn serve(&self, url: &str, body: impl Into<Vec<u8>>) -> Result {
        self.site.server.serve(url, body.into())
    }

    /// Writes a package file that has a step for each of these sections of the plugin.
    pub fn write_steps(&self, sections: &[Value]) -> Result {
        let key = self.site.section_key()?;
        let mut text = String::from("build_steps:\n");
        for (number, section) in (1..).zip(sections) {
            text += &format!("- name: step-{number}\n  validation_cfg: {{version_mandatory: false}}\n");
            text += &format!("  phases:\n  - name: packages\n    {key}: {section}\n");
        }
        self.write_package_file(&text)
    }

    /// Writes any package file.
    pub fn write_package_file(&self, text: &str) -> Result {
        files::write(&self.site.package_file(), text.as_bytes())
    }

    /// The package file, with the edits of [`update`](Self::update) and [`add`](Self::add).
    pub fn package_file(&self) -> Result<String> {
        Ok(fs_err::read_to_string(self.site.package_file())?)
    }

    /// The `--prefix` of every command.
    pub fn prefix(&self) -> PathBuf {
        self.site.prefix()
    }

    /// The text of a file under the prefix.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<String> {
        Ok(fs_err::read_to_string(self.prefix().join(path))?)
    }

    /// Adds a file to the base image, which is empty at first. [`prefix`](Self::prefix) is a path of it too.
    pub fn write_on_base(&self, path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> Result {
        files::write(&files::under(&self.site.base(), path.as_ref()), contents.as_ref())
    }

    /// `underlay lock`. It returns the packages that the lockfile installs.
    pub fn lock(&self) -> Result<Vec<String>> {
        Ok(names_and_versions(&self.site.lock(Mode::Machine)?))
    }

    /// The same for the [base](Self::write_on_base).
    pub fn lock_for_base(&self) -> Result<Vec<String>> {
        Ok(names_and_versions(&self.site.lock(Mode::Base)?))
    }

    /// `underlay install`, which installs the steps that are not installed yet.
    pub fn install(&self) -> Result {
        self.site.install(Mode::Machine, None)
    }

    /// `underlay install --locked`.
    pub fn install_locked(&self) -> Result {
        self.site.install(Mode::Machine, Some(&self.site.lock_file()))
    }

    /// What the adapter's `survey` finds.
    pub fn installed(&self) -> Result<Vec<String>> {
        let versions = self.site.survey(Mode::Machine, None)?;
        Ok(versions.iter().map(|(name, version)| format!("{name} {version}")).collect())
    }

    /// `underlay outdated`. It returns the newest version of each package whose pin is not current.
    pub fn outdated(&self) -> Result<Vec<String>> {
        let pins = self.edit(embedding::outdated)?;
        let stale = pins.as_array().into_iter().flatten().filter(|pin| pin["status"] != "current");
        let text = |value: &Value| value.as_str().unwrap_or("none").to_owned();
        let mut lines =
            Vec::from_iter(stale.map(|pin| format!("{} {}", text(&pin["name"]), text(&pin["newest"]))));
        lines.sort();
        Ok(lines)
    }

    /// `underlay update --all`.
    pub fn update(&self) -> Result {
        self.edit(embedding::update_all)
    }

    /// `underlay add`, with `NAME[SPEC]`.
    pub fn add(&self, package: &str) -> Result {
        let key = self.site.section_key()?;
        self.edit(|session, file| embedding::add(session, file, &key, package))
    }

    fn edit<T>(&self, work: impl FnOnce(&underlay::Session, &Path) -> Result<T>) -> Result<T> {
        self.site.with_session(Mode::Machine, |session| work(session, &self.site.package_file()))
    }

    /// `underlay install-repo` on a checkout of these files, each a path and its text. One that starts with `#!` can
    /// be run. A second call installs a new state of the same checkout.
    pub fn install_checkout(&self, files: &[(&str, &str)]) -> Result {
        self.site.write_checkout(files)?;
        self.site.install_checkout(Mode::Machine)
    }

    /// `underlay uninstall-repo` on that checkout.
    pub fn uninstall_checkout(&self) -> Result {
        self.site.uninstall_checkout()
    }

    /// Locks and installs the package file under another prefix, and checks the rules for a source adapter.
    ///
    /// # Errors
    ///
    /// Names the first rule that the plugin breaks. `docs/plugin-adapters.md` lists them.
    pub fn check_adapter(&self) -> Result {
        let twin = self.site.strict_twin()?;
        fs_err::copy(self.site.package_file(), twin.package_file())?;
        for path in files::Snapshot::of(&self.site.base())?.paths() {
            files::write(&twin.base().join(&path), &fs_err::read(self.site.base().join(&path))?)?;
        }
        adapter_rules::check(&twin)
    }

    /// Installs a [checkout](Self::install_checkout) under another prefix, and checks the rules for a source layer.
    ///
    /// # Errors
    ///
    /// Names the first rule that the plugin breaks. `docs/plugin-layers.md` lists them.
    pub fn check_layer(&self, files: &[(&str, &str)]) -> Result {
        layer_rules::check(&self.site.strict_twin()?, files)
    }
}
