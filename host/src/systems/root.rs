//! A root directory, inside which every path and symbolic link stays.

use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};

use crate::basics::text;
use crate::os::files;
use crate::{Error, Result};

/// As many as Linux follows in one path.
const MOST_LINKS: usize = 40;

#[derive(Clone, Debug)]
pub enum RootDirectory {
    /// The machine's own `/`, where the kernel follows the links.
    OfMachine,
    /// An absolute path on the machine, which stands for `/`.
    Separate(PathBuf),
}

/// Something that exists under a root, by two paths that have no link in them.
pub struct Found {
    /// As the root's own system names it.
    pub real_path: PathBuf,
    pub machine_path: PathBuf,
}

impl RootDirectory {
    /// Follows every link of `path` as a program inside the root would. `None` if it leads nowhere.
    pub fn find(&self, path: &Path) -> Result<Option<Found>> {
        match self {
            Self::OfMachine => {
                let real_path = unless_absent(fs_err::canonicalize(path))?;
                Ok(real_path.map(|real_path| Found { machine_path: real_path.clone(), real_path }))
            }
            Self::Separate(top) => follow_inside(top, path),
        }
    }

    /// A path by which the machine reaches what is at `path`. `None` if nothing is there.
    pub fn machine_path(&self, path: &Path) -> Result<Option<PathBuf>> {
        match self {
            Self::OfMachine => Ok(unless_absent(fs_err::metadata(path))?.map(|_| path.into())),
            Self::Separate(top) => Ok(follow_inside(top, path)?.map(|found| found.machine_path)),
        }
    }

    /// Whether the last part of `path` is a link.
    pub fn is_link(&self, path: &Path) -> Result<bool> {
        let Some(name) = path.file_name() else { return Ok(false) };
        let directory = self.machine_path(files::parent(path))?;
        Ok(directory.is_some_and(|directory| directory.join(name).is_symlink()))
    }

    /// The entries of a directory in order, as paths inside the root. There are none if it is no directory.
    pub fn list(&self, directory: &Path) -> Result<Vec<PathBuf>> {
        let Some(on_machine) = self.machine_path(directory)?.filter(|path| path.is_dir()) else {
            return Ok(Vec::new());
        };
        let mut paths = Vec::new();
        for entry in fs_err::read_dir(on_machine)? {
            paths.push(directory.join(entry?.file_name()));
        }
        paths.sort();
        Ok(paths)
    }

    /// Reads a text file, or returns `None` if there is no regular file.
    pub fn read(&self, path: &Path) -> Result<Option<String>> {
        // A pipe or a device in a stranger's files would block us, or never end.
        match self.machine_path(path)?.filter(|path| path.is_file()) {
            Some(file) => text::read(&file),
            None => Ok(None),
        }
    }
}

fn follow_inside(top: &Path, path: &Path) -> Result<Option<Found>> {
    // `reached` is relative to the top and has no link in it. `remaining` is a stack, the next part last.
    let mut reached = PathBuf::new();
    let mut remaining = Vec::new();
    push_parts(&mut remaining, path);
    let mut links = 0;
    while let Some(part) = remaining.pop() {
        if part == ".." {
            // At the top this does nothing, as in `/..`.
            reached.pop();
            continue;
        }
        let next = top.join(&reached).join(&part);
        let Some(metadata) = unless_absent(fs_err::symlink_metadata(&next))? else { return Ok(None) };
        if metadata.is_symlink() {
            links += 1;
            if links > MOST_LINKS {
                return Err(Error::bad_input(format!(
                    "`{}` of the target leads through too many links",
                    path.display()
                )));
            }
            let destination = fs_err::read_link(&next)?;
            if destination.is_absolute() {
                reached.clear();
            }
            push_parts(&mut remaining, &destination);
        } else if metadata.is_dir() || remaining.is_empty() {
            reached.push(part);
        } else {
            return Ok(None);
        }
    }
    Ok(Some(Found { real_path: Path::new("/").join(&reached), machine_path: top.join(&reached) }))
}

fn push_parts(stack: &mut Vec<OsString>, path: &Path) {
    for part in path.components().rev() {
        if let Component::Normal(_) | Component::ParentDir = part {
            stack.push(part.as_os_str().into());
        }
    }
}

fn unless_absent<T>(looked: io::Result<T>) -> Result<Option<T>> {
    match looked {
        Ok(found) => Ok(Some(found)),
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
        Err(error) => Err(error.into()),
    }
}

#[cfg(test)]
mod tests {
    use std::os::fd::AsRawFd;

    use proptest::prelude::*;
    use rustix::fs::{Mode, OFlags, ResolveFlags, openat2};
    use rustix::io::Errno;

    use super::*;

    /// Some of these name things that the machine has and the root lacks.
    const PATH: &str = r"/?((a|b|x|y|z|file|etc|\.\.)/){0,3}(a|b|x|y|z|file|etc|\.\.)";

    proptest! {
        #![proptest_config(crate::seeded(200))]

        #[test]
        fn a_path_leads_where_the_kernel_says_that_it_does_inside_a_root(
            destinations in prop::collection::vec(PATH, 6),
            paths in prop::collection::vec(PATH, 30),
        ) {
            let directory = tempfile::tempdir().unwrap();
            let top = directory.path().canonicalize().unwrap();
            std::fs::create_dir_all(top.join("a/b")).unwrap();
            std::fs::write(top.join("a/file"), "").unwrap();
            for (link, destination) in ["x", "y", "z", "a/x", "a/y", "a/b/z"].iter().zip(destinations) {
                std::os::unix::fs::symlink(destination, top.join(link)).unwrap();
            }
            let handle = std::fs::File::open(&top).unwrap();
            for path in paths {
                let ours = RootDirectory::Separate(top.clone()).find(path.as_ref());
                let ours = ours.map(|found| found.map(|found| found.machine_path)).map_err(drop);
                // The kernel asks for another try if anything on the machine was renamed meanwhile.
                let open = || openat2(&handle, &path, OFlags::PATH, Mode::empty(), ResolveFlags::IN_ROOT);
                let opened = std::iter::repeat_with(open).find(|opened| !matches!(opened, Err(Errno::AGAIN)));
                let expected = match opened.unwrap() {
                    Ok(file) => Ok(Some(std::fs::read_link(format!("/proc/self/fd/{}", file.as_raw_fd())).unwrap())),
                    Err(Errno::NOENT | Errno::NOTDIR) => Ok(None),
                    Err(Errno::LOOP) => Err(()),
                    Err(other) => panic!("{other}"),
                };
                prop_assert_eq!(ours, expected, "{}", path);
            }
        }
    }
}
