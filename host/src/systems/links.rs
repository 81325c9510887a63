//! Follows a path through a tree's symbolic links, as the kernel would with that tree for its root.

use std::ffi::{OsStr, OsString};
use std::path::{Component, Path, PathBuf};

use crate::{Error, Result};

/// As many as Linux follows in one path.
const MOST_LINKS: usize = 40;

/// What a name in a directory is.
pub enum Step<Node> {
    Absent,
    Link(PathBuf),
    Directory(Node),
    File(Node),
}

/// Where `path` leads: its absolute path with no link in it, and its node. `step` looks one name up.
pub fn follow<Node>(
    top: Node,
    path: &Path,
    mut step: impl FnMut(&Node, &OsStr) -> Result<Step<Node>>,
) -> Result<Option<(PathBuf, Node)>> {
    // Both are stacks. `remaining` has the next part last.
    let mut reached: Vec<(OsString, Node)> = Vec::new();
    let mut remaining = Vec::new();
    push_parts(&mut remaining, path);
    let mut links = 0;
    while let Some(part) = remaining.pop() {
        if part == ".." {
            // At the top this does nothing, as in `/..`.
            reached.pop();
            continue;
        }
        match step(reached.last().map_or(&top, |(_, node)| node), &part)? {
            Step::Directory(node) => reached.push((part, node)),
            Step::File(node) if remaining.is_empty() => reached.push((part, node)),
            Step::File(_) | Step::Absent => return Ok(None),
            Step::Link(_) if links == MOST_LINKS => {
                return Err(Error::bad_input(format!(
                    "`{}` of the target leads through too many links",
                    path.display()
                )));
            }
            Step::Link(destination) => {
                links += 1;
                if destination.is_absolute() {
                    reached.clear();
                }
                push_parts(&mut remaining, &destination);
            }
        }
    }
    let mut real_path = PathBuf::from("/");
    real_path.extend(reached.iter().map(|(name, _)| name));
    Ok(Some((real_path, reached.pop().map_or(top, |(_, node)| node))))
}

fn push_parts(stack: &mut Vec<OsString>, path: &Path) {
    for part in path.components().rev() {
        if let Component::Normal(_) | Component::ParentDir = part {
            stack.push(part.as_os_str().into());
        }
    }
}
