//! Checks a file before the dynamic loader maps it. The loader would run any library's
//! constructors, and dies of SIGBUS on a truncated one.

use std::path::Path;

use abi_stable::library::ROOT_MODULE_LOADER_NAME;
use object::elf::{ET_DYN, FileHeader64, SHT_DYNSYM};
use object::read::elf::{FileHeader, ProgramHeader, Sym};
use object::{Endianness, FileKind, ReadCache};

use crate::{Error, Result};

type Header = FileHeader64<Endianness>;

pub fn check(path: &Path) -> Result {
    let metadata = fs_err::metadata(path)?;
    if !metadata.is_file() {
        return Err(Error::new("it is not a regular file"));
    }
    let data = &ReadCache::new(fs_err::File::open(path)?);
    let other_architecture =
        || Error::new(format!("it is built for another architecture than {}", std::env::consts::ARCH));
    let truncated = |_| Error::new("it is truncated");
    match FileKind::parse(data) {
        Ok(FileKind::Elf64) => {}
        Ok(FileKind::Elf32) => return Err(other_architecture()),
        _ => return Err(Error::new("it is not a shared library")),
    }

    let header = Header::parse(data).map_err(truncated)?;
    let endian = header.endian()?;
    let built_in = super::builtin::ALL.first();
    let built_in =
        built_in.ok_or_else(|| Error::new("this build of the host loads no plugin from a file"))?;
    let own = Header::parse(built_in.library)?;
    if endian != own.endian()? || header.e_machine(endian) != own.e_machine(endian) {
        return Err(other_architecture());
    }
    if header.e_type(endian) != ET_DYN {
        return Err(Error::new("it is not a shared library"));
    }
    for segment in header.program_headers(endian, data).map_err(truncated)? {
        let (offset, size) = segment.file_range(endian);
        if offset.saturating_add(size) > metadata.len() {
            return Err(Error::new("it is truncated"));
        }
    }

    let symbols = header
        .sections(endian, data)
        .and_then(|all| all.symbols(endian, data, SHT_DYNSYM))
        .map_err(truncated)?;
    let is_root_module = |name: &[u8]| name == ROOT_MODULE_LOADER_NAME.as_bytes();
    if !symbols.iter().any(|symbol| symbol.name(endian, symbols.strings()).is_ok_and(is_root_module)) {
        return Err(Error::new("it is a shared library, but not a plugin"));
    }
    Ok(())
}
