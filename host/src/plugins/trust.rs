//! A plugin runs with all our rights, so nobody else may be able to swap it.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use crate::{Error, Result};

/// Fails if a user other than root and the caller could replace the file or redirect its path.
pub fn check(path: &Path) -> Result {
    const MOST_LINKS: usize = 40;
    let caller = rustix::process::geteuid().as_raw();
    let (mut pending, mut links) = (vec![path.to_path_buf()], 0);
    while let Some(path) = pending.pop() {
        for component in path.ancestors() {
            let metadata = fs_err::symlink_metadata(component)?;
            if metadata.is_symlink() && links < MOST_LINKS {
                links += 1;
                pending.push(component.with_file_name("").join(fs_err::read_link(component)?));
            }
            if let Some(who) = other_writer(&metadata, caller) {
                return Err(Error::new(format!(
                    "another user could replace it, since `{}` {who}",
                    component.display()
                )));
            }
        }
    }
    Ok(())
}

fn other_writer(metadata: &std::fs::Metadata, caller: u32) -> Option<String> {
    const STICKY: u32 = 0o1000;
    let mode = metadata.mode();
    if ![0, caller].contains(&metadata.uid()) {
        Some(format!("belongs to user {}", metadata.uid()))
    } else if metadata.is_symlink() || (metadata.is_dir() && mode & STICKY != 0) {
        // A link's mode means nothing, and in a sticky directory only an entry's owner can replace it.
        None
    } else if mode & 0o002 != 0 {
        Some("is writable by everyone".into())
    } else if mode & 0o020 != 0 && !is_private_group(metadata.gid(), caller) {
        Some(format!("is writable by group {}", metadata.gid()))
    } else {
        None
    }
}

/// Many systems give each user a group of their own, and make new files writable by it.
fn is_private_group(group: u32, caller: u32) -> bool {
    let table = |path: &str| -> Vec<Vec<String>> {
        let text = std::fs::read_to_string(path).unwrap_or_default();
        text.lines()
            .map(|line| line.split(':').map(Into::into).collect::<Vec<_>>())
            .filter(|row| row.len() > 3)
            .collect()
    };
    let (group, trusted) = (group.to_string(), ["0".to_owned(), caller.to_string()]);
    let has_no_members = table("/etc/group").iter().any(|row| row[2] == group && row[3].is_empty());
    has_no_members && table("/etc/passwd").iter().all(|row| row[3] != group || trusted.contains(&row[2]))
}
