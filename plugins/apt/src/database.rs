//! dpkg's database, read from the target's files.

use std::path::Path;

use underlay_plugin_api::resolve::Stanza;
use underlay_plugin_api::{ErrorKind, Host, Result};

pub const STATUS: &str = "/var/lib/dpkg/status";
/// dpkg notes each change here, and merges them into the status file when it ends in good order.
const JOURNAL: &str = "/var/lib/dpkg/updates";

pub struct Database {
    /// `None` on a system that has no dpkg.
    pub status: Option<String>,
    /// The changes that an interrupted dpkg has not merged, oldest first.
    pub changes: Vec<String>,
    pub has_journal: bool,
}

impl Database {
    pub fn read(host: &Host) -> Result<Self> {
        let target = host.on_target();
        let read = |path: &Path| -> Result<Option<String>> {
            match target.bytes(path) {
                Ok(bytes) => Ok(Some(String::from_utf8_lossy(&bytes).into_owned())),
                Err(error) if error.kind == ErrorKind::NotFound => Ok(None),
                Err(error) => Err(error),
            }
        };
        let journal = target.list(JOURNAL)?;
        let mut changes = Vec::new();
        for path in &journal {
            // A change takes a number for its name only once it is written whole.
            let name = path.file_name().unwrap_or_default().as_encoded_bytes();
            if name.iter().all(u8::is_ascii_digit) {
                changes.extend(read(path)?);
            }
        }
        Ok(Self { status: read(STATUS.as_ref())?, changes, has_journal: !journal.is_empty() })
    }

    /// The latest paragraph about each package.
    pub fn packages(&self) -> Vec<Stanza<'_>> {
        let mut packages = Vec::from_iter(Stanza::all(self.status.as_deref().unwrap_or_default()));
        for change in self.changes.iter().flat_map(|text| Stanza::all(text)) {
            match packages.iter_mut().find(|earlier| is_same_package(**earlier, change)) {
                Some(earlier) => *earlier = change,
                None => packages.push(change),
            }
        }
        packages
    }
}

/// Only a package that says `Multi-Arch: same` can be there in two architectures.
fn is_same_package(earlier: Stanza, later: Stanza) -> bool {
    let can_coexist = || [earlier, later].iter().all(|stanza| stanza.get("Multi-Arch") == Some("same"));
    earlier.get("Package") == later.get("Package")
        && (earlier.get("Architecture") == later.get("Architecture") || !can_coexist())
}
