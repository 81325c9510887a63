//! The plugins that are embedded in the binary, as shared libraries like any vendor's.

use std::fs::File;
use std::io::Write;
use std::os::fd::AsRawFd;
use std::path::PathBuf;

use rustix::fs::{MemfdFlags, memfd_create};

use super::{Origin, Plugin, load};
use crate::Result;

pub static LIBRARIES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/builtin.rs"));

pub fn load(name: &str, bytes: &[u8]) -> Result<Plugin> {
    // A bare chroot has no /proc, and a hardened kernel may refuse to run a memfd.
    from_memory(name, bytes).or_else(|_| from_temp_file(name, bytes))
}

fn from_memory(name: &str, bytes: &[u8]) -> Result<Plugin> {
    let mut file = File::from(memfd_create(name, MemfdFlags::CLOEXEC)?);
    file.write_all(bytes)?;
    let path = PathBuf::from(format!("/proc/self/fd/{}", file.as_raw_fd()));
    // The dynamic loader knows a library by its path. If this number were reused, the next load
    // would silently return this plugin.
    std::mem::forget(file);
    load::library(&path, Origin::BuiltIn)
}

fn from_temp_file(name: &str, bytes: &[u8]) -> Result<Plugin> {
    let mut file = tempfile::Builder::new().prefix(&format!("underlay-{name}-")).suffix(".so").tempfile()?;
    file.write_all(bytes)?;
    load::library(file.path(), Origin::BuiltIn)
}
