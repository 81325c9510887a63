//! The harness of the end-to-end tests and the benchmarks: throw-away systems, and the commands
//! that run in them.

pub mod agreement;
mod builder;
mod checkouts;
pub mod conda;
pub mod images;
mod killing;
pub mod manual;
mod package_file;
mod race;
mod root;
mod run;

use std::path::{Path, PathBuf};

pub use builder::{Builder, Engine};
pub use package_file::{DECLARE_CONDA_PYTHON, DECLARE_PYTHON, DECLARE_R, MICROMAMBA};
pub use race::Race;
pub use root::Root;
pub use run::Run;

/// The top of the checkout.
pub fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the tests are in a folder of the workspace")
}

/// Where cargo put the binaries of the profile that this program was built with.
pub fn build_directory() -> PathBuf {
    let program = std::env::current_exe().expect("a running program has a path");
    let directory = program.parent().expect("a program is in a folder");
    if directory.ends_with("deps") { directory.with_file_name("") } else { directory.into() }
}

/// YAML as JSON, which is easier to compare.
pub fn parse_yaml(text: &str) -> serde_json::Value {
    serde_yaml::from_str(text).unwrap_or_else(|error| panic!("{error} in:\n{text}"))
}

/// The package files in production use, if `UNDERLAY_REAL_FILES` names their folder.
pub fn real_files() -> Vec<PathBuf> {
    let Some(directory) = std::env::var_os("UNDERLAY_REAL_FILES") else {
        // This goes past the test runner's capture, so that the skip is seen.
        let notice = b"note: UNDERLAY_REAL_FILES is not set, so this test has no files to check\n";
        std::io::Write::write_all(&mut std::io::stderr(), notice).expect("standard error is open");
        return Vec::new();
    };
    let entries = std::fs::read_dir(directory).expect("UNDERLAY_REAL_FILES names a folder");
    let mut files: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
    files.retain(|path| path.extension().is_some_and(|extension| extension == "yml"));
    files.sort();
    assert!(!files.is_empty(), "UNDERLAY_REAL_FILES holds no package file");
    files
}
