//! Finds the packages that have a file, in the archive's `Contents` indexes.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};

use flate2::bufread::MultiGzDecoder;
use indexmap::IndexSet;
use underlay_plugin_api::conventions::{self, MissingFile};
use underlay_plugin_api::resolve::{Artifact, fingerprint};
use underlay_plugin_api::{Context, Host, Provider, Result};

use super::repository::AptRepository;

/// The packages that have a file, each with how many folders deeper it lies than where it is sought.
type Owners = BTreeSet<(usize, String)>;

pub struct FileOwners;

impl Provider for FileOwners {
    type Args = Vec<MissingFile>;
    type Receipt = Vec<MissingFile>;
    type Answer = Vec<Vec<String>>;
    const CAPABILITY: &'static str = conventions::FILE_OWNERS;

    fn prepare(&self, _host: &Host, files: Vec<MissingFile>) -> Result<Vec<MissingFile>> {
        Ok(files)
    }

    fn provide(&self, host: &Host, files: &Vec<MissingFile>) -> Result<Vec<Vec<String>>> {
        let repository = AptRepository::as_of_this_phase(host)?;
        let is_native = |architecture: &String| *architecture == repository.installed.native;
        let lists = repository.lists().iter().filter(|list| list.release.get(&'b').is_some_and(is_native));
        let indexes = IndexSet::<&Artifact>::from_iter(lists.flat_map(|list| &list.contents));
        let (for_all, native): (Vec<_>, Vec<_>) =
            indexes.into_iter().partition(|index| index.url.ends_with("-all.gz"));

        let multiarch = format!("{}-linux-gnu", host.target()?.architecture);
        let mut found = vec![Owners::new(); files.len()];
        for index in native {
            search(host, index, files, &multiarch, &mut found)?;
        }
        // These are several times as large, and have no libraries.
        let is_still_sought = |(file, owners): (&MissingFile, &Owners)| {
            owners.is_empty() && !matches!(file, MissingFile::Library(_))
        };
        if files.iter().zip(&found).any(is_still_sought) {
            for index in for_all {
                search(host, index, files, &multiarch, &mut found)?;
            }
        }
        Ok(found.into_iter().map(nearest).collect())
    }
}

fn nearest(owners: Owners) -> Vec<String> {
    let least_depth = owners.first().map(|(depth, _)| *depth);
    owners.into_iter().filter(|(depth, _)| Some(*depth) == least_depth).map(|(_, package)| package).collect()
}

fn search(
    host: &Host,
    index: &Artifact,
    files: &[MissingFile],
    multiarch: &str,
    found: &mut [Owners],
) -> Result {
    let key = format!("apt/1/owners/{}", fingerprint(format!("{:?} {files:?} {multiarch}", index.sha256)));
    let owners: Vec<Owners> = host.memoize(&key, || {
        let compressed = host.on_machine().open(host.artifact(index)?)?;
        let lines = BufReader::with_capacity(256 << 10, MultiGzDecoder::new(compressed));
        owners_in(lines, files, multiarch).context(|| format!("Cannot read {}", index.url))
    })?;
    found.iter_mut().zip(owners).for_each(|(so_far, more)| so_far.extend(more));
    Ok(())
}

/// A line is a path, some spaces, and a list such as `SECTION/PACKAGE,SECTION/PACKAGE`.
fn owners_in(mut index: impl BufRead, files: &[MissingFile], multiarch: &str) -> Result<Vec<Owners>> {
    let places = Vec::from_iter(files.iter().map(|file| Places::of(file, multiarch)));
    let mut found = vec![Owners::new(); files.len()];
    let mut bytes = Vec::new();
    while index.read_until(b'\n', &mut bytes)? > 0 {
        if let Some((path, packages)) =
            std::str::from_utf8(&bytes).ok().and_then(|line| line.trim_end().rsplit_once([' ', '\t']))
        {
            for (places, owners) in places.iter().zip(&mut found) {
                if let Some(depth) = places.depth_of(path.trim_end()) {
                    let names = packages.split(',').filter_map(|qualified| qualified.rsplit('/').next());
                    owners.extend(names.map(|name| (depth, name.to_owned())));
                }
            }
        }
        bytes.clear();
    }
    Ok(found)
}

/// Where one kind of file is sought.
struct Places {
    /// `/NAME`
    ending: String,
    folders: Vec<String>,
    /// Whether it may lie deeper, where a flag or an alternative would make it be found.
    may_be_deeper: bool,
}

impl Places {
    fn of(file: &MissingFile, multiarch: &str) -> Self {
        let libraries = format!("usr/lib/{multiarch} lib/{multiarch} usr/lib lib");
        let (name, folders, may_be_deeper) = match file {
            MissingFile::Program(name) => (name.clone(), "usr/bin bin usr/sbin sbin".into(), false),
            MissingFile::Header(name) => (name.clone(), format!("usr/include/{multiarch} usr/include"), true),
            MissingFile::PkgConfig(name) => (format!("pkgconfig/{name}.pc"), libraries + " usr/share", false),
            MissingFile::Library(name) => (name.clone(), libraries, true),
            _ => (String::new(), String::new(), false),
        };
        Self {
            ending: format!("/{name}"),
            folders: folders.split_whitespace().map(Into::into).collect(),
            may_be_deeper,
        }
    }

    fn depth_of(&self, path: &str) -> Option<usize> {
        let folder = path.strip_suffix(&self.ending)?;
        let below = self.folders.iter().find_map(|top| {
            folder.strip_prefix(top).filter(|rest| rest.is_empty() || rest.starts_with('/'))
        })?;
        Some(below.matches('/').count()).filter(|depth| *depth == 0 || self.may_be_deeper)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const INDEX: &str = "usr/bin/tool      utils/a,non-free/utils/b
usr/include/deep/er/x.h   libdevel/deeper
usr/include/deep/x.h      libdevel/deep
usr/include/deep/xx.h     libdevel/other
usr/lib/m/pkgconfig/x.pc  libdevel/deep
usr/lib/m/libx.so.1       libs/libx1
usr/lib/private/libx.so.1 games/game
usr/lib32/libx.so.1       libs/lib32x1
usr/share/my doc/tool     doc/c
";

    #[test]
    fn a_file_counts_only_where_its_kind_is_sought() {
        let files = [
            MissingFile::Program("tool".into()),
            MissingFile::Header("x.h".into()),
            MissingFile::PkgConfig("x".into()),
            MissingFile::Library("libx.so.1".into()),
            MissingFile::Program("x.h".into()),
        ];
        let owners = owners_in(INDEX.as_bytes(), &files, "m")
            .unwrap()
            .into_iter()
            .map(|owners| nearest(owners).join(" "));
        assert_eq!(Vec::from_iter(owners), ["a b", "deep", "deep", "libx1", ""]);
        underlay_plugin_api::testing::fuzz(&[INDEX], |text| drop(owners_in(text.as_bytes(), &files, "m")));
    }
}
