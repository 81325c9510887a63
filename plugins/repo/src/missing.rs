//! Names the apt package that has what a checkout's build misses, or what its programs miss afterwards.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;
use std::path::{Path, PathBuf};

use underlay_plugin_api::conventions::MissingFile;
use underlay_plugin_api::missing::{self, Owner};
use underlay_plugin_api::{Command, Error, Host, Result};

use crate::KEY;
use crate::section::Section;

/// Adds the `build_packages` that have what a failed build missed. Those of the section must still be there.
pub fn explain_failure(host: &Host, section: &Section, error: Error) -> Error {
    let mut files = missing::missing_files(&error.output).unwrap_or_default();
    files.extend(error.causes.iter().filter_map(|reason| missing_tool(reason)));
    // A build stops at the first thing that it misses. One that compiles would go on to need these.
    let compiles = files.iter().any(|file| match file {
        MissingFile::Program(name) => matches!(name.as_str(), "gcc" | "g++"),
        _ => true,
    });
    if compiles {
        files.extend([MissingFile::Program("gcc".into()), MissingFile::Header("stdio.h".into())]);
    }
    missing::with_build_packages(host, &error, files, KEY, &section.build_packages).unwrap_or(error)
}

/// Where no layer applies, each gives its reason, which may be a tool that is not there.
fn missing_tool(reason: &str) -> Option<MissingFile> {
    let (before, _) = reason.split_once("` is not on PATH")?;
    Some(MissingFile::Program(before.rsplit('`').next()?.into()))
}

/// The libraries, interpreters and linked files that installed files run with, as they are found while the loan lasts.
#[derive(Default)]
pub struct Needs(BTreeMap<PathBuf, Need>);

struct Need {
    /// `None` for what a link leads to.
    file: Option<MissingFile>,
    /// The first of the files that have this need.
    needed_by: PathBuf,
}

impl Needs {
    pub fn of(host: &Host, installed: &[PathBuf]) -> Result<Self> {
        let mut needs = Self::default();
        for path in installed {
            let start = start_of(host, path);
            if start.starts_with(b"\x7fELF") {
                needs.add_libraries(host, path)?;
            }
            needs.add_interpreter(host, path, &start)?;
            if let Some(link) = host.on_machine().info(path)?.filter(|info| info.is_link) {
                needs.0.entry(link.real_path).or_insert_with(|| Need { file: None, needed_by: path.clone() });
            }
        }
        Ok(needs)
    }

    fn add(&mut self, found_at: PathBuf, file: MissingFile, needed_by: &Path) {
        self.0.entry(found_at).or_insert_with(|| Need { file: Some(file), needed_by: needed_by.into() });
    }

    fn add_libraries(&mut self, host: &Host, binary: &Path) -> Result {
        // It fails for a file that is not linked dynamically, which then needs nothing.
        let listing = host.probe(Command::new("ldd").arg(binary))?.stdout;
        for (name, rest) in listing.lines().filter_map(|line| line.trim().split_once(" => ")) {
            if let Some((path, _address)) = rest.rsplit_once(" (") {
                self.add(path.into(), MissingFile::Library(name.into()), binary);
            }
        }
        Ok(())
    }

    /// Only a command counts: the scripts among a project's data are often examples.
    fn add_interpreter(&mut self, host: &Host, script: &Path, start: &[u8]) -> Result {
        let is_command =
            script.parent().is_some_and(|folder| folder.ends_with("bin") || folder.ends_with("sbin"));
        let text = String::from_utf8_lossy(start);
        let line = text.strip_prefix("#!").filter(|_| is_command).and_then(|rest| rest.lines().next());
        let mut words = line.unwrap_or_default().split_whitespace();
        let Some(program) = words.find(|word| !word.ends_with("/env") && !word.starts_with('-')) else {
            return Ok(());
        };
        if let Some(path) = host.on_machine().find_program(program)? {
            let name = program.rsplit('/').next().unwrap_or(program);
            self.add(path, MissingFile::Program(name.into()), script);
        }
        Ok(())
    }

    /// Fails if any of them has left with the `build_packages`.
    pub fn require_still_met(self, host: &Host) -> Result {
        let mut unmet = Vec::new();
        for (path, need) in self.0 {
            if !host.on_machine().exists(&path)? {
                unmet.push((path, need));
            }
        }
        if unmet.is_empty() {
            return Ok(());
        }
        let files = BTreeSet::from_iter(unmet.iter().filter_map(|(_, need)| need.file.clone()));
        let owners = Owner::of_each(host, files).unwrap_or_default();
        let sentences = Vec::from_iter(unmet.iter().map(|(path, need)| need.sentence(path, &owners)));
        let advice = match owners.is_empty() {
            true => "Move what it needs in order to run from `build_packages` to an earlier phase.".into(),
            false => missing::advice_on_libraries(&owners),
        };
        Err(Error::not_found("The checkout cannot run without the `build_packages`, which have gone")
            .because(sentences.join("\n"))
            .hint(advice))
    }
}

impl Need {
    fn sentence(&self, path: &Path, owners: &[Owner]) -> String {
        let user = self.needed_by.display().to_string();
        match &self.file {
            Some(MissingFile::Library(name)) => missing::lacks_library(&user, name, owners).0,
            Some(MissingFile::Program(name)) => {
                format!("`{user}` is run by `{name}`, which is not installed.")
            }
            _ => format!("`{user}` leads to `{}`, which is not installed.", path.display()),
        }
    }
}

/// Nothing for what is no regular file.
fn start_of(host: &Host, path: &Path) -> Vec<u8> {
    const LONGEST_FIRST_LINE: u64 = 256;
    let mut start = Vec::new();
    if let Ok(file) = host.on_machine().open(path) {
        let _ = file.take(LONGEST_FIRST_LINE).read_to_end(&mut start);
    }
    start
}
