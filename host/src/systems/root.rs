//! A root directory, inside which every path and symbolic link stays.

use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::Result;
use crate::basics::text;
use crate::os::files;
use crate::systems::image::{ImageFiles, Kind};
use crate::systems::links::{self, Step};

#[derive(Clone, Debug)]
pub enum RootDirectory {
    /// The machine's own `/`, where the kernel follows the links.
    OfMachine,
    /// An absolute path on the machine, which stands for `/`.
    Separate(PathBuf),
    Image(Arc<ImageFiles>),
}

/// Something that exists under a root.
pub struct Found {
    /// With no link in it, as the root's own system names it.
    pub real_path: PathBuf,
    pub is_file: bool,
    pub is_directory: bool,
    pub mode: u32,
    /// Whether its user and its group are root's.
    pub is_roots: bool,
    pub bytes: u64,
    pub device: u64,
}

impl RootDirectory {
    /// Follows every link of `path` as a program inside the root would. `None` if it leads nowhere.
    pub fn find(&self, path: &Path) -> Result<Option<Found>> {
        let paths = match self {
            Self::OfMachine => {
                unless_absent(fs_err::canonicalize(path))?.map(|real_path| (real_path.clone(), real_path))
            }
            Self::Separate(top) => follow_inside(top, path)?,
            Self::Image(image) => {
                return Ok(image.find(path)?.map(|(real_path, entry)| Found {
                    real_path,
                    is_file: matches!(entry.kind, Kind::File(_)),
                    is_directory: entry.is_directory(),
                    mode: entry.mode,
                    is_roots: entry.is_roots,
                    bytes: entry.bytes,
                    device: 0,
                }));
            }
        };
        let Some((real_path, machine_path)) = paths else { return Ok(None) };
        let metadata = fs_err::metadata(machine_path)?;
        Ok(Some(Found {
            real_path,
            is_file: metadata.is_file(),
            is_directory: metadata.is_dir(),
            mode: metadata.mode(),
            is_roots: (metadata.uid(), metadata.gid()) == (0, 0),
            bytes: metadata.len(),
            device: metadata.dev(),
        }))
    }

    /// `None` if nothing is there.
    pub fn is_directory(&self, path: &Path) -> Result<Option<bool>> {
        Ok(self.find(path)?.map(|found| found.is_directory))
    }

    /// A path by which the machine reaches what is at `path`. `None` if nothing is there, or if it is in an
    /// image and no regular file.
    pub fn machine_path(&self, path: &Path) -> Result<Option<PathBuf>> {
        match self {
            Self::OfMachine => Ok(unless_absent(fs_err::metadata(path))?.map(|_| path.into())),
            Self::Separate(top) => Ok(follow_inside(top, path)?.map(|(_, machine_path)| machine_path)),
            Self::Image(image) => image.copy_of(path),
        }
    }

    /// Whether the last part of `path` is a link.
    pub fn is_link(&self, path: &Path) -> Result<bool> {
        let Some(name) = path.file_name() else { return Ok(false) };
        if let Self::Image(image) = self {
            return image.is_link(files::parent(path), name);
        }
        let directory = self.machine_path(files::parent(path))?;
        Ok(directory.is_some_and(|directory| directory.join(name).is_symlink()))
    }

    /// The entries of a directory in order, as paths inside the root. There are none if it is no directory.
    pub fn list(&self, directory: &Path) -> Result<Vec<PathBuf>> {
        if let Self::Image(image) = self {
            return Ok(image.names_in(directory)?.into_iter().map(|name| directory.join(name)).collect());
        }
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

/// The path with no link in it, as the root's system names it and as the machine does.
fn follow_inside(top: &Path, path: &Path) -> Result<Option<(PathBuf, PathBuf)>> {
    links::follow(top.to_owned(), path, |directory, name| {
        let next = directory.join(name);
        Ok(match unless_absent(fs_err::symlink_metadata(&next))? {
            None => Step::Absent,
            Some(metadata) if metadata.is_symlink() => Step::Link(fs_err::read_link(&next)?),
            Some(metadata) if metadata.is_dir() => Step::Directory(next),
            Some(_) => Step::File(next),
        })
    })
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
                let ours = RootDirectory::Separate(top.clone()).machine_path(path.as_ref()).map_err(drop);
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
