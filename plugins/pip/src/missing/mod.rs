//! Names the apt package that has what a build or an installed package misses. pip cannot, since it does not see apt.

mod libraries;

use std::collections::BTreeSet;
use std::path::Path;

use underlay_plugin_api::conventions::MissingFile;
use underlay_plugin_api::missing;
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

/// Adds what a failed build's output says is missing, and the `build_packages` that have it. The build's
/// tools must still be there.
pub fn explain_failed_build(host: &Host, error: Error, python: &Path, build_packages: &[String]) -> Error {
    let files = missed_by(host, &error.output, python).unwrap_or_default();
    missing::with_build_packages(host, &error, files, "pip", build_packages)
        .unwrap_or_else(|| older_tools(&error.output).into_iter().fold(error, Error::hint))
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
    missing::missing_files(log).is_ok_and(|files| !files.is_empty())
}

/// A build stops at the first thing that it misses. One that compiles will go on to need a compiler, the C
/// library's headers and Python's, so those are named at once.
fn missed_by(host: &Host, log: &str, python: &Path) -> Result<BTreeSet<MissingFile>> {
    let target = host.on_target();
    let mut files = missing::missing_files(log)?;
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
    Ok(files)
}
