//! A plugin: its name, its rank, and the roles that answer the host's calls.

use std::panic::{self, AssertUnwindSafe};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::protocol::{
    AdapterManifest, Described, Manifest, PluginCall, SectionManifest, ServiceCall, Services, Traits, decode,
    encode,
};
use crate::resolve::SourceAdapter;
use crate::resolve::dispatch::Dispatcher;
use crate::roles::no_install;
use crate::{
    API_VERSION, EarlierSections, Error, Host, Provider, Report, Result, SectionInstaller, SourceLayer,
};

/// A plugin's place in shadowing. A higher rank shadows a lower one.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Layer {
    /// The layer's name, for people.
    pub name: String,
    /// The built-in section installers have 100, and the source layers 100 to 400.
    pub rank: u32,
}

impl Layer {
    /// A layer with this name and rank.
    pub fn new(name: &str, rank: u32) -> Self {
        Self { name: name.into(), rank }
    }
}

/// Answers the calls of one role, and passes on any other.
type Role = Box<dyn Fn(&Host, PluginCall) -> Result<Handled> + Send + Sync>;

#[expect(clippy::large_enum_variant, reason = "there is one for each call, and it is never stored")]
pub(crate) enum Handled {
    Answer(Value),
    NotMine(PluginCall),
}

/// A name, a layer and some roles. Export it with [`export_plugin!`](crate::export_plugin).
pub struct Plugin {
    manifest: Manifest,
    pub(crate) traits: Traits,
    roles: Vec<Role>,
}

impl Plugin {
    /// A plugin with no roles yet.
    pub fn new(name: &str, version: &str, layer: Layer) -> Self {
        let manifest = Manifest {
            name: name.into(),
            version: version.into(),
            api_version: API_VERSION.into(),
            layer,
            section: None,
            layer_capabilities: Vec::new(),
            provided_capabilities: Vec::new(),
            adapter: None,
        };
        Self { manifest, traits: Traits::default(), roles: Vec::new() }
    }

    /// Installs a section. A plugin has at most one.
    #[must_use]
    pub fn section<S: SectionInstaller>(mut self, installer: S) -> Self {
        assert!(self.manifest.section.is_none(), "a plugin installs at most one section");
        self.manifest.section = Some(SectionManifest {
            key: S::KEY.into(),
            shape: installer.shape(),
            capabilities: owned(S::CAPABILITIES),
            is_always_listed: S::IS_ALWAYS_LISTED,
            token_folders: owned(S::TOKEN_FOLDERS),
            build_leftovers: owned(S::BUILD_LEFTOVERS),
        });
        self.role(move |host, call| match call {
            PluginCall::Inspect { section } => {
                let mut report = Report::default();
                installer.inspect(&decode(section)?, &mut report);
                answer(report)
            }
            PluginCall::OfferSection { section } => answer(installer.offer(host, &decode(section)?)?),
            PluginCall::Preflight { section } => {
                installer.preflight(host, &decode(section)?).and_then(answer)
            }
            PluginCall::InstallSection { section } => {
                installer.install(host, &decode(section)?).and_then(answer)
            }
            PluginCall::HasOwnInstall { section } => answer(has_own_install(&installer, &decode(section)?)),
            PluginCall::Downloads { section } => answer(installer.downloads(host, &decode(section)?)?),
            PluginCall::PinnedTools { section } => answer(installer.pinned_tools(host, &decode(section)?)?),
            PluginCall::ReadPackage { text } => answer(installer.read_package(&text)?),
            PluginCall::WritePackage { entry } => answer(installer.write_package(&entry)),
            PluginCall::ShortFormPhases { earlier } => {
                answer(installer.short_form_phases(&EarlierSections::new(earlier)))
            }
            PluginCall::ListInstalled => answer(installer.list_installed(host)?),
            other => Ok(Handled::NotMine(other)),
        })
    }

    /// Resolves and locks the packages of this plugin's [section](Self::section).
    #[must_use]
    pub fn source_adapter<A: SourceAdapter>(mut self, adapter: A) -> Self {
        assert!(self.manifest.section.is_some(), "a source adapter comes after its section");
        self.manifest.adapter =
            Some(AdapterManifest { stage: A::STAGE, supplies: owned(A::SUPPLIES), has_cells: A::HAS_CELLS });
        let dispatcher = Dispatcher::new(adapter);
        self.role(move |host, call| match call {
            PluginCall::Adapter(call) => dispatcher.handle(host, call).map(Handled::Answer),
            other => Ok(Handled::NotMine(other)),
        })
    }

    /// Installs checkouts. A plugin is at most one layer.
    #[must_use]
    pub fn source_layer<L: SourceLayer>(mut self, layer: L) -> Self {
        assert!(self.manifest.layer_capabilities.is_empty(), "a plugin is at most one source layer");
        self.manifest.layer_capabilities = owned(L::CAPABILITIES);
        self.traits.covers_lower_layers = L::COVERS_LOWER_LAYERS;
        self.role(move |host, call| match call {
            PluginCall::OfferCheckout { checkout } => answer(layer.offer(host, &checkout)?),
            PluginCall::InstallCheckout { checkout } => layer.install(host, &checkout).and_then(answer),
            PluginCall::CompleteCheckout { receipt } => answer(layer.complete(host, receipt)?),
            PluginCall::UninstallCheckout { receipt } => layer.uninstall(host, receipt).and_then(answer),
            other => Ok(Handled::NotMine(other)),
        })
    }

    /// Provides a capability to other plugins.
    #[must_use]
    pub fn provider<P: Provider>(mut self, provider: P) -> Self {
        self.manifest.provided_capabilities.push(P::CAPABILITY.into());
        self.role(move |host, call| match call {
            PluginCall::Prepare { capability, args } if capability == P::CAPABILITY => {
                answer(provider.prepare(host, decode(args)?)?)
            }
            PluginCall::Provide { capability, receipt } if capability == P::CAPABILITY => {
                answer(provider.provide(host, &decode(receipt)?)?)
            }
            PluginCall::Withdraw { capability, receipt } if capability == P::CAPABILITY => {
                provider.withdraw(host, &decode(receipt)?).and_then(answer)
            }
            other => Ok(Handled::NotMine(other)),
        })
    }

    pub(crate) fn role(
        mut self,
        role: impl Fn(&Host, PluginCall) -> Result<Handled> + Send + Sync + 'static,
    ) -> Self {
        self.roles.push(Box::new(role));
        self
    }

    pub(crate) fn manifest(&self) -> &Manifest {
        &self.manifest
    }

    /// For hosts that have the plugin in their own program: answers one call. Since API 1.8.
    #[doc(hidden)]
    pub fn answer(&self, services: &dyn Services, call: &PluginCall) -> Result<Value> {
        self.handle(&Host::new(services), call.clone())
    }

    pub(crate) fn handle(&self, host: &Host, mut call: PluginCall) -> Result<Value> {
        if let PluginCall::Describe = call {
            return encode(Described { manifest: self.manifest.clone(), traits: Some(self.traits) });
        }
        for role in &self.roles {
            match role(host, call)? {
                Handled::Answer(value) => return Ok(value),
                Handled::NotMine(other) => call = other,
            }
        }
        // The manifest does not name these roles, so the host asks every plugin.
        if let PluginCall::Import(_) | PluginCall::Export(_) = call {
            return Ok(Value::Null);
        }
        Err(Error::new(format!("The plugin `{}` has no role that answers {call:?}", self.manifest.name)))
    }
}

/// Rust cannot say whether a provided method is overridden. So it is called, with a host that lets it do nothing.
fn has_own_install<S: SectionInstaller>(installer: &S, section: &S::Section) -> bool {
    struct Refusing;

    impl Services for Refusing {
        fn serve(&self, _call: ServiceCall) -> Result<Value> {
            Err(Error::new("The host only asks whether the plugin has an `install`"))
        }
    }

    let outcome = panic::catch_unwind(AssertUnwindSafe(|| installer.install(&Host::new(&Refusing), section)));
    !outcome.is_ok_and(|outcome| outcome == Err(no_install(S::KEY)))
}

pub(crate) fn answer(value: impl Serialize) -> Result<Handled> {
    encode(value).map(Handled::Answer)
}

fn owned(names: &[&str]) -> Vec<String> {
    names.iter().map(ToString::to_string).collect()
}
