//! The names through which plugins work together without knowing each other.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

/// Declares the path of the Python interpreter.
pub const PYTHON_BINARY: &str = "python_binary_path";
/// Declares the path of `Rscript`.
pub const R_BINARY: &str = "r_binary_path";
/// Declares the path of `conda`.
pub const CONDA_BINARY: &str = "conda_binary_path";
/// Declares the path of `mamba`.
pub const MAMBA_BINARY: &str = "mamba_binary_path";
/// Declares [`PipTool`]. As a [need](crate::Report::need), it asks for that pip itself.
pub const PIP_TOOL: &str = "pip";
/// Declares [`MicromambaTool`].
pub const MICROMAMBA_TOOL: &str = "micromamba";

/// The capability of lending a C and C++ toolchain. It takes no arguments.
pub const BUILD_TOOLS: &str = "build-tools";
/// The capability of lending some of the distribution's packages. It takes their names, and so does the
/// [need](crate::Report::need). Since API 1.2.
pub const BUILD_PACKAGES: &str = "build-packages";
/// As a [need](crate::Report::need), some of the distribution's packages that stay. It takes their names. Since API 1.7.
pub const SYSTEM_PACKAGES: &str = "system-packages";
/// The capability of making a [`PythonEnvironment`]. It answers with the
/// [`Command`](crate::Command) that runs pip for that environment.
pub const PYTHON_ENVIRONMENT: &str = "python-environment";

/// The capability of readying apt: it refreshes the indexes, and answers with an `apt-get`
/// [`Command`](crate::Command) that uses the mirrors and never prompts. It takes no arguments.
pub const APT_GET: &str = "apt-get";
/// The capability of reading, without running, what `make install` would do in a directory. It takes
/// the directory, and answers with the shell lines, or none if there is no such target.
pub const MAKE_INSTALL_RECIPE: &str = "make-install-recipe";

/// What a [source layer](crate::SourceLayer) offers if it installs what `make install` would. The layers for
/// Make, `configure`, CMake and Meson offer this and nothing else. Since API 1.8.
pub const MAKE_INSTALL: &str = "make-install";

/// The capability of reading a text file out of one of the distribution's packages, without
/// installing it. It takes the package's name and the file's path, and answers with the text or none.
pub const PACKAGED_FILE: &str = "packaged-file";

/// The capability of unpacking one of the distribution's packages, with all that it needs, so that its
/// programs can run on the machine. It takes a [`WantedPackage`], and answers with the directory or none.
/// For a target of another processor, it is the build for the machine's. Since API 1.2.
pub const UNPACKED_PACKAGE: &str = "unpacked-package";
/// The capability of giving git to a machine that has none, without installing it. It takes no arguments,
/// and answers with a directory that has the program. Since API 1.2.
pub const GIT: &str = "git";
/// The capability of telling which of the distribution's packages have some files. It takes a list of
/// [`MissingFile`]s, and answers with a list of names for each, best first. Since API 1.2.
pub const FILE_OWNERS: &str = "file-owners";

/// The capability of telling which installed package of the distribution lists each of some paths. It takes
/// the paths, and answers with a map that leaves out those of no package. Since API 1.8.
pub const INSTALLED_OWNERS: &str = "installed-owners";

/// The kind of [fact](crate::resolve::Fact) about an interpreter. Its subject is the program's path.
pub const INTERPRETER_FACT: &str = "interpreter";
/// The kind of fact about a library of the system. The subject of the C library's is [`GLIBC`].
pub const LIBRARY_FACT: &str = "library";
/// The GNU C library.
pub const GLIBC: &str = "glibc";
/// The kind of fact about a Python package. Its subject is the name. Unless the fact has a
/// [binding](crate::resolve::Binding), that is a guess, and its files know better.
pub const PYTHON_PACKAGE_FACT: &str = "python-package";
/// The kind of fact about an R package. Its subject is the name in lower case.
pub const R_PACKAGE_FACT: &str = "r-package";

/// A package of the distribution.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct WantedPackage {
    /// Its name.
    pub name: String,
    /// The version to prefer, as its own authors number it.
    pub version: String,
}

/// A file that a build or a program did not find.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum MissingFile {
    /// A program, by its name.
    Program(String),
    /// A header, as `#include` names it.
    Header(String),
    /// A module of pkg-config, without its `.pc`.
    PkgConfig(String),
    /// A library, by its file's name.
    Library(String),
}

/// The pip that an earlier phase set up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PipTool {
    /// Its version.
    pub version: String,
    /// Whether it needs `--break-system-packages`.
    pub needs_break_system_packages: bool,
}

/// The micromamba that an earlier phase set up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct MicromambaTool {
    /// The conda root.
    pub root_prefix: PathBuf,
}

impl MicromambaTool {
    /// Where micromamba is installed on `target`.
    pub fn binary(target: &crate::Target) -> PathBuf {
        target.path("/bin/micromamba", "bin/micromamba")
    }

    /// Where the conda root is on `target`.
    pub fn root(&self, target: &crate::Target) -> PathBuf {
        target.path(&self.root_prefix, "conda")
    }
}

/// A virtual environment to make, unless it is there.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PythonEnvironment {
    /// The interpreter that it is based on.
    pub python: PathBuf,
    /// Its directory.
    pub path: PathBuf,
}

impl PythonEnvironment {
    /// Its directory's name under `--prefix`.
    pub const UNDER_PREFIX: &str = "venv";
}
