//! Whether a program of the machine's would start on a target.

use std::path::{Path, PathBuf};

use object::elf::{DT_NEEDED, EM_AARCH64, EM_X86_64, FileHeader64, VER_FLG_WEAK};
use object::read::elf::{Dyn, FileHeader};
use object::{Endianness, ReadCache};

use crate::basics::platform::Platform;
use crate::systems::target::TargetSystem;
use crate::{Context, Error, Result};

type Header = FileHeader64<Endianness>;
/// Such as `[2, 36]`.
type GlibcVersion = Vec<u32>;

const GLIBC: &str = "libc.so.6";

/// A program or a shared library.
pub struct Binary {
    pub path: PathBuf,
    pub platform: Platform,
    libraries: Vec<String>,
    needs_glibc: Option<GlibcVersion>,
    /// If it is glibc itself.
    provides_glibc: Option<GlibcVersion>,
}

impl Binary {
    pub fn read(path: &Path) -> Result<Self> {
        let file = fs_err::File::open(path)?;
        Self::parse(path, &ReadCache::new(file))
            .context(|| format!("`{}` is no Linux program for amd64 or arm64", path.display()))
    }

    fn parse(path: &Path, data: &ReadCache<fs_err::File>) -> Result<Self> {
        let header = Header::parse(data)?;
        let endian = header.endian()?;
        let processor = match header.e_machine(endian) {
            EM_X86_64 => "amd64",
            EM_AARCH64 => "arm64",
            _ => return Err(Error::bad_input("it is for another processor")),
        };
        let sections = header.sections(endian, data)?;

        let mut libraries = Vec::new();
        if let Some((entries, strings)) = sections.dynamic(endian, data)? {
            let strings = sections.strings(endian, data, strings)?;
            for entry in entries.iter().filter(|entry| entry.tag(endian) == DT_NEEDED) {
                libraries.push(String::from_utf8_lossy(entry.string(endian, strings)?).into_owned());
            }
        }
        let mut needs_glibc = None;
        if let Some((mut files, strings)) = sections.gnu_verneed(endian, data)? {
            let strings = sections.strings(endian, data, strings)?;
            while let Some((_, mut versions)) = files.next()? {
                while let Some(version) = versions.next()? {
                    if !version.vna_flags.get(endian).contains(VER_FLG_WEAK) {
                        needs_glibc = needs_glibc.max(glibc_version(version.name(endian, strings)?));
                    }
                }
            }
        }
        let mut provides_glibc = None;
        if let Some((mut definitions, strings)) = sections.gnu_verdef(endian, data)? {
            let strings = sections.strings(endian, data, strings)?;
            while let Some((_, mut names)) = definitions.next()? {
                if let Some(name) = names.next()? {
                    provides_glibc = provides_glibc.max(glibc_version(name.name(endian, strings)?));
                }
            }
        }
        let platform = Platform::of_processor(processor);
        Ok(Self { path: path.into(), platform, libraries, needs_glibc, provides_glibc })
    }

    /// Fails, with what the target lacks.
    pub fn check_starts_on(&self, target: &TargetSystem) -> Result {
        let refusal = |cause: String| {
            Err(Error::bad_input(format!("`{}` cannot run in the base", self.path.display())).because(cause))
        };
        for name in &self.libraries {
            let Some(library) = find_library(target, name)? else {
                return refusal(format!("the base has no `{name}`"));
            };
            let Some(needed) = self.needs_glibc.as_ref().filter(|_| name == GLIBC) else { continue };
            let file = target.root.machine_path(&library)?.unwrap_or_default();
            let provided = Self::read(&file)?.provides_glibc.unwrap_or_default();
            if provided < *needed {
                return refusal(format!(
                    "it needs glibc {}, and the base has {}",
                    spelled(needed),
                    spelled(&provided)
                ));
            }
        }
        Ok(())
    }
}

fn find_library(target: &TargetSystem, name: &str) -> Result<Option<PathBuf>> {
    let multiarch = format!("lib/{}-linux-gnu", target.architecture);
    for top in ["/", "/usr", "/usr/local"] {
        for directory in [multiarch.as_str(), "lib64", "lib"] {
            if let Some(found) = target.root.find(&Path::new(top).join(directory).join(name))? {
                return Ok(Some(found.real_path));
            }
        }
    }
    Ok(None)
}

fn glibc_version(symbol_version: &[u8]) -> Option<GlibcVersion> {
    let numbers = str::from_utf8(symbol_version).ok()?.strip_prefix("GLIBC_")?;
    numbers.split('.').map(|number| number.parse().ok()).collect()
}

fn spelled(version: &[u32]) -> String {
    Vec::from_iter(version.iter().map(u32::to_string)).join(".")
}
