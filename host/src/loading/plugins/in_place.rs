//! Loads an embedded library without copying its code, which would be most of a short command's time.
//!
//! The dynamic loader takes only a file that starts with the library. But it reads neither code nor
//! constants, so its file may have holes there. Once it has done its work, the same pages of our own
//! binary are mapped over the holes. The library's constructors have to wait for that.

use std::ffi::{c_char, c_int};
use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::ptr;

use abi_stable::library::{ROOT_MODULE_LOADER_NAME, ROOT_MODULE_LOADER_NAME_WITH_NUL, RawLibrary};
use object::read::elf::{ElfFile64, ElfSection64};
use object::{NativeEndian, Object, ObjectSection, ObjectSymbol, SectionKind};
use rustix::mm::{MapFlags, ProtFlags, mmap};

use super::own_binary::Stored;
use crate::Result;

/// An entry of the dynamic section is a tag and a value, each of this many bytes.
const WORD: usize = 8;
/// `DT_INIT_ARRAYSZ` and `DT_FINI_ARRAYSZ`. A plugin is never unloaded, so it needs no destructors.
const TAGS_OF_CONSTRUCTORS_AND_DESTRUCTORS: [u64; 2] = [27, 28];

type Constructor = unsafe extern "C" fn(argc: c_int, argv: *const *const c_char, envp: *const *const c_char);

/// Whole pages of one section that is never written to.
struct Hole {
    in_library: Range<usize>,
    address: usize,
    is_code: bool,
}

/// How one library is loaded. Addresses count from wherever the loader puts it.
pub struct InPlace {
    library: &'static [u8],
    stored: Stored,
    /// In order.
    holes: Vec<Hole>,
    /// Where in the library the dynamic section is.
    dynamic: Range<usize>,
    constructors: Range<usize>,
    /// The address of the one symbol that every plugin exports.
    exported: usize,
}

impl InPlace {
    /// `None` if the library is laid out so that it has to be copied whole.
    pub fn plan(library: &'static [u8], stored: Stored) -> Option<Self> {
        let page = rustix::param::page_size();
        if !stored.offset.is_multiple_of(page as u64) {
            return None;
        }
        let elf = ElfFile64::<NativeEndian>::parse(library).ok()?;
        let mut holes = Vec::new();
        for section in elf.sections() {
            let is_code = section.kind() == SectionKind::Text;
            if !is_code && !matches!(section.kind(), SectionKind::ReadOnlyData | SectionKind::ReadOnlyString)
            {
                continue;
            }
            let whole = bytes_of(&section)?;
            let in_library = whole.start.next_multiple_of(page)..whole.end / page * page;
            let address = section.address() as usize + (in_library.start - whole.start);
            if !in_library.is_empty() && address.is_multiple_of(page) {
                holes.push(Hole { in_library, address, is_code });
            }
        }
        holes.sort_by_key(|hole| hole.in_library.start);

        let constructors = elf.section_by_name(".init_array")?;
        let exported = elf.dynamic_symbols().find(|symbol| symbol.name() == Ok(ROOT_MODULE_LOADER_NAME))?;
        Some(Self {
            library,
            stored,
            holes,
            dynamic: bytes_of(&elf.section_by_name(".dynamic")?)?,
            constructors: constructors.address() as usize
                ..(constructors.address() + constructors.size()) as usize,
            exported: exported.address() as usize,
        })
    }

    /// Fills an empty file, which `path` names, and loads it. Opening that path then gives the loaded library.
    pub fn load(&self, file: &File, path: &Path) -> Result {
        self.write_all_but_holes(file)?;
        self.hide_constructors(file)?;
        let loaded = Box::leak(Box::new(RawLibrary::load_at(path)?));
        self.fill_holes_and_construct(loaded)
    }

    fn write_all_but_holes(&self, file: &File) -> Result {
        let mut start = 0;
        for hole in &self.holes {
            file.write_all_at(&self.library[start..hole.in_library.start], start as u64)?;
            start = hole.in_library.end;
        }
        Ok(file.write_all_at(&self.library[start..], start as u64)?)
    }

    fn hide_constructors(&self, file: &File) -> Result {
        for entry in self.dynamic.clone().step_by(2 * WORD) {
            let tag = u64::from_ne_bytes(self.library[entry..entry + WORD].try_into()?);
            if TAGS_OF_CONSTRUCTORS_AND_DESTRUCTORS.contains(&tag) {
                file.write_all_at(&[0; WORD], (entry + WORD) as u64)?;
            }
        }
        Ok(())
    }

    #[expect(unsafe_code, reason = "it finishes the dynamic loader's work on a plugin of our own build")]
    fn fill_holes_and_construct(&self, loaded: &'static RawLibrary) -> Result {
        // SAFETY: only the symbol's address is taken.
        let exported = unsafe { loaded.get::<*mut u8>(ROOT_MODULE_LOADER_NAME_WITH_NUL.as_bytes()) }?;
        let start = exported.wrapping_sub(self.exported);

        for Hole { in_library, address, is_code } in &self.holes {
            let access = if *is_code { ProtFlags::READ | ProtFlags::EXEC } else { ProtFlags::READ };
            let flags = MapFlags::PRIVATE | MapFlags::FIXED;
            let offset = self.stored.offset + in_library.start as u64;
            // SAFETY: the pages belong to this library, which nothing uses yet, and they get its own bytes.
            unsafe {
                mmap(start.add(*address).cast(), in_library.len(), access, flags, &self.stored.file, offset)
            }?;
        }
        for address in self.constructors.clone().step_by(WORD) {
            // SAFETY: the loader has relocated this array of functions, and their code is there now.
            unsafe { start.add(address).cast::<Constructor>().read()(0, ptr::null(), ptr::null()) };
        }
        Ok(())
    }
}

fn bytes_of(section: &ElfSection64<NativeEndian>) -> Option<Range<usize>> {
    let (start, length) = section.file_range()?;
    Some(start as usize..(start + length) as usize)
}
