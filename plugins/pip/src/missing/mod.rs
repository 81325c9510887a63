//! Names the apt package that has what a build or an installed package misses. pip cannot, since it does not see apt.

mod build_log;
mod libraries;

use std::collections::BTreeSet;
use std::path::Path;

use underlay_plugin_api::conventions::{self, MissingFile};
use underlay_plugin_api::{Error, Host, Result};

pub use self::libraries::LibraryCheck;

/// What old sources fail on with today's tools, and the constraint that brings back the old behaviour.
const DROPPED_BY_TOOLS: [(&str, &str); 3] = [
    ("use_2to3 is invalid", "setuptools<58"),
    ("No module named 'pkg_resources'", "setuptools<80"),
    ("cython_sources", "cython<3"),
];

/// Signs that a build wanted to compile, though it names no file.
const COMPILER_WORDS: [&str; 4] = ["C compiler", "gcc", "CompileError", "running build_ext"];

/// The packages that have a file, best first. There is at least one.
struct Owner {
    file: MissingFile,
    packages: Vec<String>,
}

impl Owner {
    /// Leaves out the files that no package has. `None` if the distribution cannot be asked.
    fn of_each(host: &Host, files: BTreeSet<MissingFile>) -> Option<Vec<Self>> {
        if files.is_empty() {
            return Some(Vec::new());
        }
        host.info("Looking for the apt packages that have the missing files");
        let answer = host.request::<Vec<Vec<String>>>(conventions::FILE_OWNERS, &files);
        let each =
            answer.inspect_err(|error| host.info(format!("They cannot be found out: {error}"))).ok()?;
        let owners = files.into_iter().zip(each).map(|(file, packages)| Self { file, packages });
        Some(owners.filter(|owner| !owner.packages.is_empty()).collect())
    }

    fn packages_in_words(&self) -> String {
        match &self.packages[..] {
            [best, others @ ..] if !others.is_empty() => {
                format!(
                    "the apt package `{best}`, and also in `{}`",
                    others[..others.len().min(3)].join("`, `")
                )
            }
            _ => format!("the apt package `{}`", self.packages.concat()),
        }
    }

    fn sentence(&self) -> String {
        let file = match &self.file {
            MissingFile::Program(name) => format!("The program `{name}`"),
            MissingFile::Header(name) => format!("The header `{name}`"),
            MissingFile::PkgConfig(name) => format!("The pkg-config file `{name}.pc`"),
            MissingFile::Library(name) => format!("The library `{name}`"),
            other => format!("{other:?}"),
        };
        format!("{file} is in {}.", self.packages_in_words())
    }
}

/// Adds what a failed build's output says is missing, and the `build_packages` that have it. The build's
/// tools must still be there.
pub fn explain_failed_build(host: &Host, error: Error, python: &Path, build_packages: &[String]) -> Error {
    // Whatever goes wrong in this look must not hide the build's own error.
    let files = missed_by(host, &error.output, python).unwrap_or_default();
    let owners = Owner::of_each(host, files).unwrap_or_default();
    let mut packages = build_packages.to_vec();
    for owner in &owners {
        if !owner.packages.iter().any(|package| packages.contains(package)) {
            packages.push(owner.packages[0].clone());
        }
    }
    if packages.len() == build_packages.len() {
        return older_tools(&error.output).into_iter().fold(error, Error::hint);
    }
    let mut error = error.because(Vec::from_iter(owners.iter().map(Owner::sentence)).join("\n"));
    error.hint =
        Some(format!("Give the pip section this line: `build_packages: [{}]`.", packages.join(", ")));
    error
}

/// A hint for a build that fails because its tools are too new.
pub fn older_tools(log: &str) -> Option<String> {
    let is_blamed =
        |sign: &str| log.lines().any(|line| line.contains(sign) && line.to_lowercase().contains("error"));
    let (_, constraint) = DROPPED_BY_TOOLS.iter().find(|(sign, _)| is_blamed(sign))?;
    Some(format!(
        "It was written for older tools. Give the pip section `build_constraints: ['{constraint}']`."
    ))
}

/// Whether a build's output blames a header, a program or a library.
pub fn names_a_file(log: &str) -> bool {
    build_log::missing_files(log).is_ok_and(|files| !files.is_empty())
}

/// A build stops at the first thing that it misses. One that compiles will go on to need a compiler, the C
/// library's headers and Python's, so those are named at once.
fn missed_by(host: &Host, log: &str, python: &Path) -> Result<BTreeSet<MissingFile>> {
    let target = host.on_target();
    let mut files = build_log::missing_files(log)?;
    if files.iter().any(|file| matches!(file, MissingFile::PkgConfig(_))) {
        files.insert(MissingFile::Program("pkg-config".into()));
    }
    let compiles = files.iter().any(|file| match file {
        MissingFile::Program(name) => name.ends_with("config") || name.ends_with("g++"),
        _ => true,
    });
    if compiles || COMPILER_WORDS.iter().any(|word| log.contains(word)) {
        files.extend([MissingFile::Program("gcc".into()), MissingFile::Header("stdio.h".into())]);
        // Any Python but the distribution's has its headers with it.
        let program = target.info(python)?.map(|info| info.real_path).unwrap_or_default();
        if let Ok(name) = program.strip_prefix("/usr/bin") {
            files.remove(&MissingFile::Header("Python.h".into()));
            files.insert(MissingFile::Header(format!("{}/Python.h", name.display())));
        }
    }
    let mut missing = BTreeSet::new();
    for file in files {
        let is_there = match &file {
            MissingFile::Program(name) => target.find_program(name)?.is_some(),
            MissingFile::Header(name) => target.exists(Path::new("/usr/include").join(name))?,
            _ => false,
        };
        missing.extend((!is_there).then_some(file));
    }
    Ok(missing)
}
