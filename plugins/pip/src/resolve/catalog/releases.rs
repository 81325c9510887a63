//! Loads the releases of a project: from its indexes and from what is installed, or from its URL.

use std::sync::{Arc, OnceLock};

use underlay_plugin_api::resolve::{self, Constraint, Standing};
use underlay_plugin_api::{Context, Error, Host, Place, Result};

use super::{Catalog, Fault};
use crate::resolve::listing::ListedHash;
use crate::resolve::project::{self, Formats, Origin, Release, Source};
use crate::resolve::requirement::normal_name;
use crate::resolve::settings::Indexes;
use crate::resolve::{direct, metadata, simple};
use crate::variant;

impl Catalog {
    pub(super) fn listed_releases(&self, host: &Host, name: &str, indexes: &Indexes) -> Result<Vec<Release>> {
        let (wheels, sdists) = match variant::format(&self.variant(name)) {
            Some(format) => (format == variant::BINARY, format != variant::BINARY),
            None => (!self.settings.covers("no-binary", name), !self.settings.covers("only-binary", name)),
        };
        let listed_hash = self.listed_hash(name);
        let formats = Formats {
            wheels,
            sdists,
            sha256: listed_hash.map(|hash| hash.value.as_str()),
            exclude_newer: self.exclude_newer,
        };
        let files = simple::files(host, indexes, name)?;
        let mut releases = project::releases(name, files, &self.python, formats, self.settings.is_on("pre"));
        if let Some(hash) = listed_hash {
            releases.iter_mut().for_each(|release| require_hash(name, release, hash));
        }

        if self.python.bound.contains_key(name) {
            return Ok(releases);
        }

        // A guess at the name of an earlier stage's package counts only if the index has that very release.
        let expected = self.python.expected.get(name).and_then(|version| version.parse().ok());
        if let Some(release) = releases.iter_mut().find(|release| Some(&release.version) == expected.as_ref())
        {
            release.candidate = resolve::Candidate::new(&release.candidate.version, Standing::Installed);
        } else if let Some(installed) = self.python.installed.get(name)
            && let Ok(version) = installed.version.parse()
        {
            let same = releases
                .iter()
                .position(|other| other.version == version)
                .map(|index| releases.remove(index));
            let is_yanked = same.as_ref().is_some_and(|same| same.candidate.is_yanked);
            let wrong_hash = same.as_ref().and_then(|same| same.candidate.constraint.clone());
            let listed = same.filter(|same| same.candidate.unusable.is_none()).map(|same| same.source.into());
            let mut release = Release::new(
                version,
                Standing::Installed,
                Source::Installed(installed.requires.clone(), listed),
            );
            release.candidate.is_yanked = is_yanked;
            release.candidate.constraint = wrong_hash;
            release.candidate.brought_by.clone_from(&installed.brought_by);
            releases.insert(releases.partition_point(|other| other.version > release.version), release);
        }
        Ok(releases)
    }

    pub(super) fn direct_release(
        &self,
        host: &Host,
        name: &str,
        url: &str,
        origin: &Arc<Origin>,
    ) -> Result<Release, Fault> {
        let sha256 = self.listed_hash(name).map(|hash| hash.value.as_str());
        let direct = self.urls.get_or_make(name, || {
            direct::pin(host, url, sha256, self.variant(name), self.locked.get(name))
        })?;
        let metadata = if direct.is_wheel() {
            metadata::of_wheel(host, &direct.artifact)?.into()
        } else {
            let source = self.direct_source(host, name, &direct, origin)?;
            source.metadata()?.ok_or(Fault::Awaits(source))?
        };
        if normal_name(&metadata.name).is_none_or(|own| own != name) {
            return Err(Error::bad_input(format!("it holds `{}`, and not `{name}`", metadata.name)).into());
        }
        let file_name = direct
            .artifact
            .url
            .split('?')
            .next()
            .and_then(|path| path.rsplit('/').next())
            .unwrap_or_default();
        let tags = project::FileName::parse(file_name, name).and_then(|parts| parts.wheel);
        let is_foreign = tags.is_some_and(|(_, [pythons, abis, platforms])| {
            self.python.tags.rank(pythons, abis, platforms).is_none()
        });
        let version = metadata
            .version
            .parse()
            .context(|| format!("its version `{}` is not valid", metadata.version))?;
        let mut release = Release::new(version, Standing::Available, Source::Direct(direct.into()));
        release.candidate.unusable = is_foreign.then(|| "is a wheel for another Python or platform".into());
        release.metadata = OnceLock::from(Ok(metadata));
        Ok(release)
    }
}

/// A file that the index gives no hash of is checked once it is chosen.
fn require_hash(name: &str, release: &mut Release, hash: &ListedHash) {
    let (Source::Wheel(file) | Source::Sdist(file, _)) = &release.source else { return };
    if let Some(own) = file.sha256().filter(|own| *own != hash.value) {
        let place = Place::package(hash.entry).at("sha256");
        let reason = format!("comes as `{}`, whose SHA-256 is {own}", file.filename);
        let text = format!("{name} with the SHA-256 {}", hash.value);
        release.candidate.constraint = Some(Constraint::new(hash.phase, place, text, reason));
    }
}
