//! pylock.toml (PEP 751), with the one file of each package that the lockfile has.

use std::path::PathBuf;

use serde::Serialize;
use underlay_plugin_api::export::{Export, Exported};
use underlay_plugin_api::{Error, Host, Result};

use super::source::{Located, Source, local_path};
use super::{REQUIREMENTS, names_of, python_series};
use crate::variant::REFERENCE;

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct Pylock<'a> {
    lock_version: &'a str,
    environments: [String; 1],
    requires_python: Option<String>,
    created_by: &'a str,
    packages: Vec<Package<'a>>,
}

/// It has one of the five kinds of source.
#[derive(Default, Serialize)]
struct Package<'a> {
    name: &'a str,
    /// The standard forbids it for a source tree, whose build may give another.
    version: Option<&'a str>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    dependencies: Vec<Dependency<'a>>,
    vcs: Option<Vcs<'a>>,
    directory: Option<Directory>,
    archive: Option<File<'a>>,
    sdist: Option<File<'a>>,
    wheels: Option<[File<'a>; 1]>,
}

#[derive(Serialize)]
struct Dependency<'a> {
    name: &'a str,
}

#[derive(Serialize)]
#[serde(rename_all = "kebab-case")]
struct Vcs<'a> {
    r#type: &'a str,
    url: &'a str,
    requested_revision: Option<&'a String>,
    commit_id: &'a str,
    subdirectory: Option<String>,
}

#[derive(Serialize)]
struct Directory {
    path: PathBuf,
}

#[derive(Serialize)]
struct File<'a> {
    name: Option<String>,
    url: Option<&'a str>,
    path: Option<PathBuf>,
    subdirectory: Option<String>,
    hashes: Hashes<'a>,
}

#[derive(Serialize)]
struct Hashes<'a> {
    sha256: &'a str,
}

pub fn write(host: &Host, export: &Export, packages: &[Located]) -> Result<Exported> {
    if let Some(names) = names_of(packages, |package| package.artifact.url.contains("${")) {
        return Err(Error::bad_input(format!("A pylock.toml cannot hold {names}"))
            .because("the address has a `${NAME}`, which no installer fills in there")
            .hint(format!("Use `--to {REQUIREMENTS}`, where pip does.")));
    }
    if let Some(name) = export.file_name.as_deref().filter(|name| !is_standard_name(name)) {
        host.warn(format!("Installers will not take `{name}` for a pylock file. Call it `pylock.toml` or `pylock.NAME.toml`."));
    }
    let pylock = Pylock {
        lock_version: "1.0",
        environments: [format!("sys_platform == 'linux' and platform_machine == '{}'", export.architecture)],
        requires_python: python_series(export).map(|series| format!("=={series}.*")),
        created_by: "underlay",
        packages: packages.iter().map(|package| entry(package, packages)).collect(),
    };
    let mut exported = Exported::new(toml::to_string(&pylock)?);
    if let Some(names) = names_of(packages, |package| package.artifact.linked_from.is_some()) {
        exported.caveats.push(format!(
            "The index links to {names} with a query. Any token in it is left out, so the address may be refused."
        ));
    }
    for package in packages {
        if let Source::Directory(path) = &package.source {
            exported.caveats.push(format!(
                "`{}` is installed from whatever `{}` holds then, since a directory has no hash.",
                package.name,
                path.display()
            ));
        }
    }
    if packages.iter().any(|package| matches!(package.source, Source::Git { .. } | Source::Directory(_))) {
        exported
            .caveats
            .push("pip needs `--no-require-hashes` for a commit or a directory. uv does not.".into());
    }
    Ok(exported)
}

fn is_standard_name(file_name: &str) -> bool {
    match Vec::from_iter(file_name.split('.'))[..] {
        ["pylock", "toml"] => true,
        ["pylock", name, "toml"] => !name.is_empty(),
        _ => false,
    }
}

fn entry<'a>(package: &'a Located, all: &[Located]) -> Package<'a> {
    let locked = package.locked;
    let is_listed = |name: &&String| **name != package.name && all.iter().any(|other| other.name == **name);
    let dependencies = locked.requires.iter().filter(is_listed).map(|name| Dependency { name }).collect();
    let mut entry = Package { name: &package.name, dependencies, ..Package::default() };
    match &package.source {
        Source::Git { commit } => {
            entry.vcs = Some(Vcs {
                r#type: "git",
                url: &locked.artifact.url,
                requested_revision: locked.values(REFERENCE).first().filter(|typed| *typed != "HEAD"),
                commit_id: commit,
                subdirectory: package.subdirectory(),
            });
        }
        Source::Directory(top) => {
            let path = package.subdirectory().map_or_else(|| top.clone(), |inner| top.join(inner));
            entry.directory = Some(Directory { path });
        }
        Source::Archive { sha256 } => {
            entry.version = Some(&locked.version);
            entry.archive = Some(file(package, None, sha256));
        }
        Source::Listed { sha256 } => {
            entry.version = Some(&locked.version);
            let name = package.file_name();
            if name.ends_with(".whl") {
                entry.wheels = Some([file(package, Some(name), sha256)]);
            } else if name.ends_with(".tar.gz") || name.ends_with(".zip") {
                entry.sdist = Some(file(package, Some(name), sha256));
            } else {
                // An old release's `.tar.bz2` is no sdist by today's standard.
                entry.archive = Some(file(package, None, sha256));
            }
        }
    }
    entry
}

fn file<'a>(package: &'a Located, name: Option<String>, sha256: &'a str) -> File<'a> {
    let url = package.locked.artifact.url.as_str();
    let path = local_path(url);
    File {
        name,
        url: path.is_none().then_some(url),
        path,
        subdirectory: package.subdirectory(),
        hashes: Hashes { sha256 },
    }
}
