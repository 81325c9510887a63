//! The one loader, for built-in and vendors' plugins alike.

use std::path::Path;

use super::{Origin, Plugin, elf, table, trust};
use crate::{Error, Result};

/// Loads a file that somebody else made, once it is known to be safe to map.
pub fn vendor_library(path: &Path) -> Result<Plugin> {
    trust::check(path)?;
    elf::check(path)?;
    library(path, Origin::File(path.into()))
}

pub fn library(path: &Path, origin: Origin) -> Result<Plugin> {
    Plugin::new(table::open(path).map_err(Error::new)?, origin)
}
