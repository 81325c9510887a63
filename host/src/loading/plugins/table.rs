//! Opens a library, and takes its root module if that is one which this host can call.
//!
//! It uses nothing else of the host, so that `tests/abi` can build it into a host of another version.

use std::path::Path;

use abi_stable::StableAbi;
use abi_stable::abi_stability::abi_checking::{CheckingGlobals, check_layout_compatibility_with_globals};
use abi_stable::library::{LibHeader, RootModule, lib_header_from_path};
use semver::Version;
use underlay_plugin_api::API_VERSION;
use underlay_plugin_api::abi::PluginTableRef;

/// The error is one line.
pub fn open(path: &Path) -> Result<PluginTableRef, String> {
    let header = lib_header_from_path(path).map_err(|error| one_line(&error))?;
    if header.root_mod_consts().name() != PluginTableRef::NAME {
        return Err("it is a plugin of another program".into());
    }
    let version = header.version_strings().version;
    let major = |text: &str| Version::parse(text).ok().map(|version| version.major);
    if major(version.as_str()) != major(API_VERSION) {
        return Err(format!("it needs plugin API {version}, and this underlay has {API_VERSION}"));
    }
    if !has_compatible_layout(header) {
        return Err(format!("its interface does not match plugin API {API_VERSION}"));
    }
    #[expect(unsafe_code, reason = "abi_stable's checked call rejects every plugin older than the host")]
    // SAFETY: the layouts agree on every field that both sides have, and abi_stable checks at each
    // access that a later field is present.
    unsafe { header.unchecked_layout::<PluginTableRef>() }.map_err(|error| one_line(&error))
}

/// abi_stable accepts only an implementation that has all the interface's fields. Either side may
/// be the older here, so either may play the interface.
fn has_compatible_layout(header: &LibHeader) -> bool {
    let ours = PluginTableRef::LAYOUT;
    let extends =
        |older, newer| check_layout_compatibility_with_globals(older, newer, &CheckingGlobals::new()).is_ok();
    header.layout().is_some_and(|theirs| extends(ours, theirs) || extends(theirs, ours))
}

fn one_line(error: &impl ToString) -> String {
    error.to_string().split_whitespace().collect::<Vec<_>>().join(" ")
}
