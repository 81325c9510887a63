//! Reads requirements files, pyproject.toml, pylock.toml and pip's commands as a section.

mod command;
mod entry;
mod poetry;
mod project;
mod pylock;
mod requirements;
mod toml_value;
mod wanted;

use std::path::{Path, PathBuf};

use underlay_plugin_api::import::{Content, Fit, Imported, Importer, Input, Request, TextFile};
use underlay_plugin_api::{Error, Host, Result};

use self::wanted::Wanted;

pub struct Reader;

impl Importer for Reader {
    fn introduction(&self) -> String {
        "Python packages, such as [requests, 'pandas>=2.2']".into()
    }

    fn recognize(&self, _host: &Host, path: &Path) -> Result<Option<Fit>> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_list = [".txt", ".in", ".pip", ".lock"].iter().any(|ending| name.ends_with(ending));
        Ok(if is_list && name.contains("requirements") || name == "pyproject.toml" || is_pylock(&name) {
            Some(Fit::Certain)
        } else {
            [".txt", ".in", ".pip", ".toml"]
                .iter()
                .any(|ending| name.ends_with(ending))
                .then_some(Fit::Possible)
        })
    }

    fn import(&self, host: &Host, request: &Request) -> Result<Imported> {
        let mut wanted = Wanted::default();
        for input in &request.inputs {
            wanted.begin(input);
            let mut reading =
                Reading { host, input, wanted: &mut wanted, directories: Vec::new(), read: Vec::new() };
            match &input.content {
                Content::File(file) => {
                    reading.directories = vec![file.directory().into(), PathBuf::new()];
                    reading.file(file)?;
                }
                Content::Command(command) => {
                    reading.directories = vec![command.directory.clone()];
                    reading.command(command)?;
                }
                _ => {}
            }
        }
        Ok(wanted.finish(request))
    }
}

fn is_pylock(name: &str) -> bool {
    name.starts_with("pylock.") && name.ends_with(".toml")
}

/// The reading of one input, and of the files that it leads to.
struct Reading<'a> {
    host: &'a Host<'a>,
    input: &'a Input,
    wanted: &'a mut Wanted,
    /// Where a project such as `.` is looked for.
    directories: Vec<PathBuf>,
    /// Files may include each other, and so may a project's extras.
    read: Vec<String>,
}

impl Reading<'_> {
    fn file(&mut self, file: &TextFile) -> Result {
        match file.name() {
            name if is_pylock(&name) => self.pylock(file),
            name if name.ends_with(".toml") => self.project(file, &[]),
            _ => self.requirements(file, requirements::Role::Packages),
        }
    }

    fn open(&self, path: &Path) -> Result<Option<TextFile>> {
        self.input.files.open(self.host, path)
    }

    /// Whether this input comes to something for the first time.
    fn is_new(&mut self, key: String) -> Result<bool> {
        const MOST_FILES: usize = 200;
        if self.read.len() >= MOST_FILES {
            return Err(Error::bad_input(format!("More than {MOST_FILES} files include each other")));
        }
        let is_new = !self.read.contains(&key);
        self.read.extend(is_new.then_some(key));
        Ok(is_new)
    }
}
