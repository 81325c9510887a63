//! Finds embedded bytes in the file of the running program.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::LazyLock;

/// Where some bytes of this process are stored.
pub struct Stored {
    pub file: File,
    pub offset: u64,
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

pub fn find(bytes: &'static [u8]) -> Option<Stored> {
    static MAPPINGS: LazyLock<Vec<Mapping>> = LazyLock::new(|| {
        let listing = std::fs::read_to_string("/proc/self/maps").unwrap_or_default();
        listing.lines().filter_map(Mapping::parse).collect()
    });
    let address = bytes.as_ptr().addr() as u64;
    let mapping = MAPPINGS.iter().find(|mapping| mapping.addresses.contains(&address))?;
    let offset = mapping.offset_in_file + (address - mapping.addresses.start);

    // Under an emulator or an explicit `ld.so`, this is another program.
    let file = File::open("/proc/self/exe").ok()?;
    let mut head = [0; 1024];
    file.read_exact_at(&mut head, offset).ok().filter(|()| bytes.starts_with(&head))?;
    Some(Stored { file, offset })
}
