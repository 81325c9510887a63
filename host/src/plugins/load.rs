//! The one loader, for built-in and vendors' plugins alike.

use std::path::Path;

use abi_stable::StableAbi;
use abi_stable::abi_stability::abi_checking::{CheckingGlobals, check_layout_compatibility_with_globals};
use abi_stable::library::{LibHeader, RootModule, lib_header_from_path};
use semver::Version;
use underlay_plugin_api::API_VERSION;
use underlay_plugin_api::abi::PluginTableRef;

use super::{Origin, Plugin, elf, trust};
use crate::{Error, Result};

/// Loads a file that somebody else made, once it is known to be safe to map.
pub fn vendor_library(path: &Path) -> Result<Plugin> {
    trust::check(path)?;
    elf::check(path)?;
    library(path, Origin::File(path.into()))
}

pub fn library(path: &Path, origin: Origin) -> Result<Plugin> {
    let header = lib_header_from_path(path).map_err(|error| Error::new(one_line(&error)))?;
    if header.root_mod_consts().name() != PluginTableRef::NAME {
        return Err(Error::new("it is a plugin of another program"));
    }
    let version = header.version_strings().version;
    if Version::parse(version.as_str())?.major != Version::parse(API_VERSION)?.major {
        return Err(Error::new(format!(
            "it needs plugin API {version}, and this underlay has {API_VERSION}"
        )));
    }
    if !has_compatible_layout(header) {
        return Err(Error::new(format!("its interface does not match plugin API {API_VERSION}")));
    }
    #[expect(unsafe_code, reason = "abi_stable's checked call rejects every plugin older than the host")]
    // SAFETY: the layouts agree on every field that both sides have, and abi_stable checks at each
    // access that a later field is present.
    let table = unsafe { header.unchecked_layout::<PluginTableRef>() }
        .map_err(|error| Error::new(one_line(&error)))?;
    Plugin::new(table, origin)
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
