//! One build of a package, as a solve keeps it.

use std::collections::BTreeMap;
use std::sync::Arc;

use rattler_conda_types::{MatchSpec, VersionWithSource};
use underlay_plugin_api::Time;
use underlay_plugin_api::resolve::Standing;

use super::flavour::Flavour;
use super::record::{Record, Text};
use super::specs::{SpecId, Specs};

pub struct Build {
    /// The builds of one version share it.
    pub version: Arc<VersionWithSource>,
    pub build: String,
    pub build_number: u64,
    pub depends: Vec<SpecId>,
    pub constrains: Vec<SpecId>,
    pub extra_depends: BTreeMap<String, Vec<String>>,
    flags: Vec<String>,
    /// `None` if the channel does not say which packages of other ecosystems it is.
    pub purls: Option<Vec<String>>,
    pub tracks_features: bool,
    pub is_for_any_python: bool,
    pub timestamp: f64,
    pub sha256: Option<String>,
    pub file: String,
    /// The position of its subdir. `None` if only the environment has it.
    pub subdir: Option<usize>,
    /// The position of its channel.
    pub priority: usize,
    pub standing: Standing,
}

impl Build {
    /// One that is in no channel.
    pub fn new(
        record: Record,
        version: Arc<VersionWithSource>,
        standing: Standing,
        specs: &mut Specs,
    ) -> Self {
        let mut ids =
            |texts: &Option<Vec<Text>>| texts.iter().flatten().map(|text| specs.id_of(&text.0)).collect();
        Self {
            version,
            tracks_features: record.tracks_features(),
            is_for_any_python: record.is_for_any_python(),
            depends: ids(&record.depends),
            constrains: ids(&record.constrains),
            build: record.build.0.into(),
            build_number: record.build_number,
            extra_depends: record.extra_depends.unwrap_or_default(),
            flags: record.flags.unwrap_or_default(),
            purls: record.purls,
            timestamp: record.timestamp.unwrap_or_default(),
            sha256: record.sha256.map(|digest| digest.0),
            file: String::new(),
            subdir: None,
            priority: 0,
            standing,
        }
    }

    /// When it was built. Old records count in seconds, and later ones in milliseconds.
    pub fn built(&self) -> Option<Time> {
        const END_OF_YEAR_9999: f64 = 253_402_300_799.0;
        let seconds =
            if self.timestamp > END_OF_YEAR_9999 { self.timestamp / 1000.0 } else { self.timestamp };
        (seconds > 0.0).then(|| Time::from_seconds(seconds as i64))
    }

    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.version, &other.version) && self.build == other.build
    }

    /// Whether its file is a zip archive, and not a `.tar.bz2`.
    pub fn is_zipped(&self) -> bool {
        self.file.ends_with(".conda")
    }

    pub fn flavour(&self, specs: &Specs) -> Flavour {
        Flavour::of(
            &self.version.as_str(),
            self.depends.iter().chain(&self.constrains).map(|spec| specs.text(*spec)),
        )
    }

    fn fits_apart_from_version(&self, spec: &MatchSpec) -> bool {
        spec.build.as_ref().is_none_or(|wanted| wanted.matches(&self.build))
            && spec.build_number.as_ref().is_none_or(|wanted| wanted.matches(&self.build_number))
            && spec.flags.iter().flatten().all(|wanted| self.flags.iter().any(|flag| wanted.matches(flag)))
    }
}

/// The positions of the builds that a spec accepts. Neighbours of one version take one comparison.
pub fn fitting<'a>(spec: &'a MatchSpec, builds: &'a [Arc<Build>]) -> impl Iterator<Item = usize> + 'a {
    let mut last_version = None;
    let mut version_fits = false;
    (0..builds.len()).filter(move |position| {
        let build = &builds[*position];
        if last_version.replace(Arc::as_ptr(&build.version)) != Some(Arc::as_ptr(&build.version)) {
            version_fits = spec.version.as_ref().is_none_or(|wanted| wanted.matches(&build.version));
        }
        version_fits && build.fits_apart_from_version(spec)
    })
}
