//! Reads apt repositories with no help from apt: from the sources, through each signed Release file, to the indexes.
//!
//! | Term | Meaning |
//! |---|---|
//! | source | One suite of one repository, with all that the files of sources ask of it |
//! | place | An address that the repository's files start from: its own, a mirror's or a snapshot's |
//! | list | One `Packages` index |

mod dates;
mod earlier;
mod key_files;
mod lists;
mod places;
mod release;
mod snapshots;
mod source;
mod suite;

use std::time::Duration;

pub use lists::{List, has_sha512};
pub use places::join;
use underlay_plugin_api::resolve::fingerprint;
use underlay_plugin_api::{Context, Error, ErrorKind, Host, Result, Time, in_parallel};

use self::source::Source;
use self::suite::Reader;
use crate::config::Config;
use crate::section::Section;
use crate::trust::Policy;

const SOURCES_AT_ONCE: usize = 6;
const LONGEST_LIFETIME_SECONDS: i64 = 600;

/// All that decides which lists there are.
pub struct Archives<'a> {
    pub config: &'a Config,
    /// The native one first.
    pub architectures: &'a [String],
    /// The version of the target's apt.
    pub apt_version: &'a str,
    /// The sections that are not installed yet, each with its phase's position.
    pub planned: &'a [(usize, &'a Section)],
    pub exclude_newer: Option<Time>,
}

impl Archives<'_> {
    /// The lists as they were a short while ago, or else as they are now.
    pub fn lists(&self, host: &Host) -> Result<Vec<List>> {
        let Self { config, apt_version, exclude_newer, .. } = *self;
        let target = host.target()?;
        let policy = Policy::of(host.on_target(), config, apt_version)?;
        let sources = Source::all(host, self, &policy)?;
        let states = sources.iter().map(|source| source.state(host)).collect::<Result<Vec<_>>>()?;
        let inputs =
            format!("{states:?} {config:?} {policy:?} {exclude_newer:?} {}", target.forbids_snapshots);
        let key = format!("apt/3/lists/{}", fingerprint(inputs));
        if let Some(lists) = host.recall(&key)? {
            return Ok(lists);
        }
        if target.is_offline && sources.iter().any(|source| source.uri.contains("://")) {
            return Err(Error::new(
                "The cache has no apt indexes for these sources, and `--offline` forbids the network",
            )
            .of_kind(ErrorKind::Network)
            .hint("Run `underlay lock` once with the network, and the same `--cache-dir`."));
        }

        host.info("Updating the apt indexes");
        let read = |source: &Source| {
            let reader = Reader { host, config, policy: &policy, source, exclude_newer, apt_version };
            reader.lists().context(|| format!("Cannot read the apt repository {source}"))
        };
        let lists = in_parallel(&sources, SOURCES_AT_ONCE, read)?.concat();
        host.remember(&key, &lists, Some(lifetime(&lists))).map(|()| lists)
    }
}

/// A repository that has not changed for a day is unlikely to change in the next minutes.
fn lifetime(lists: &[List]) -> Duration {
    let now = Time::now();
    let youngest = lists.iter().map(|list| list.date.unwrap_or(now)).max().unwrap_or(now);
    let mut seconds = (now.seconds() - youngest.seconds() - LONGEST_LIFETIME_SECONDS) / 10;
    for end in lists.iter().filter_map(|list| list.valid_until) {
        seconds = seconds.min(end.seconds() - now.seconds());
    }
    Duration::from_secs(seconds.clamp(0, LONGEST_LIFETIME_SECONDS).unsigned_abs())
}
