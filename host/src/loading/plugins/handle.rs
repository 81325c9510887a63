//! One plugin, and the calls that need none of the host's services.

use std::path::Path;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use underlay_plugin_api::abi::PluginTableRef;
use underlay_plugin_api::export::ExportCall;
use underlay_plugin_api::import::ImportCall;
use underlay_plugin_api::protocol::{Described, Manifest, PluginCall, ServiceCall, Services, Traits, decode};
use underlay_plugin_api::{Offer, Report, Shape};

use super::builtin::BuiltIn;
use super::{Origin, elf, table, trust};
use crate::loading::shadowing::Bid;
use crate::{Context, Error, Result};

/// Answers the calls to a plugin that is part of this program.
pub type InProcess = Arc<dyn Fn(&dyn Services, &PluginCall) -> Result<Value> + Send + Sync>;

/// A loaded plugin.
#[derive(Clone)]
pub struct Plugin {
    pub manifest: Manifest,
    pub origin: Origin,
    /// The plugins of the same name that were found later, and are not used.
    pub overrides: Vec<Origin>,
    traits: Option<Traits>,
    library: Library,
}

#[derive(Clone)]
enum Library {
    Vendors(PluginTableRef),
    BuiltIn(&'static BuiltIn),
    InProcess(InProcess),
}

impl Plugin {
    fn new(Described { manifest, traits, .. }: Described, origin: Origin, library: Library) -> Self {
        Self { manifest, origin, overrides: Vec::new(), traits, library }
    }

    /// Loads a file that somebody else made, once it is known to be safe to map.
    pub(super) fn from_file(path: &Path) -> Result<Self> {
        trust::check(path)?;
        elf::check(path)?;
        let table = table::open(path).map_err(Error::new)?;
        let described = table.ask(&NoServices, &PluginCall::Describe)?;
        Ok(Self::new(described, Origin::File(path.into()), Library::Vendors(table)))
    }

    pub(super) fn built_in(built_in: &'static BuiltIn) -> Result<Self> {
        let described = match built_in.manifest {
            Some(json) => serde_json::from_str(json)?,
            None => built_in.table()?.ask(&NoServices, &PluginCall::Describe)?,
        };
        Ok(Self::new(described, Origin::BuiltIn, Library::BuiltIn(built_in)))
    }

    pub(super) fn in_process(plugin: InProcess) -> Result<Self> {
        let described = decode(plugin(&NoServices, &PluginCall::Describe)?)?;
        Ok(Self::new(described, Origin::BuiltIn, Library::InProcess(plugin)))
    }

    /// Whether it knows none of the calls and services that API 1.1 added.
    pub(crate) fn is_of_api_1_0(&self) -> bool {
        self.manifest.api_version.starts_with("1.0.")
    }

    /// Whether it knows the calls that API 1.2 added.
    pub(crate) fn knows_api_1_2(&self) -> bool {
        !self.is_of_api_1_0() && !self.manifest.api_version.starts_with("1.1.")
    }

    /// Whether it knows the calls that API 1.3 added.
    pub(crate) fn knows_api_1_3(&self) -> bool {
        self.knows_api_1_2() && !self.manifest.api_version.starts_with("1.2.")
    }

    /// Whether it knows the calls that API 1.4 added.
    pub(crate) fn knows_api_1_4(&self) -> bool {
        self.knows_api_1_3() && !self.manifest.api_version.starts_with("1.3.")
    }

    /// Whether it knows the calls that API 1.5 added.
    pub(crate) fn knows_api_1_5(&self) -> bool {
        self.knows_api_1_4() && !self.manifest.api_version.starts_with("1.4.")
    }

    /// Whether it knows the call that API 1.6 added.
    pub(crate) fn knows_api_1_6(&self) -> bool {
        self.knows_api_1_5() && !self.manifest.api_version.starts_with("1.5.")
    }

    /// Whether it knows the calls that API 1.7 added.
    pub(crate) fn knows_api_1_7(&self) -> bool {
        self.knows_api_1_6() && !self.manifest.api_version.starts_with("1.6.")
    }

    /// Whether it knows the calls that API 1.8 added.
    pub(crate) fn knows_api_1_8(&self) -> bool {
        self.knows_api_1_7() && !self.manifest.api_version.starts_with("1.7.")
    }

    pub fn name(&self) -> &str {
        &self.manifest.name
    }

    pub fn section_key(&self) -> Option<&str> {
        Some(&self.manifest.section.as_ref()?.key)
    }

    pub fn section_shape(&self) -> Option<&Shape> {
        self.manifest.section.as_ref()?.shape.as_ref()
    }

    /// Every capability that it can offer, in any role.
    pub fn capabilities(&self) -> Vec<&str> {
        let Manifest { section, layer_capabilities, provided_capabilities, .. } = &self.manifest;
        let for_section = section.iter().flat_map(|section| &section.capabilities);
        for_section.chain(layer_capabilities).chain(provided_capabilities).map(String::as_str).collect()
    }

    pub fn ask<T: DeserializeOwned>(&self, services: &dyn Services, call: &PluginCall) -> Result<T> {
        match &self.library {
            Library::Vendors(table) => table.ask(services, call),
            Library::BuiltIn(built_in) => built_in.table()?.ask(services, call),
            Library::InProcess(plugin) => decode(plugin(services, call)?),
        }
    }

    /// A plugin of API 1.7 may import or export, and says so only when it is asked to.
    pub(crate) fn traits(&self) -> Result<Traits> {
        if let Some(traits) = self.traits {
            return Ok(traits);
        }
        let answers = |call| self.ask_since_api_1_7::<Value>(&call).map(|answer| !answer.is_null());
        let mut traits = Traits::default();
        traits.is_importer = answers(PluginCall::Import(ImportCall::Introduction))?;
        traits.is_exporter = answers(PluginCall::Export(ExportCall::Formats))?;
        Ok(traits)
    }

    /// Whether it has an adapter and no `install`, so that a plain install of `section` has to be solved for it.
    pub(crate) fn leaves_install_to_host(&self, section: &Value) -> Result<bool> {
        let call = || PluginCall::HasOwnInstall { section: section.clone() };
        Ok(self.manifest.adapter.is_some()
            && self.knows_api_1_8()
            && !self.ask::<bool>(&NoServices, &call())?)
    }

    pub fn inspect(&self, section: &Value) -> Result<Report> {
        self.ask(&NoServices, &PluginCall::Inspect { section: section.clone() })
            .context(|| format!("The plugin `{}` cannot check its section", self.name()))
    }

    /// The item of `packages` that a string stands for, or `None` if its section takes no strings.
    pub(crate) fn read_package(&self, text: &str) -> Result<Option<Value>> {
        self.ask_since_api_1_7(&PluginCall::ReadPackage { text: text.into() })
    }

    /// The string for an item of `packages`, if one says the same.
    pub(crate) fn write_package(&self, entry: &Value) -> Result<Option<String>> {
        let text: Option<String> =
            self.ask_since_api_1_7(&PluginCall::WritePackage { entry: entry.clone() })?;
        let keys = |entry: &Value| entry.as_object().map(Map::len);
        let read = text.as_deref().and_then(|text| self.read_package(text).ok().flatten());
        let is_whole = read.is_some_and(|read| keys(&read) >= keys(entry));
        Ok(text.filter(|_| is_whole))
    }

    pub(crate) fn short_form_phases(&self, earlier: &Map<String, Value>) -> Result<Vec<Value>> {
        self.ask_since_api_1_7(&PluginCall::ShortFormPhases { earlier: earlier.clone() })
    }

    fn ask_since_api_1_7<T: DeserializeOwned + Default>(&self, call: &PluginCall) -> Result<T> {
        if self.knows_api_1_7() { self.ask(&NoServices, call) } else { Ok(T::default()) }
    }

    pub fn bid(&self, offer: Offer) -> Bid {
        Bid { plugin: self.name().into(), layer: self.manifest.layer.clone(), offer }
    }
}

/// For calls that are answered from their arguments alone.
struct NoServices;

impl Services for NoServices {
    fn serve(&self, _call: ServiceCall) -> Result<Value> {
        Err(Error::new("The host's services are not available in this call"))
    }
}
