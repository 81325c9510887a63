use serde::de::DeserializeOwned;
use serde_json::Value;
use underlay_plugin_api::abi::PluginTableRef;
use underlay_plugin_api::protocol::{Manifest, PluginCall, ServiceCall, Services};
use underlay_plugin_api::{Offer, Report, Shape};

use super::Origin;
use crate::loading::shadowing::Bid;
use crate::{Context, Error, Result};

/// A loaded plugin.
pub struct Plugin {
    pub manifest: Manifest,
    pub origin: Origin,
    /// The plugins of the same name that were found later, and are not used.
    pub overrides: Vec<Origin>,
    table: PluginTableRef,
}

impl Plugin {
    pub(super) fn new(table: PluginTableRef, origin: Origin) -> Result<Self> {
        let manifest = table.ask(&NoServices, &PluginCall::Describe)?;
        Ok(Self { manifest, origin, overrides: Vec::new(), table })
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
        self.table.ask(services, call)
    }

    pub fn inspect(&self, section: &Value) -> Result<Report> {
        self.ask(&NoServices, &PluginCall::Inspect { section: section.clone() })
            .context(|| format!("The plugin `{}` cannot check its section", self.name()))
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
