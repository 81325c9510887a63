//! A requirements file for pip's hash-checking mode.
//!
//! A package from an index is written as `NAME==VERSION`, which is the form that scanners read.

use underlay_plugin_api::export::{Export, Exported};
use underlay_plugin_api::{Error, Result};

use super::source::{Located, Source};
use super::{PYLOCK, python_series};
use crate::section::Section;
use crate::variant::{EXTRAS, SUBDIRECTORY};

pub fn write(export: &Export, packages: &[Located]) -> Result<Exported> {
    let mut lines = Vec::from_iter(python_series(export).map(|series| format!("# For Python {series}.")));
    // Which extras the packages need of each other is not in the lockfile, so `extras` cannot add those.
    lines.push(
        "# Give pip before 23.3 `--no-deps`, or it may take a package with extras for an unpinned one."
            .into(),
    );
    lines.extend(index_options(&export.sections_as()?)?);
    for package in packages {
        // A wheel of that version would have another hash.
        if matches!(package.source, Source::Listed { .. }) && package.locked.build_hash.is_some() {
            lines.push(format!("--no-binary {}", package.name));
        }
    }

    let mut unhashable = Vec::new();
    for package in packages {
        let (name, artifact) = (&package.name, &package.locked.artifact);
        let (pin, sha256) = match &package.source {
            Source::Listed { sha256 } => (format!("=={}", word(&package.locked.version)?), sha256),
            Source::Archive { sha256 } => {
                let fragment = package.subdirectory().map(|path| format!("#{SUBDIRECTORY}={path}"));
                let url = artifact.url.clone() + &fragment.unwrap_or_default();
                (format!(" @ {}", word(&url)?), sha256)
            }
            Source::Git { .. } => {
                unhashable.push(format!("`{name}` comes from the git repository {}", artifact.url));
                continue;
            }
            Source::Directory(path) => {
                unhashable.push(format!("`{name}` comes from the directory `{}`", path.display()));
                continue;
            }
        };
        lines.push(format!("{name}{}{pin} \\\n    --hash=sha256:{}", extras(package)?, word(sha256)?));
    }
    if !unhashable.is_empty() {
        let error = Error::bad_input(
            "`pip install --require-hashes` takes only files, since nothing else has a hash",
        )
        .hint(format!("Use `--to {PYLOCK}`, which holds commits and directories too."));
        return Err(unhashable.iter().fold(error, Error::because));
    }
    Ok(Exported::new(lines.join("\n") + "\n"))
}

/// `[a,b]` for the extras that the package file asks for, or nothing.
fn extras(package: &Located) -> Result<String> {
    let extras = package.locked.values(EXTRAS).join(",");
    Ok(if extras.is_empty() { extras } else { format!("[{}]", word(&extras)?) })
}

/// The indexes of all sections. A file has one set for all its packages, and the hashes pick among their files.
fn index_options(sections: &[Section]) -> Result<Vec<String>> {
    let sections = Vec::from_iter(sections.iter().filter(|section| !section.packages.is_empty()));
    let replaces_default = sections.iter().all(|section| section.index_url.is_some());
    let mut urls = Vec::new();
    for url in sections.iter().flat_map(|section| section.index_url.iter().chain(&section.extra_index_urls)) {
        if !urls.contains(&url) {
            urls.push(url);
        }
    }

    let mut options = Vec::new();
    for (position, url) in urls.iter().enumerate() {
        let option = if position == 0 && replaces_default { "--index-url" } else { "--extra-index-url" };
        options.push(format!("{option} {}", word(url)?));
    }
    // Otherwise pip passes over an index that has no TLS.
    for server in urls.iter().filter_map(|url| url.strip_prefix("http://")?.split('/').next()) {
        let option = format!("--trusted-host {server}");
        if !options.contains(&option) {
            options.push(option);
        }
    }
    Ok(options)
}

/// Text that pip reads as one word, and so not as a further option or line.
fn word(text: &str) -> Result<&str> {
    if text
        .contains(|character: char| character.is_whitespace() || character.is_control() || character == '\\')
    {
        return Err(Error::bad_input(format!("A requirements file cannot hold {text:?}"))
            .because("it has a space, a backslash or a control character"));
    }
    Ok(text)
}
