//! Reading the files and the environment of the target, or of the machine.

use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::protocol::{LookCall, ServiceCall, ViewOf};
use crate::{Context, Error, Host, Result};

/// What is at a path, once its symbolic links are followed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct FileInfo {
    /// The absolute path with no link in it, as its own system names it.
    pub real_path: PathBuf,
    /// Where a program on the machine finds it. Do not join a name to this: that could follow a link
    /// out of the target. An image is not unpacked, so there it is empty for all but regular files.
    pub machine_path: PathBuf,
    /// Whether it is a regular file.
    pub is_file: bool,
    /// Whether it is a directory.
    pub is_directory: bool,
    /// Whether the path that was asked about is itself a link.
    pub is_link: bool,
    /// Whether it is root's, and no other user may read it or, for a directory, enter it. Since API 1.3.
    pub is_for_root_alone: bool,
    /// Its size.
    pub bytes: u64,
    /// The number of its file system.
    pub device: u64,
    /// The contents, from a host that has no disk, such as the test kit's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) text: Option<String>,
}

/// One system's files and environment. See [`Host::on_target`] and [`Host::on_machine`].
#[derive(Clone, Copy)]
pub struct View<'a> {
    host: &'a Host<'a>,
    of: ViewOf,
}

impl Host<'_> {
    /// The system that packages are chosen for: what is installed, its sources and its settings.
    /// Every path and symbolic link stays inside its root. Since API 1.1.
    pub fn on_target(&self) -> View<'_> {
        View { host: self, of: ViewOf::Target }
    }

    /// The system that runs underlay: the cache, temporary files and checkouts. Since API 1.1.
    pub fn on_machine(&self) -> View<'_> {
        View { host: self, of: ViewOf::Machine }
    }
}

impl View<'_> {
    fn look<T: DeserializeOwned>(self, call: LookCall) -> Result<T> {
        self.host.call(ServiceCall::Look { of: self.of, call })
    }

    /// What is at `path`, or `None` if nothing is.
    pub fn info(self, path: impl Into<PathBuf>) -> Result<Option<FileInfo>> {
        self.look(LookCall::Info { path: path.into() })
    }

    /// Whether anything is at `path`. A link that leads nowhere does not count.
    pub fn exists(self, path: impl Into<PathBuf>) -> Result<bool> {
        Ok(self.is_directory_if_present(path.into())?.is_some())
    }

    /// Whether `path` leads to a directory.
    pub fn is_directory(self, path: impl Into<PathBuf>) -> Result<bool> {
        Ok(self.is_directory_if_present(path.into())? == Some(true))
    }

    /// Unlike `info`, this takes no file out of an image. A host before API 1.5 only knows that.
    fn is_directory_if_present(self, path: PathBuf) -> Result<Option<bool>> {
        self.look(LookCall::IsDirectory { path: path.clone() })
            .or_else(|_| Ok(self.info(path)?.map(|info| info.is_directory)))
    }

    /// The entries of a directory in order of name, or none if it is not there.
    pub fn list(self, directory: impl Into<PathBuf>) -> Result<Vec<PathBuf>> {
        self.look(LookCall::List { directory: directory.into() })
    }

    /// Reads a text file in any common encoding, with `\n` line ends. `None` if it is not there.
    pub fn read(self, path: impl Into<PathBuf>) -> Result<Option<String>> {
        self.look(LookCall::Read { path: path.into() })
    }

    /// Opens a regular file of any size. If there is none, the error's kind is `NotFound`.
    pub fn open(self, path: impl AsRef<Path>) -> Result<Box<dyn BufRead>> {
        let path = path.as_ref();
        let info = self.info(path)?.filter(|info| info.is_file);
        let info = info.ok_or_else(|| Error::not_found(format!("There is no file `{}`", path.display())))?;
        if let Some(text) = info.text {
            return Ok(Box::new(Cursor::new(text)));
        }
        let file = std::fs::File::open(info.machine_path).context(|| cannot_read(path))?;
        Ok(Box::new(BufReader::with_capacity(64 << 10, file)))
    }

    /// All of a file that [`open`](Self::open) finds.
    pub fn bytes(self, path: impl AsRef<Path>) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.open(&path)?.read_to_end(&mut bytes).context(|| cannot_read(path.as_ref()))?;
        Ok(bytes)
    }

    /// The program at a path, or of that name on this system's `PATH`.
    pub fn find_program(self, name: impl Into<PathBuf>) -> Result<Option<PathBuf>> {
        self.look(LookCall::FindProgram { name: name.into() })
    }

    /// An environment variable, if it is set and is text.
    pub fn variable(self, name: &str) -> Result<Option<String>> {
        self.look(LookCall::Variable { name: name.into() })
    }

    /// The name and value of every environment variable that is text.
    pub fn environment(self) -> Result<Vec<(String, String)>> {
        self.look(LookCall::Environment)
    }

    /// The user's home directory, if there is one.
    pub fn home(self) -> Result<Option<PathBuf>> {
        self.look(LookCall::Home)
    }
}

fn cannot_read(path: &Path) -> String {
    format!("Cannot read `{}`", path.display())
}
