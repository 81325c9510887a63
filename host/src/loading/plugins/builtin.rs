//! The plugins that are embedded in the binary, as shared libraries like any vendor's.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Take, Write};
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;

use rustix::fs::{MemfdFlags, memfd_create};
use underlay_plugin_api::{cores, in_parallel};

use super::{Origin, Plugin, load};
use crate::{Context, Result};

pub static LIBRARIES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/builtin.rs"));

/// Copying them is most of a short command's time, so every core helps.
pub fn load_all() -> Result<Vec<Plugin>> {
    in_parallel(LIBRARIES, cores().min(4), |(name, bytes)| {
        load(name, bytes).context(|| format!("Cannot load the built-in plugin `{name}`"))
    })
}

fn load(name: &str, bytes: &[u8]) -> Result<Plugin> {
    // A bare chroot has no /proc, and a hardened kernel may refuse to run a memfd.
    from_memory(name, bytes).or_else(|_| from_temp_file(name, bytes))
}

fn from_memory(name: &str, bytes: &[u8]) -> Result<Plugin> {
    let mut file = File::from(memfd_create(name, MemfdFlags::CLOEXEC)?);
    match in_own_binary(bytes) {
        Some(mut stored) => drop(io::copy(&mut stored, &mut file)?),
        None => file.write_all(bytes)?,
    }
    let path = PathBuf::from(format!("/proc/self/fd/{}", file.as_raw_fd()));
    // The dynamic loader knows a library by its path. If this number were reused, the next load
    // would silently return this plugin.
    std::mem::forget(file);
    load::library(&path, Origin::BuiltIn)
}

/// The same bytes in our own file, from which the kernel copies without paging them into this process.
fn in_own_binary(bytes: &[u8]) -> Option<Take<File>> {
    let address = bytes.as_ptr().addr() as u64;
    let offset = std::fs::read_to_string("/proc/self/maps").ok()?.lines().find_map(|mapping| {
        let (mut fields, hex) = (mapping.split(' '), |text| u64::from_str_radix(text, 16).ok());
        let (start, end) = fields.next()?.split_once('-')?;
        let (start, end, offset) = (hex(start)?, hex(end)?, hex(fields.nth(1)?)?);
        (start..end).contains(&address).then(|| offset + (address - start))
    })?;
    // Under an emulator or an explicit `ld.so`, this is another program.
    let (mut file, mut head) = (File::open("/proc/self/exe").ok()?, [0; 1024]);
    file.read_exact_at(&mut head, offset).ok().filter(|()| bytes.starts_with(&head))?;
    file.seek(SeekFrom::Start(offset)).ok()?;
    Some(file.take(bytes.len() as u64))
}

fn from_temp_file(name: &str, bytes: &[u8]) -> Result<Plugin> {
    let mut file = tempfile::Builder::new().prefix(&format!("underlay-{name}-")).suffix(".so").tempfile()?;
    file.write_all(bytes)?;
    load::library(file.path(), Origin::BuiltIn)
}
