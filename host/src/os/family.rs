//! Finds the processes that our children have started, so that a signal reaches them too.
//!
//! The children stay in our own process group, where they can ask on the terminal, and where Ctrl-Z and
//! a SIGKILL for the group reach them. So the group cannot be signalled whole: it has our caller in it.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use rustix::process::{Pid, getpid};

use crate::os::files;

struct Process {
    id: Pid,
    parent: Option<Pid>,
    group: i32,
}

impl Process {
    /// Reads `/proc/ID`. `None` if that is no living process.
    fn read(directory: &Path) -> Option<Self> {
        let id = Pid::from_raw(directory.file_name()?.to_str()?.parse().ok()?)?;
        let status = std::fs::read(directory.join("stat")).ok()?;
        let status = String::from_utf8_lossy(&status);
        // The program's name comes first, in brackets, and may hold anything.
        let mut fields = status.rsplit_once(')')?.1.split_whitespace();
        let is_zombie = fields.next()? == "Z";
        let parent = Pid::from_raw(fields.next()?.parse().ok()?);
        let group = fields.next()?.parse().ok()?;
        (!is_zombie).then_some(Self { id, parent, group })
    }
}

/// The living members of our process group that are among `known`, hold one of `pipes` (by inode), or
/// descend from one that does. Without `/proc` there are none.
pub fn members(known: &HashSet<Pid>, pipes: &HashSet<u64>) -> HashSet<Pid> {
    let group = own_group();
    let is_root = |process: &&Process| known.contains(&process.id) || holds_any(process.id, pipes);
    let mut family: HashSet<Pid> = group.iter().filter(is_root).map(|process| process.id).collect();
    let mut parents = Vec::from_iter(family.iter().copied());
    while let Some(parent) = parents.pop() {
        for child in group.iter().filter(|process| process.parent == Some(parent)) {
            if family.insert(child.id) {
                parents.push(child.id);
            }
        }
    }
    family
}

/// The other living processes of our group.
fn own_group() -> Vec<Process> {
    // The `/proc` of another namespace has other numbers, which must not be signalled.
    let own_id = getpid().to_string();
    let own = Process::read(&Path::new("/proc").join(&own_id));
    let Some(own) = own.filter(|_| std::fs::read_link("/proc/self").is_ok_and(|id| id == Path::new(&own_id)))
    else {
        return Vec::new();
    };
    let all = files::list(Path::new("/proc")).into_iter().filter_map(|directory| Process::read(&directory));
    all.filter(|process| process.group == own.group && process.id != own.id).collect()
}

fn holds_any(process: Pid, pipes: &HashSet<u64>) -> bool {
    let inode = |descriptor: &PathBuf| {
        descriptor.read_link().ok()?.to_str()?.strip_prefix("pipe:[")?.strip_suffix(']')?.parse::<u64>().ok()
    };
    files::list(format!("/proc/{process}/fd").as_ref())
        .iter()
        .filter_map(inode)
        .any(|pipe| pipes.contains(&pipe))
}
