//! Gets one source's Release file and decides whether to believe it: by its signature, its dates and its past.

use underlay_plugin_api::resolve::LockedRepository;
use underlay_plugin_api::{Context, Error, Host, Result, Time};

use super::dates;
use super::earlier::Earlier;
use super::lists::{List, Suite};
use super::places::Places;
use super::release::Release;
use super::snapshots;
use super::source::Source;
use crate::config::{self, Config};
use crate::trust::{self, Policy, Signed, SignedBy};

pub struct Reader<'a> {
    pub host: &'a Host<'a>,
    pub config: &'a Config,
    pub policy: &'a Policy,
    pub source: &'a Source,
    pub exclude_newer: Option<Time>,
    pub apt_version: &'a str,
}

/// A Release file that may be used.
#[derive(Default)]
struct Accepted {
    /// It is empty for a repository that has no such file.
    release: Release,
    /// Set if a trusted key vouches for it.
    signed: Option<Signed>,
}

/// Which state of a repository is read.
enum State {
    Current,
    Snapshot {
        time: Time,
        url: String,
    },
    /// The current one, though it is newer than `exclude_newer`, since no snapshot can be had.
    TooNew,
}

/// What is wrong with a Release file that a source may still allow.
#[derive(PartialEq)]
enum Flaw {
    Unsigned,
    Weak,
}

impl Reader<'_> {
    pub fn lists(&self) -> Result<Vec<List>> {
        let Self { host, source, .. } = *self;
        let Some(mut places) = Places::of(host, &source.uri)? else {
            host.warn(format!(
                "{source} takes one of apt's own transports, so its packages are left out. \
                 `--mirror` can give it an HTTP address."
            ));
            return Ok(Vec::new());
        };
        let mut accepted = self.fetch(&mut places)?;
        if let Some(signed) = &accepted.signed {
            accepted = self.unless_older(signed)?;
        }
        let mut repository =
            LockedRepository::new(&places.0[0], accepted.release.date.unwrap_or_else(Time::now));
        repository.mirrors = places.0[1..].to_vec();
        repository.snapshots = snapshots::service(self.config, source, &accepted.release, &places.0[0]);

        let state = self.wanted_state(&accepted.release, repository.snapshots.as_deref())?;
        let mut valid_until = None;
        if let State::Snapshot { time, url } = &state {
            places = Places(vec![url.clone()]);
            accepted =
                self.as_of(*time, &mut places).context(|| format!("Cannot read its snapshot of {time}"))?;
            repository.as_of = *time;
        } else {
            valid_until = dates::check(self.config, self.source, &accepted.release, Time::now())?;
        }

        let is_trusted = source.option("trusted").and_then(config::flag).unwrap_or(accepted.signed.is_some());
        let suite = Suite {
            host,
            config: self.config,
            source,
            places,
            release: accepted.release,
            repository,
            is_trusted: is_trusted || self.config.flag("APT::Get::AllowUnauthenticated") == Some(true),
            is_undated: matches!(state, State::TooNew),
            valid_until,
        };
        suite.lists()
    }

    fn wanted_state(&self, current: &Release, service: Option<&str>) -> Result<State> {
        let fixed_time =
            snapshots::fixed_time(self.config, self.source, self.apt_version, service.is_some())?;
        let limit = fixed_time.into_iter().chain(self.exclude_newer).min();
        let Some(time) = limit.filter(|limit| current.date.is_none_or(|date| date > *limit)) else {
            return Ok(State::Current);
        };
        match service {
            Some(service) if !self.host.target()?.forbids_snapshots => {
                Ok(State::Snapshot { time, url: service.replace(LockedRepository::TIME, &time.compact()) })
            }
            _ if fixed_time.is_some() => Err(Error::bad_input(
                "Its source or `APT::Snapshot` holds it at a snapshot, which `--no-snapshots` forbids",
            )),
            _ => Ok(State::TooNew),
        }
    }

    /// Its `Valid-Until` is judged at that time, since every snapshot outlives it.
    fn as_of(&self, time: Time, snapshot: &mut Places) -> Result<Accepted> {
        let accepted = self.fetch(snapshot)?;
        if accepted.release.date.is_none_or(|date| date > time) {
            return Err(Error::bad_input("Its Release file has no date, or a later one"));
        }
        dates::check(self.config, self.source, &accepted.release, time).map(|_| accepted)
    }

    fn fetch(&self, places: &mut Places) -> Result<Accepted> {
        let mut get = |name: &str| -> Result<Option<Vec<u8>>> {
            let page = places.page(self.host, &format!("{}{name}", self.source.folder()))?;
            page.map(|page| self.host.on_machine().bytes(page.path)).transpose()
        };
        let own_name = self.source.option("inrelease-path");
        if let Some(file) = get(own_name.unwrap_or("InRelease"))? {
            let refused = || "Its `InRelease` is refused";
            match Signed::of_cleartext(&file) {
                Ok(signed) => return self.accept(signed).context(refused),
                // Some servers answer with a page of their own for whatever they lack.
                Err(error) => self.excuse(error, Flaw::Unsigned).context(refused)?,
            }
        }
        let Some(data) = own_name.map_or_else(|| get("Release"), |_| Ok(None))? else {
            let error = Error::not_found("It has no Release file").hint("Check its address and its suite.");
            return self.excuse(error, Flaw::Unsigned).map(|()| Accepted::default());
        };
        match get("Release.gpg")? {
            Some(signatures) => {
                self.accept(Signed { data, signatures }).context(|| "Its `Release` is refused")
            }
            None => {
                let error = Error::bad_input("It is not signed")
                    .hint("If you trust it all the same, give its source `trusted=yes`.");
                self.excuse(error, Flaw::Unsigned)
                    .map(|()| Accepted { release: Release::parse(&data), signed: None })
            }
        }
    }

    fn accept(&self, signed: Signed) -> Result<Accepted> {
        let release = Release::parse(&signed.data);
        let is_secure = match trust::verify(&signed, &self.source.keyrings, self.policy) {
            Err(error) => self.excuse(error, Flaw::Unsigned).map(|()| false)?,
            Ok(()) if release.has_strong_hashes(self.config) => true,
            Ok(()) => {
                let error = Error::bad_input(
                    "Its hashes are too weak. It needs SHA-256 or SHA-512, where `APT::Hashes` allows them",
                );
                self.excuse(error, Flaw::Weak).map(|()| false)?
            }
        };
        Ok(Accepted { release, signed: is_secure.then_some(signed) })
    }

    /// Fails with `fault`, unless the source is `trusted` or an option allows it.
    fn excuse(&self, fault: Error, flaw: Flaw) -> Result {
        let is_on = |option: &str, general: &str| {
            self.source.setting(option, self.config, general).and_then(config::flag) == Some(true)
        };
        if self.source.option("trusted").and_then(config::flag) == Some(true) {
            self.host.debug(format!("{} is trusted as it is: {fault}", self.source));
        } else if is_on("allow-insecure", "Acquire::AllowInsecureRepositories")
            || flaw == Flaw::Weak && is_on("allow-weak", "Acquire::AllowWeakRepositories")
        {
            self.host.warn(format!("{} is not authenticated: {fault}", self.source));
        } else {
            return Err(fault);
        }
        Ok(())
    }

    /// As apt does, it stays with a newer Release file that it has seen. Mirrors lag, and attackers replay.
    fn unless_older(&self, signed: &Signed) -> Result<Accepted> {
        let earlier = Earlier::of(self.host, self.source)?;
        let seen = earlier.all()?;
        let release = Release::parse(&signed.data);
        let is_genuine = |other: &&Signed| {
            *other == signed || trust::verify(other, &self.source.keyrings, self.policy).is_ok()
        };
        let genuine = seen.iter().filter(is_genuine).map(|other| (Release::parse(&other.data), other));
        // Of two with one date, the one that is served now counts.
        match genuine.max_by_key(|(before, other)| (before.date, *other == signed)) {
            Some((before, other)) if before.date > release.date => {
                let [old, new] = [release.date, before.date]
                    .map(|date| date.map_or("no date".into(), |date| date.to_string()));
                self.host.warn(format!(
                    "{} has gone back to {old}, so its state of {new} is used. \
                     `underlay cache clear` and an empty `/var/lib/apt/lists` forget that.",
                    self.source
                ));
                return Ok(Accepted { release: before, signed: Some(other.clone()) });
            }
            Some((before, other)) if other != signed => self.check_succession(&before, &release, signed)?,
            _ => {}
        }
        if seen.first() != Some(signed) {
            earlier.remember(signed)?;
        }
        Ok(Accepted { release, signed: Some(signed.clone()) })
    }

    /// A suite keeps the names that pins go by, and may say who is to sign its next Release file.
    fn check_succession(&self, before: &Release, after: &Release, signed: &Signed) -> Result {
        for field in ["Origin", "Label", "Codename"] {
            let is_allowed = self.config.flag(&format!("Acquire::AllowReleaseInfoChange::{field}"));
            let [old, new] = [before, after].map(|release| release.get(field).unwrap_or_default());
            if old != new && is_allowed.or(self.config.flag("Acquire::AllowReleaseInfoChange")) != Some(true)
            {
                let error = Error::bad_input(format!("Its `{field}` has changed from `{old}` to `{new}`"));
                return Err(error.hint(
                    "If that is meant, run `apt-get update --allow-releaseinfo-change` \
                     or `underlay cache clear`.",
                ));
            }
        }
        let Some(named) = before.get("Signed-By").filter(|_| self.source.option("signed-by").is_none())
        else {
            return Ok(());
        };
        let mut keyrings = self.source.keyrings.clone();
        keyrings.fingerprints = SignedBy::parse(named).unwrap_or_default().fingerprints;
        trust::verify(signed, &keyrings, self.policy)
            .context(|| "Its last Release file named other keys for this one")
    }
}
