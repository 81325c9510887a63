//! A plugin runs with all our rights, so nobody else may be able to swap it.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use super::acl::{self, Grantee};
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
            if let Some(who) = other_writer(component, &metadata, caller)? {
                return Err(Error::new(format!(
                    "another user could replace it, since `{}` {who}",
                    component.display()
                )));
            }
        }
    }
    Ok(())
}

/// Who else can change `path`, as the end of a sentence about it.
fn other_writer(path: &Path, metadata: &std::fs::Metadata, caller: u32) -> Result<Option<String>> {
    const STICKY: u32 = 0o1000;
    const GROUP_WRITES: u32 = 0o020;
    const EVERYONE_WRITES: u32 = 0o002;
    let mode = metadata.mode();
    let is_trusted = |user: u32| user == 0 || user == caller;
    if !is_trusted(metadata.uid()) {
        return Ok(Some(format!("belongs to user {}", metadata.uid())));
    }
    // A link's mode means nothing, and in a sticky directory only an entry's owner can replace it.
    if metadata.is_symlink() || (metadata.is_dir() && mode & STICKY != 0) {
        return Ok(None);
    }
    if mode & EVERYONE_WRITES != 0 {
        return Ok(Some("is writable by everyone".into()));
    }
    // With an access control list this bit is its mask, without which none of its entries can write.
    if mode & GROUP_WRITES == 0 {
        return Ok(None);
    }
    for grantee in acl::writers(path)? {
        let who = match grantee {
            Grantee::User(user) if !is_trusted(user) => format!("user {user}"),
            Grantee::Group(group) if !is_private_group(group, caller) => format!("group {group}"),
            _ => continue,
        };
        return Ok(Some(format!("is writable by {who}, through its access control list")));
    }
    let group = metadata.gid();
    Ok((!is_private_group(group, caller)).then(|| format!("is writable by group {group}")))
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
