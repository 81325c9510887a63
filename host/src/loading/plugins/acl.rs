//! POSIX access control lists, which let users write to a file whose mode does not show it.

use std::path::Path;

use rustix::io::Errno;

use crate::{Context, Result};

const ATTRIBUTE: &str = "system.posix_acl_access";
const LARGEST_ATTRIBUTE: usize = 64 << 10;
/// The attribute is a version, and then entries of a tag, permissions and an ID, all little-endian.
const VERSION_BYTES: usize = 4;
const NAMED_USER: u16 = 0x02;
const NAMED_GROUP: u16 = 0x08;
const WRITE: u16 = 0o2;

/// Whom an entry of a list is about.
pub enum Grantee {
    User(u32),
    Group(u32),
}

/// Those whom the list of `path` names and allows to write. The list's mask is not applied.
pub fn writers(path: &Path) -> Result<Vec<Grantee>> {
    let mut attribute = vec![0; LARGEST_ATTRIBUTE];
    let length = match rustix::fs::lgetxattr(path, ATTRIBUTE, &mut attribute[..]) {
        Err(Errno::NODATA | Errno::NOTSUP) => 0,
        read => read.context(|| format!("the access control list of `{}` cannot be read", path.display()))?,
    };
    let (entries, _) = attribute.get(VERSION_BYTES..length).unwrap_or_default().as_chunks::<8>();
    let mut writers = Vec::new();
    for entry in entries {
        let tag = u16::from_le_bytes([entry[0], entry[1]]);
        let can_write = u16::from_le_bytes([entry[2], entry[3]]) & WRITE != 0;
        let id = u32::from_le_bytes([entry[4], entry[5], entry[6], entry[7]]);
        match tag {
            NAMED_USER if can_write => writers.push(Grantee::User(id)),
            NAMED_GROUP if can_write => writers.push(Grantee::Group(id)),
            _ => {}
        }
    }
    Ok(writers)
}
