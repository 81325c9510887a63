//! A wheel that is about to be installed, and the order in which wheels must go in.

use std::collections::HashMap;
use std::path::PathBuf;

use underlay_plugin_api::resolve::{Artifact, LockedPackage};
use underlay_plugin_api::{Error, Host, Result, cores, in_parallel};

use crate::install::file_url;
use crate::resolve::metadata::Metadata;

pub struct Wheel<'a> {
    pub package: &'a LockedPackage,
    pub path: PathBuf,
}

impl Wheel<'_> {
    fn read(&self, host: &Host, name: &str) -> Result<Option<String>> {
        host.read_zip_member(&Artifact::file(file_url(&self.path)?, None), &format!("*.dist-info/{name}"))
    }

    /// The Python files that go straight into the site, by their names in the archive.
    pub fn sources(&self, host: &Host) -> Result<Vec<String>> {
        let record = self.read(host, "RECORD")?.unwrap_or_default();
        let paths = record.lines().filter_map(|line| Some(line.split_once(',')?.0));
        Ok(paths.filter(|path| path.ends_with(".py") && !path.contains(".data/")).map(Into::into).collect())
    }

    pub fn metadata(&self, host: &Host) -> Result<Metadata> {
        let missing = || Error::bad_input(format!("`{}` has no METADATA", self.path.display()));
        Ok(Metadata::of_text(&self.read(host, "METADATA")?.ok_or_else(missing)?))
    }
}

/// Splits wheels that are in install order into groups that can each go in at once. Where two have
/// different files of one name, the later must overwrite the earlier, as it does with pip.
pub fn in_turns<'w, 'a>(host: &Host, wheels: &'w [Wheel<'a>]) -> Result<Vec<Vec<&'w Wheel<'a>>>> {
    if wheels.len() == 1 || host.target()?.is_dry_run {
        return Ok(vec![wheels.iter().collect()]);
    }
    let records = in_parallel(wheels, cores(), |wheel| Ok(wheel.read(host, "RECORD")?.unwrap_or_default()))?;
    let mut turns: Vec<Vec<&Wheel>> = Vec::new();
    let mut written: HashMap<&str, Written> = HashMap::new();
    for (wheel, record) in wheels.iter().zip(&records) {
        let files = Vec::from_iter(record.lines().filter_map(path_and_hash));
        let earliest = |(path, hash): &(&str, &str)| {
            written.get(path).map(|last| last.turn + usize::from(last.hash != *hash))
        };
        let turn = files.iter().filter_map(earliest).max().unwrap_or(0);
        written.extend(files.into_iter().map(|(path, hash)| (path, Written { turn, hash })));
        turns.resize_with(turns.len().max(turn + 1), Vec::new);
        turns[turn].push(wheel);
    }
    Ok(turns)
}

/// The last version of a file so far.
struct Written<'a> {
    turn: usize,
    hash: &'a str,
}

/// A line of a RECORD is `PATH,HASH,SIZE`. Some of a wheel's `.data` goes to the same place as the rest.
fn path_and_hash(line: &str) -> Option<(&str, &str)> {
    let (path, hash) = line.rsplit_once(',')?.0.rsplit_once(',')?;
    let Some((_, below)) = path.split_once(".data/").filter(|(top, _)| !top.contains('/')) else {
        return Some((path, hash));
    };
    Some((below.trim_start_matches("purelib/").trim_start_matches("platlib/"), hash))
}
