//! Finds, loads and calls plugins.

mod acl;
mod builtin;
mod discover;
mod elf;
mod handle;
mod load;
mod table;
mod trust;

use std::cmp::Reverse;
use std::fmt;
use std::path::PathBuf;

pub use handle::Plugin;
use underlay_plugin_api::Shape;

use crate::{Error, Result};

/// Where a plugin came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    BuiltIn,
    File(PathBuf),
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BuiltIn => f.write_str("built-in"),
            Self::File(path) => path.display().fmt(f),
        }
    }
}

/// A file in a plugin directory that could not be loaded.
#[derive(Debug)]
pub struct Rejected {
    pub path: PathBuf,
    pub reason: String,
}

/// Every plugin that was found, highest rank first.
pub struct Plugins {
    loaded: Vec<Plugin>,
    rejected: Vec<Rejected>,
}

impl Plugins {
    /// Loads the plugins of `directories`, of the standard directories, and then the built-in ones.
    pub fn load(directories: &[PathBuf]) -> Result<Self> {
        let mut plugins = Self { loaded: Vec::new(), rejected: Vec::new() };
        for path in discover::libraries(directories)? {
            match load::vendor_library(&path) {
                Ok(plugin) => plugins.add(plugin),
                Err(error) => plugins.rejected.push(Rejected { path, reason: error.to_string() }),
            }
        }
        builtin::load_all()?.into_iter().for_each(|plugin| plugins.add(plugin));
        plugins.loaded.sort_by_key(|plugin| Reverse(plugin.manifest.layer.rank));
        Ok(plugins)
    }

    fn add(&mut self, plugin: Plugin) {
        match self.loaded.iter_mut().find(|first| first.name() == plugin.name()) {
            Some(first) => first.overrides.push(plugin.origin),
            None => self.loaded.push(plugin),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Plugin> {
        self.loaded.iter()
    }

    pub fn rejected(&self) -> &[Rejected] {
        &self.rejected
    }

    /// A rejected file might have shadowed a plugin that did load, so no choice of ours is safe.
    pub fn ensure_none_rejected(&self) -> Result {
        if self.rejected.is_empty() {
            return Ok(());
        }
        let error = Error::new("A plugin was rejected, and it might have shadowed another")
            .hint("Mend or remove the file.");
        Err(self
            .rejected
            .iter()
            .fold(error, |error, file| error.because(format!("`{}`: {}", file.path.display(), file.reason))))
    }

    pub fn named(&self, name: &str) -> Result<&Plugin> {
        self.iter().find(|plugin| plugin.name() == name).ok_or_else(|| {
            Error::new(format!("No plugin is named `{name}`"))
                .hint("`underlay list-plugins` shows the loaded ones.")
        })
    }

    pub fn installers_of<'a>(&'a self, key: &str) -> impl Iterator<Item = &'a Plugin> {
        self.iter().filter(move |plugin| plugin.section_key() == Some(key))
    }

    /// The highest plugin that gives the section a shape.
    pub fn definer_of(&self, key: &str) -> Option<&Plugin> {
        self.installers_of(key).find(|plugin| plugin.section_shape().is_some())
    }

    /// The highest plugin that resolves the section.
    pub fn adapter_of(&self, key: &str) -> Option<&Plugin> {
        self.installers_of(key).find(|plugin| plugin.manifest.adapter.is_some())
    }

    /// Each section that can be resolved, with its plugin.
    pub fn adapters(&self) -> impl Iterator<Item = (&str, &Plugin)> {
        self.section_shapes().filter_map(|(key, _)| Some((key, self.adapter_of(key)?)))
    }

    /// Each section's key and shape.
    pub fn section_shapes(&self) -> impl Iterator<Item = (&str, &Shape)> {
        let definers = self.iter().filter(|plugin| {
            plugin
                .section_key()
                .and_then(|key| self.definer_of(key))
                .is_some_and(|definer| definer.name() == plugin.name())
        });
        definers.filter_map(|plugin| plugin.section_key().zip(plugin.section_shape()))
    }
}
