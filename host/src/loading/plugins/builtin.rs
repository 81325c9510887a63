//! The plugins that are embedded in the binary, as shared libraries like any vendor's.
//!
//! The dynamic loader needs each as a file of its own, and copying them would be most of a short command's
//! time. So their manifests are embedded too, and a library is opened only when it is first asked something.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Take, Write};
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::{LazyLock, OnceLock};

use rustix::fs::{MemfdFlags, memfd_create};
use underlay_plugin_api::abi::PluginTableRef;

use super::table;
use crate::{Context, Error, Result};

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
    const fn new(name: &'static str, library: &'static [u8], manifest: Option<&'static str>) -> Self {
        Self { name, library, manifest, table: OnceLock::new() }
    }

    pub fn table(&self) -> Result<PluginTableRef> {
        // A bare chroot has no /proc, and a hardened kernel may refuse to run a memfd.
        let open = || self.open_from_memory().or_else(|_| self.open_from_temp_file());
        self.table
            .get_or_init(open)
            .clone()
            .context(|| format!("Cannot load the built-in plugin `{}`", self.name))
    }

    pub fn is_open(&self) -> bool {
        self.table.get().is_some()
    }

    fn open_from_memory(&self) -> Result<PluginTableRef> {
        let mut file = File::from(memfd_create(self.name, MemfdFlags::CLOEXEC)?);
        match in_own_binary(self.library) {
            Some(mut stored) => drop(io::copy(&mut stored, &mut file)?),
            None => file.write_all(self.library)?,
        }
        let path = format!("/proc/self/fd/{}", file.as_raw_fd());
        // The dynamic loader knows a library by its path. If this number were reused, the next load
        // would silently return this plugin.
        std::mem::forget(file);
        table::open(Path::new(&path)).map_err(Error::new)
    }

    fn open_from_temp_file(&self) -> Result<PluginTableRef> {
        let mut file =
            tempfile::Builder::new().prefix(&format!("underlay-{}-", self.name)).suffix(".so").tempfile()?;
        file.write_all(self.library)?;
        table::open(file.path()).map_err(Error::new)
    }
}

/// A part of a file that is mapped into this process.
struct Mapping {
    addresses: Range<u64>,
    offset_in_file: u64,
}

impl Mapping {
    /// Reads a line of `/proc/self/maps`: `START-END PERMISSIONS OFFSET ...`.
    fn parse(line: &str) -> Option<Self> {
        let hex = |text: &str| u64::from_str_radix(text, 16).ok();
        let mut fields = line.split(' ');
        let (start, end) = fields.next()?.split_once('-')?;
        Some(Self { addresses: hex(start)?..hex(end)?, offset_in_file: hex(fields.nth(1)?)? })
    }
}

/// The same bytes in our own file, from which the kernel copies without paging them into this process.
fn in_own_binary(bytes: &[u8]) -> Option<Take<File>> {
    static MAPPINGS: LazyLock<Vec<Mapping>> = LazyLock::new(|| {
        std::fs::read_to_string("/proc/self/maps")
            .unwrap_or_default()
            .lines()
            .filter_map(Mapping::parse)
            .collect()
    });
    let address = bytes.as_ptr().addr() as u64;
    let mapping = MAPPINGS.iter().find(|mapping| mapping.addresses.contains(&address))?;
    let offset = mapping.offset_in_file + (address - mapping.addresses.start);

    // Under an emulator or an explicit `ld.so`, this is another program.
    let mut file = File::open("/proc/self/exe").ok()?;
    let mut head = [0; 1024];
    file.read_exact_at(&mut head, offset).ok().filter(|()| bytes.starts_with(&head))?;
    file.seek(SeekFrom::Start(offset)).ok()?;
    Some(file.take(bytes.len() as u64))
}
