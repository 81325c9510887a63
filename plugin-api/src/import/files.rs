//! The files that an import reads, and the places in them.

use std::fmt;
use std::path::{Component, Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::{Host, Result};

/// A line of a user's file. It is shown as `FILE:LINE`. Since API 1.7.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Origin {
    /// The file, as the user would name it.
    pub file: String,
    /// The first line is 1.
    pub line: usize,
}

impl Origin {
    /// This line of this file.
    pub fn new(file: impl Into<String>, line: usize) -> Self {
        Self { file: file.into(), line }
    }

    /// The line that is `count` further down.
    #[must_use]
    pub fn below(&self, count: usize) -> Self {
        Self::new(&self.file, self.line + count)
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// A file's text, or a part of it. Since API 1.7.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TextFile {
    /// Its path among its input's [`Files`].
    pub path: PathBuf,
    /// Where the user finds its first line.
    pub start: Origin,
    /// Decoded, and with `\n` line ends.
    pub text: String,
}

impl TextFile {
    /// A text that starts at `start`.
    pub fn new(path: impl Into<PathBuf>, start: Origin, text: impl Into<String>) -> Self {
        Self { path: path.into(), start, text: text.into() }
    }

    /// The last part of its path, in lower case.
    pub fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().to_lowercase()
    }

    /// The directory that its relative paths start from.
    pub fn directory(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    /// Each line, with its place.
    pub fn lines(&self) -> impl Iterator<Item = (Origin, &str)> {
        self.text.lines().enumerate().map(|(index, line)| (self.start.below(index), line))
    }

    /// The line that a byte of the text is in.
    pub fn origin_of(&self, offset: usize) -> Origin {
        self.start.below(self.text.bytes().take(offset).filter(|byte| *byte == b'\n').count())
    }
}

/// Where a file or a directory of an image came from. Since API 1.7.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Source {
    /// It was copied from this path of the machine.
    Machine(PathBuf),
    /// The Dockerfile has its text, from this line on.
    Text(Origin, String),
    /// A command wrote it, so only a build could tell what it holds.
    Unknown,
}

/// The files that an input sees: the machine's, by default, or those that a Dockerfile has put in its image. Since API 1.7.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Files {
    /// Each path in the image with its source, oldest first.
    placed: Option<Vec<(PathBuf, Source)>>,
}

impl Files {
    /// Those of an image that nothing was copied to yet.
    pub fn of_image() -> Self {
        Self { placed: Some(Vec::new()) }
    }

    /// Puts a file or a directory in the image, over what is there.
    pub fn place(&mut self, path: PathBuf, source: Source) {
        let placed = self.placed.get_or_insert_default();
        placed.retain(|(old_path, old_source)| *old_path != path || *old_source != source);
        placed.push((path, source));
    }

    /// Where `path` may have come from. Directories overlap, so the first that exists counts.
    pub fn sources(&self, path: &Path) -> Vec<Source> {
        let Some(placed) = &self.placed else { return vec![Source::Machine(path.into())] };
        let source_in = |(place, source): &(PathBuf, Source)| match source {
            _ if place == path => Some(source.clone()),
            Source::Machine(directory) => {
                Some(Source::Machine(resolve(directory, path.strip_prefix(place).ok()?)))
            }
            _ => None,
        };
        placed.iter().rev().filter_map(source_in).collect()
    }

    /// The file at `path`, or `None` if it is not there or its text cannot be known.
    pub fn open(&self, host: &Host, path: &Path) -> Result<Option<TextFile>> {
        self.open_with(path, |on_machine| host.read(on_machine))
    }

    /// The same, with another way to read a file of the machine.
    pub fn open_with(
        &self,
        path: &Path,
        read: impl Fn(&Path) -> Result<Option<String>>,
    ) -> Result<Option<TextFile>> {
        for source in self.sources(path) {
            match source {
                Source::Machine(on_machine) => {
                    if let Some(text) = read(&on_machine)? {
                        return Ok(Some(TextFile::new(
                            path,
                            Origin::new(on_machine.to_string_lossy(), 1),
                            text,
                        )));
                    }
                }
                Source::Text(start, text) => return Ok(Some(TextFile::new(path, start, text))),
                Source::Unknown => break,
            }
        }
        Ok(None)
    }
}

/// `path` as seen from `directory`, with no `.` and as few `..` as can be. Since API 1.7.
pub fn resolve(directory: &Path, path: impl AsRef<Path>) -> PathBuf {
    // A variable of the base image, such as `${HOME}`, stands for an absolute path.
    let is_variable = path.as_ref().to_string_lossy().starts_with("${");
    let mut resolved = PathBuf::new();
    for component in if is_variable { Path::new("/") } else { directory }.join(path).components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if resolved.file_name().is_some() => drop(resolved.pop()),
            Component::ParentDir if resolved.has_root() => {}
            other => resolved.push(other),
        }
    }
    resolved
}
