//! The plugins that are embedded in the binary, as shared libraries like any vendor's.
//!
//! Their manifests are embedded too, so a library is opened only when it is first asked something.

#![cfg_attr(not(feature = "built-in"), expect(dead_code, reason = "the list is empty"))]

use std::fs::File;
use std::io::Write;
use std::os::fd::AsRawFd;
use std::path::PathBuf;
use std::sync::OnceLock;

use rustix::fs::{MemfdFlags, memfd_create};
use underlay_plugin_api::abi::PluginTableRef;

use super::in_place::InPlace;
use super::{own_binary, table};
use crate::{Context, Error, Result};

/// Bytes that start on a page of any usual size, and so can be mapped from our own file.
#[repr(C, align(65536))]
struct OnPage<Bytes: ?Sized>(Bytes);

pub struct BuiltIn {
    name: &'static str,
    pub library: &'static [u8],
    /// Its answer to `Describe`, as JSON. A build for another processor could not ask it.
    pub manifest: Option<&'static str>,
    table: OnceLock<Result<PluginTableRef>>,
}

// It defines `static ALL: [BuiltIn; N]`.
include!(concat!(env!("OUT_DIR"), "/builtin.rs"));

impl BuiltIn {
    const fn new(name: &'static str, library: &'static OnPage<[u8]>, manifest: Option<&'static str>) -> Self {
        Self { name, library: &library.0, manifest, table: OnceLock::new() }
    }

    pub fn table(&self) -> Result<PluginTableRef> {
        // A bare chroot has no /proc, and a hardened kernel may refuse to run a memfd.
        let open = || self.open_from_memory().or_else(|_| self.open_from_temp_file());
        self.table
            .get_or_init(open)
            .clone()
            .context(|| format!("Cannot load the built-in plugin `{}`", self.name))
    }

    fn open_from_memory(&self) -> Result<PluginTableRef> {
        // The dynamic loader knows a library by its path. If this number were reused, the next load
        // would silently return this plugin.
        let file = Box::leak(Box::new(File::from(memfd_create(self.name, MemfdFlags::CLOEXEC)?)));
        let path = PathBuf::from(format!("/proc/self/fd/{}", file.as_raw_fd()));
        match own_binary::find(self.library).and_then(|stored| InPlace::plan(self.library, stored)) {
            Some(in_place) => in_place.load(file, &path)?,
            None => file.write_all(self.library)?,
        }
        table::open(&path).map_err(Error::new)
    }

    fn open_from_temp_file(&self) -> Result<PluginTableRef> {
        let mut file =
            tempfile::Builder::new().prefix(&format!("underlay-{}-", self.name)).suffix(".so").tempfile()?;
        file.write_all(self.library)?;
        table::open(file.path()).map_err(Error::new)
    }
}
