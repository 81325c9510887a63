//! Warns, at a lock, of what a directory's locked copy will build differently.

use underlay_plugin_api::{Command, Host, Result};

/// The files that describe a build, and the signs in them that it asks git for the project's version.
const RECIPES: [&str; 7] = [
    "Makefile",
    "GNUmakefile",
    "configure.ac",
    "CMakeLists.txt",
    "meson.build",
    "pyproject.toml",
    "setup.py",
];
const SIGNS_OF_GIT: [&str; 8] = [
    "git describe",
    "} describe",
    "rev-parse",
    "git-version-gen",
    "vcs_tag",
    "setuptools_scm",
    "setuptools-scm",
    "hatch-vcs",
];

/// `left_out` are the names that the copy lacks.
pub fn warn(host: &Host, path: &str, left_out: &[&str]) -> Result {
    warn_if_it_asks_git(host, path)?;
    warn_of_earlier_build(host, path, left_out)
}

fn warn_if_it_asks_git(host: &Host, path: &str) -> Result {
    let directory = host.target()?.base_directory.join(path);
    let asks_git = |recipe: &&str| {
        let text = host.read(directory.join(recipe)).ok().flatten().unwrap_or_default();
        SIGNS_OF_GIT.iter().any(|sign| text.contains(sign))
    };
    if host.on_machine().exists(directory.join(".git"))?
        && let Some(recipe) = RECIPES.into_iter().find(asks_git)
    {
        host.warn(format!(
            "`{recipe}` in `{path}` seems to ask git for a version, and in `build` a directory has no `.git`. \
             With `url` and `rev` in place of `path`, it has."
        ));
    }
    Ok(())
}

/// In `build` all files have one time, so make would take what an earlier build has generated for up to date.
fn warn_of_earlier_build(host: &Host, path: &str, left_out: &[&str]) -> Result {
    let directory = host.target()?.base_directory.join(path);
    if host.find_program("git")?.is_none() || !host.on_machine().is_directory(&directory)? {
        return Ok(());
    }
    // A repository's own settings could make git run a program.
    let list = Command::new("git").args(["-c", "core.fsmonitor=false", "ls-files", "--others", "--ignored"]);
    let list = list.args(["--exclude-standard", "--directory"]);
    let ignored = host.probe(list.in_directory(&directory))?.stdout;
    let mut counted = Vec::new();
    let is_left_out = |name: &str| {
        name.split('/')
            .any(|part| left_out.iter().any(|pattern| part.ends_with(pattern.trim_start_matches('*'))))
    };
    for name in ignored.lines().filter(|name| *name != "./" && !is_left_out(name)) {
        if !host.on_machine().exists(directory.join(name).join("CACHEDIR.TAG"))? && counted.len() < 5 {
            counted.push(name);
        }
    }
    if !counted.is_empty() {
        host.warn(format!(
            "`{path}` has files that git ignores, such as `{}`. They are locked too, and `build` may install them in place of fresh ones.",
            counted.join("`, `")
        ));
    }
    Ok(())
}
