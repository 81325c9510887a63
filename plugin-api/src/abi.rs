//! The binary boundary: one `abi_stable` root module and one table of host services.
//!
//! Both tables carry the messages of [`protocol`](crate::protocol). Either may gain fields at its
//! end, so an old plugin works in a new host and a new plugin in an old one.

// `sabi_trait` and `StableAbi` generate undocumented items and nested impls.
#![allow(missing_docs, non_local_definitions, unsafe_code, clippy::undocumented_unsafe_blocks)]

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, OnceLock};

pub use abi_stable::library::LibHeader;
use abi_stable::library::{CheckTypeLayout, RootModule, RootModuleResult};
use abi_stable::prefix_type::PrefixTypeTrait;
use abi_stable::sabi_trait::TD_Opaque;
use abi_stable::sabi_types::{RRef, VersionStrings};
use abi_stable::std_types::{RStr, RString};
use abi_stable::{StableAbi, sabi_trait};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::protocol::{PluginCall, ServiceCall, Services};
use crate::{API_VERSION, Error, Host, Plugin, Result};

/// The host's services, as a plugin sees them.
#[sabi_trait]
pub trait HostServices: Sync {
    /// Answers one [`ServiceCall`].
    #[sabi(last_prefix_field)]
    fn serve(&self, request: RStr<'_>) -> RString;
}

/// A borrowed [`HostServices`].
pub type HostHandle<'a> = HostServices_TO<'a, RRef<'a, ()>>;

/// The root module that every plugin exports.
#[repr(C)]
#[derive(StableAbi)]
#[sabi(kind(Prefix(prefix_ref = PluginTableRef)))]
#[sabi(missing_field(option))]
pub struct PluginTable {
    /// Answers one [`PluginCall`].
    #[sabi(last_prefix_field)]
    pub call: extern "C" fn(host: HostHandle<'_>, request: RStr<'_>) -> RString,
}

impl RootModule for PluginTableRef {
    abi_stable::declare_root_module_statics! {PluginTableRef}
    const BASE_NAME: &'static str = "underlay_plugin";
    const NAME: &'static str = "underlay_plugin";
    const VERSION_STRINGS: VersionStrings = VersionStrings::new(API_VERSION);
}

impl PluginTableRef {
    /// Calls the plugin, which may use `services` until it answers.
    pub fn ask<T: DeserializeOwned>(self, services: &dyn Services, call: &PluginCall) -> Result<T> {
        let served = Served(services);
        exchange(call, |request| self.call()(HostHandle::from_ptr(RRef::new(&served), TD_Opaque), request))
    }
}

struct Served<'a>(&'a dyn Services);

impl HostServices for Served<'_> {
    fn serve(&self, request: RStr<'_>) -> RString {
        answer("The host", request, |call| self.0.serve(call))
    }
}

impl Services for HostHandle<'_> {
    fn serve(&self, call: ServiceCall) -> Result<Value> {
        exchange(&call, |request| HostServices::serve(self, request))
    }
}

/// The caller's half of a call.
///
/// Both halves write through a `Value`, whose writer is compiled within serde_json, and so for speed.
fn exchange<T: DeserializeOwned>(call: &impl Serialize, send: impl FnOnce(RStr<'_>) -> RString) -> Result<T> {
    let reply = send(serde_json::to_value(call)?.to_string().as_str().into());
    serde_json::from_str::<Result<T>>(&reply).map_err(|cause| {
        Error::new("An answer from across the plugin boundary has an unexpected form").because(cause)
    })?
}

/// The callee's half of a call. A panic must end here, since unwinding across the boundary aborts.
fn answer<C: DeserializeOwned>(
    who: &str,
    request: RStr<'_>,
    handle: impl FnOnce(C) -> Result<Value>,
) -> RString {
    let result = match serde_json::from_str(request.as_str()) {
        Ok(call) => panic::catch_unwind(AssertUnwindSafe(|| handle(call)))
            .unwrap_or_else(|payload| Err(panic_error(who, payload.as_ref()))),
        Err(cause) => {
            Err(Error::new(format!("{who} was built with plugin API {API_VERSION}, which lacks this call"))
                .because(cause)
                .hint("Upgrade it."))
        }
    };
    match result {
        Ok(value) => format!(r#"{{"Ok":{value}}}"#).into(),
        // Only an empty reply is left if this fails, and the caller reports that as unexpected.
        Err(_) => serde_json::to_string(&result).unwrap_or_default().into(),
    }
}

static PANIC_LOCATION: Mutex<Option<String>> = Mutex::new(None);

fn panic_error(who: &str, payload: &(dyn Any + Send)) -> Error {
    let text = payload
        .downcast_ref::<String>()
        .map(String::as_str)
        .or_else(|| payload.downcast_ref::<&str>().copied());
    let location = PANIC_LOCATION.lock().ok().and_then(|mut location| location.take());
    let place = location.map(|location| format!(" at {location}")).unwrap_or_default();
    Error::new(format!("{who} panicked{place}"))
        .because(text.unwrap_or("no message"))
        .hint("This is a bug. Please report it to its authors.")
}

/// Names a library's plugin. [`export_plugin!`](crate::export_plugin) implements it.
pub trait Exported {
    /// Builds the plugin. It is called once.
    fn plugin() -> Plugin;
}

/// The header through which the loader finds a library's root module.
pub const fn header<E: Exported>() -> LibHeader {
    // SAFETY: `load` returns a `PluginTableRef`, the type that the header declares.
    unsafe { LibHeader::from_constructor::<PluginTableRef>(load::<E>, CheckTypeLayout::Yes) }
}

extern "C" fn load<E: Exported>() -> RootModuleResult {
    abi_stable::library::__call_root_module_loader(|| {
        // Each library has its own copy of std, so this silences no one else's panics.
        panic::set_hook(Box::new(|info| {
            if let Ok(mut location) = PANIC_LOCATION.lock() {
                *location = info.location().map(ToString::to_string);
            }
        }));
        PluginTable { call: call::<E> }.leak_into_prefix()
    })
}

extern "C" fn call<E: Exported>(host: HostHandle<'_>, request: RStr<'_>) -> RString {
    static PLUGIN: OnceLock<Plugin> = OnceLock::new();
    let who = PLUGIN
        .get()
        .map_or_else(|| "The plugin".into(), |plugin| format!("The plugin `{}`", plugin.manifest().name));
    answer(&who, request, |call| PLUGIN.get_or_init(E::plugin).handle(&Host::new(&host), call))
}

/// Exports a function that returns a [`Plugin`] as this library's plugin.
///
/// ```
/// use underlay_plugin_api::{Layer, Plugin, export_plugin};
///
/// export_plugin!(plugin);
///
/// fn plugin() -> Plugin {
///     Plugin::new("acme", "1.0.0", Layer::new("acme", 150))
/// }
/// ```
#[macro_export]
macro_rules! export_plugin {
    ($plugin:path) => {
        const _: () = {
            struct ThisLibrary;

            impl $crate::abi::Exported for ThisLibrary {
                fn plugin() -> $crate::Plugin {
                    $plugin()
                }
            }

            // abi_stable's own attribute would make every author depend on that crate by name.
            #[unsafe(export_name = "_1as_0lib_1header_0root_bmodule_bloader")]
            static HEADER: $crate::abi::LibHeader = $crate::abi::header::<ThisLibrary>();
        };
    };
}
