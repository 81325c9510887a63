//! Finds, loads and calls plugins.

mod acl;
mod builtin;
mod discover;
mod elf;
mod handle;
mod in_place;
mod own_binary;
mod table;
mod trust;

use std::cmp::Reverse;
use std::fmt;
use std::path::PathBuf;

pub use handle::{InProcess, Plugin};
use underlay_plugin_api::Shape;
use underlay_plugin_api::protocol::SectionManifest;

use crate::basics::redact;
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
#[derive(Clone, Debug)]
pub struct Rejected {
    pub path: PathBuf,
    pub reason: String,
}

/// Every plugin that was found, highest rank first.
#[derive(Clone)]
pub struct Plugins {
    loaded: Vec<Plugin>,
    overridden_sections: Vec<SectionManifest>,
    rejected: Vec<Rejected>,
}

impl Plugins {
    /// Loads the plugins of `directories`, of the standard directories, and then the built-in ones.
    pub fn load(directories: &[PathBuf]) -> Result<Self> {
        let mut plugins = Self::none();
        for path in discover::libraries(directories)? {
            match Plugin::from_file(&path) {
                Ok(plugin) => plugins.add(plugin),
                Err(error) => plugins.rejected.push(Rejected { path, reason: error.to_string() }),
            }
        }
        plugins.with_built_in()
    }

    /// The built-in plugins alone.
    pub(crate) fn built_in() -> Result<Self> {
        Self::none().with_built_in()
    }

    /// One plugin that is part of this program, and no other.
    pub(crate) fn only(plugin: InProcess) -> Result<Self> {
        Ok(Self { loaded: vec![Plugin::in_process(plugin)?], ..Self::none() })
    }

    fn none() -> Self {
        Self { loaded: Vec::new(), overridden_sections: Vec::new(), rejected: Vec::new() }
    }

    fn with_built_in(mut self) -> Result<Self> {
        for built_in in &builtin::ALL {
            self.add(Plugin::built_in(built_in)?);
        }
        self.loaded.sort_by_key(|plugin| Reverse(plugin.manifest.layer.rank));
        redact::hide_tokens_in(self.all_token_folders());
        Ok(self)
    }

    fn add(&mut self, plugin: Plugin) {
        match self.loaded.iter_mut().find(|first| first.name() == plugin.name()) {
            Some(first) => {
                first.overrides.push(plugin.origin);
                self.overridden_sections.extend(plugin.manifest.section);
            }
            None => self.loaded.push(plugin),
        }
    }

    /// What every plugin that was found says about its section. One that is overridden still knows its ecosystem.
    pub(crate) fn declared_sections(&self) -> impl Iterator<Item = &SectionManifest> {
        self.iter().filter_map(|plugin| plugin.manifest.section.as_ref()).chain(&self.overridden_sections)
    }

    /// Each `SERVER/FOLDER` that takes a token in some ecosystem.
    pub(crate) fn all_token_folders(&self) -> Vec<String> {
        self.declared_sections().flat_map(|section| section.token_folders.clone()).collect()
    }

    /// Those of one plugin's ecosystem. A plugin of API 1.0 could not name any, and so has them all.
    pub(crate) fn token_folders_of(&self, plugin: &Plugin) -> Vec<String> {
        if plugin.is_of_api_1_0() {
            return self.all_token_folders();
        }
        let own = self.declared_sections().filter(|section| plugin.section_key() == Some(&section.key));
        own.flat_map(|section| section.token_folders.clone()).collect()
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
            Error::not_found(format!("No plugin is named `{name}`"))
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
