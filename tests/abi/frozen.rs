//! The declarations of plugin ABI 1.0, and a plugin on them. Never change what is not behind a feature.
//!
//! `grown` appends to both tables, as a later minor version may. `broken` changes a released field.

#![allow(non_local_definitions)]

pub const API_VERSION: &str = env!("CARGO_PKG_VERSION");

pub mod abi {
    use abi_stable::library::RootModule;
    use abi_stable::sabi_types::{RRef, VersionStrings};
    use abi_stable::std_types::{RStr, RString};
    use abi_stable::{StableAbi, sabi_trait};

    #[sabi_trait]
    pub trait HostServices: Sync {
        #[sabi(last_prefix_field)]
        fn serve(&self, request: RStr<'_>) -> RString;
        // GROWN: fn greeting(&self) -> RString { let text = "an old host"; text.into() }
    }

    pub type HostHandle<'a> = HostServices_TO<'a, RRef<'a, ()>>;

    #[repr(C)]
    #[derive(StableAbi)]
    #[sabi(kind(Prefix(prefix_ref = PluginTableRef)))]
    #[sabi(missing_field(option))]
    pub struct PluginTable {
        #[cfg(feature = "broken")]
        pub inserted: u64,
        #[sabi(last_prefix_field)]
        pub call: extern "C" fn(host: HostHandle<'_>, request: RStr<'_>) -> RString,
        #[cfg(feature = "grown")]
        pub appended: u32,
    }

    impl RootModule for PluginTableRef {
        abi_stable::declare_root_module_statics! {PluginTableRef}
        const BASE_NAME: &'static str = "underlay_plugin";
        const NAME: &'static str = "underlay_plugin";
        const VERSION_STRINGS: VersionStrings = VersionStrings::new(super::API_VERSION);
    }
}

mod plugin {
    use abi_stable::prefix_type::PrefixTypeTrait;
    use abi_stable::std_types::{RStr, RString};

    use super::abi::{HostHandle, PluginTable, PluginTableRef};

    #[abi_stable::export_root_module]
    fn table() -> PluginTableRef {
        PluginTable {
            #[cfg(feature = "broken")]
            inserted: 0,
            call,
            #[cfg(feature = "grown")]
            appended: 7,
        }
        .leak_into_prefix()
    }

    /// Installs a `frozen:` section by having the host run `touch /frozen`.
    extern "C" fn call(host: HostHandle<'_>, request: RStr<'_>) -> RString {
        let answer = match request.as_str().split('"').nth(1).unwrap_or_default() {
            "describe" => concat!(
                r#"{"name": "frozen", "version": "1", "layer": {"name": "frozen", "rank": 1}, "api_version": ""#,
                env!("CARGO_PKG_VERSION"),
                r#"", "section": {"key": "frozen", "shape": {"kind": "line"}, "capabilities": ["frozen"]}}"#
            ),
            "inspect" => "{}",
            "offer_section" => r#"{"capabilities": ["frozen"]}"#,
            "install_section" => {
                #[cfg(feature = "grown")]
                host.serve(format!(r#"{{"log": {{"level": "info", "message": "Hello, {}"}}}}"#, host.greeting()).as_str().into());
                return host.serve(r#"{"run": {"command": {"program": "touch", "args": ["/frozen"]}}}"#.into());
            }
            _ => "null",
        };
        format!(r#"{{"Ok": {answer}}}"#).into()
    }
}
