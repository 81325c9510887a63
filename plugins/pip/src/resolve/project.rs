//! A project's releases, each with the one file that pip would take.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, OnceLock};

use pep440_rs::Version;
use underlay_plugin_api::resolve::{Artifact, Candidate, Standing, Variant};
use underlay_plugin_api::{Result, Time};

use super::metadata::Metadata;
use super::python::Python;
use super::requirement::{Requirement, allows_python, normal_name};
use super::settings::Indexes;
use super::simple::File;

const SOURCE_ENDINGS: [&str; 8] = [".tar.gz", ".zip", ".tar.bz2", ".tar.xz", ".tgz", ".tbz", ".txz", ".tar"];

/// What a section says about the packages that it leads to.
#[derive(Default, PartialEq)]
pub struct Origin {
    pub indexes: Indexes,
    pub build_constraints: Vec<Requirement>,
}

pub struct Project {
    pub name: String,
    /// Its dependencies have the same.
    pub origin: Arc<Origin>,
    /// Newest first.
    pub releases: Vec<Release>,
}

pub struct Release {
    pub version: Version,
    pub candidate: Candidate,
    pub source: Source,
    /// That of a wheel.
    pub metadata: OnceLock<Result<Arc<Metadata>>>,
}

pub enum Source {
    /// With its requirements, and the same release as an index has it.
    Installed(Vec<String>, Option<Box<Source>>),
    /// An earlier stage installs it, or could in place of the one that it has chosen.
    Provided {
        is_chosen: bool,
    },
    Wheel(Box<File>),
    /// With any wheel of the same release, whose metadata is evidence of its own.
    Sdist(Box<File>, Option<Box<File>>),
    Direct(Box<Direct>),
}

/// A requirement's own URL.
#[derive(Clone)]
pub struct Direct {
    pub typed: String,
    pub artifact: Artifact,
    pub variant: Variant,
}

impl Direct {
    pub fn is_wheel(&self) -> bool {
        self.artifact.url.split('?').next().is_some_and(|path| path.ends_with(".whl"))
    }
}

/// Which kinds of file may be used.
#[derive(Clone, Copy)]
pub struct Formats<'a> {
    pub wheels: bool,
    pub sdists: bool,
    /// The file that has this SHA-256 comes first in its release.
    pub sha256: Option<&'a str>,
    /// A file that was uploaded later does not count, though its release may be older.
    pub exclude_newer: Option<Time>,
}

impl Release {
    pub fn new(version: Version, standing: Standing, source: Source) -> Self {
        Self {
            candidate: Candidate::new(version.to_string(), standing),
            version,
            source,
            metadata: OnceLock::new(),
        }
    }

    /// Where a file of it can be had.
    pub fn listed_source(&self) -> Option<&Source> {
        match &self.source {
            Source::Installed(_, listed) => listed.as_deref(),
            Source::Provided { .. } => None,
            other => Some(other),
        }
    }

    pub fn is_regular(&self) -> bool {
        matches!(self.candidate.standing, Standing::Available | Standing::Installed)
            && self.candidate.unusable.is_none()
            && self.candidate.constraint.is_none()
    }
}

/// The parts of a file's name.
pub struct FileName<'a> {
    pub project: &'a str,
    pub version: &'a str,
    /// A wheel's build number, and its three tags.
    pub wheel: Option<(u64, [&'a str; 3])>,
}

impl<'a> FileName<'a> {
    /// A source archive's name has no sure separator, so it takes the project's name to read one.
    pub fn parse(name: &'a str, project: &str) -> Option<Self> {
        if let Some(stem) = name.strip_suffix(".whl") {
            let (project, version, build, tags) = match stem.split('-').collect::<Vec<_>>()[..] {
                [project, version, python, abi, platform] => (project, version, "", [python, abi, platform]),
                [project, version, build, python, abi, platform] => {
                    (project, version, build, [python, abi, platform])
                }
                _ => return None,
            };
            let build = build
                .split(|character: char| !character.is_ascii_digit())
                .next()
                .and_then(|number| number.parse().ok());
            return Some(Self { project, version, wheel: Some((build.unwrap_or(0), tags)) });
        }
        let stem = SOURCE_ENDINGS.iter().find_map(|ending| name.strip_suffix(ending))?;
        let (dash, _) = stem
            .match_indices('-')
            .find(|(dash, _)| normal_name(&stem[..*dash]).is_some_and(|name| name == project))?;
        Some(Self { project: &stem[..dash], version: &stem[dash + 1..], wheel: None })
    }
}

/// The releases among an index's files, newest first.
pub fn releases(
    name: &str,
    files: Vec<File>,
    python: &Python,
    formats: Formats,
    allows_prereleases: bool,
) -> Vec<Release> {
    let mut by_version: BTreeMap<Version, Vec<File>> = BTreeMap::new();
    for file in files {
        let parts = FileName::parse(&file.filename, name)
            .filter(|parsed| normal_name(parsed.project).is_some_and(|normal| normal == name));
        if let Some(version) = parts.and_then(|parts| parts.version.parse().ok()) {
            by_version.entry(version).or_default().push(file);
        }
    }
    let mut verdicts = HashMap::new();
    let mut fits_python = |file: &File| {
        file.requires_python.as_ref().is_none_or(|text| {
            *verdicts.entry(text.clone()).or_insert_with(|| allows_python(text, &python.version))
        })
    };
    let mut releases: Vec<_> = by_version
        .into_iter()
        .rev()
        .map(|(version, files)| release(name, version, files, python, formats, &mut fits_python))
        .collect();

    // Source releases from before the first wheel seldom build, so the solver must not drift down to them.
    let last_wheel = releases.iter().rposition(|release| {
        release.candidate.unusable.is_none() && matches!(release.source, Source::Wheel(_))
    });
    for (index, release) in releases.iter_mut().enumerate() {
        if release.candidate.is_yanked {
            release.candidate.standing = Standing::OnRequest;
        } else if release.version.any_prerelease() && !allows_prereleases
            || last_wheel.is_some_and(|last| index > last)
        {
            release.candidate.standing = Standing::LastResort;
        }
    }
    releases
}

fn release(
    name: &str,
    version: Version,
    files: Vec<File>,
    python: &Python,
    formats: Formats,
    fits_python: &mut impl FnMut(&File) -> bool,
) -> Release {
    let rank = |file: &File| match FileName::parse(&file.filename, name)?.wheel {
        Some((build, [pythons, abis, platforms])) => {
            Some((python.tags.rank(pythons, abis, platforms).filter(|_| formats.wheels)?, Reverse(build)))
        }
        None => formats.sdists.then_some((usize::MAX, Reverse(0))),
    };
    let ranked = files.iter().filter_map(|file| Some((rank(file)?, file)));
    let is_another =
        |file: &File| formats.sha256.is_some_and(|wanted| file.sha256().as_deref() != Some(wanted));
    let too_new = |file: &File| {
        formats.exclude_newer.and_then(|limit| Candidate::too_new(file.uploaded(), Some(limit)))
    };
    let best = ranked
        .map(|(rank, file)| {
            ((!fits_python(file), too_new(file).is_some(), is_another(file), file.is_yanked(), rank), file)
        })
        .min_by_key(|(order, _)| *order);
    let file = best.map_or(&files[0], |(_, file)| file);
    let is_wheel = |file: &&File| file.filename.ends_with(".whl");
    let source = if is_wheel(&file) {
        Source::Wheel(file.clone().into())
    } else {
        let wheels = files.iter().filter(is_wheel);
        Source::Sdist(
            file.clone().into(),
            wheels.min_by_key(|wheel| !wheel.filename.contains("linux")).map(|wheel| wheel.clone().into()),
        )
    };
    let mut release = Release::new(version, Standing::Available, source);
    release.candidate.is_yanked = file.is_yanked();
    release.candidate.unusable = match &file.requires_python {
        Some(wanted) if !fits_python(file) => {
            Some(format!("needs Python {wanted}, and this is {}", python.version))
        }
        _ if best.is_some() => too_new(file),
        _ if !formats.wheels => Some("has no source archive".into()),
        _ => Some(format!("has no file for Python {}.{} on this platform", python.series.0, python.series.1)),
    };
    release
}
