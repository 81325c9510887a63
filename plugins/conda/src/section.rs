//! The `conda` section: its keys, and the checks on their values.

use std::collections::HashSet;

use rattler_conda_types::{NamelessMatchSpec, ParseStrictness};
use serde::Deserialize;
use underlay_plugin_api::resolve::Variant;
use underlay_plugin_api::{Choice, Domain, Error, Field, Place, Report, Shape};

#[derive(Deserialize)]
pub struct Section {
    #[serde(default)]
    pub channels: Vec<String>,
    pub packages: Vec<Package>,
    pub binary: Binary,
    pub cell: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
pub enum Binary {
    Micromamba,
    Mamba,
    Conda,
}

#[derive(Deserialize)]
#[serde(from = "Written")]
pub struct Package {
    pub name: String,
    /// It may end in `=BUILD`.
    version: Option<String>,
    build: Option<String>,
    pub channel: Option<String>,
    variant: Variant,
}

#[derive(Deserialize)]
struct Written {
    name: String,
    version: Option<String>,
    build: Option<String>,
    channel: Option<String>,
    #[serde(default)]
    variant: Variant,
}

impl From<Written> for Package {
    fn from(Written { name, version, build, channel, variant }: Written) -> Self {
        let stated = |domain: &str| variant.get(domain).and_then(|values| values.first()).cloned();
        Self {
            name,
            version,
            build: build.or(stated("build")),
            channel: channel.or(stated("channel")),
            variant,
        }
    }
}

/// A version spec, and any separator and build string at its end.
pub fn split_build(spec: &str) -> (&str, Option<(&str, &str)>) {
    let ends_version =
        |at: usize| spec[..at].ends_with(|last: char| last.is_ascii_alphanumeric() || last == '*');
    let starts_build =
        |at: usize| spec[at + 1..].starts_with(|first: char| first.is_ascii_alphanumeric() || first == '*');
    match spec.rmatch_indices(['=', ' ']).find(|(at, _)| ends_version(*at) && starts_build(*at)) {
        Some((at, separator)) => (&spec[..at], Some((separator, &spec[at + 1..]))),
        None => (spec, None),
    }
}

pub fn shape() -> Shape {
    let more = [
        Field::optional("build", Shape::Line, "The build string. `*` matches anything."),
        Field::optional("channel", Shape::Line, "The channel that this package must come from."),
        Field::variant("Its `build` and its `channel`."),
    ];
    let binaries = Shape::choice(["Micromamba", "Mamba", "Conda"].map(Choice::named));
    Shape::record([
        Field::optional(
            "channels",
            Shape::list(Shape::Line),
            "Channel names or URLs, highest priority first.",
        ),
        Field::required(
            "packages",
            Shape::packages("A conda version spec. A bare version means `=`.", more),
            "The packages.",
        ),
        Field::defaulted("binary", binaries, "Micromamba", "The program that installs them."),
        Field::cell(),
        Field::comment(),
    ])
}

impl Section {
    pub fn inspect(&self, report: &mut Report) {
        report.cell(self.cell.as_deref());
        let mut seen = HashSet::new();
        for (index, channel) in self.channels.iter().enumerate() {
            let place = Place::of("channels").at(index);
            check_channel(channel, place.clone(), report);
            if !seen.insert(channel) {
                report.error(
                    place,
                    Error::new(format!("The channel `{channel}` is listed twice")).hint("Remove one."),
                );
            }
        }
        for (index, package) in self.packages.iter().enumerate() {
            package.inspect(Place::package(index), report);
        }
    }
}

fn consists_of(text: &str, punctuation: &str) -> bool {
    !text.starts_with('-')
        && text.chars().all(|character| character.is_ascii_alphanumeric() || punctuation.contains(character))
}

fn check_channel(channel: &str, place: Place, report: &mut Report) {
    let is_valid =
        consists_of(channel, "_-./:@%+~=${}") && !channel.starts_with('@') && !channel.contains("::");
    report.require(is_valid, place, channel, "conda channel", "Give a name such as `conda-forge`, or a URL.");
}

impl Package {
    /// `VERSION[=BUILD]`, starting with an operator. Empty if neither is given.
    pub fn constraint(&self) -> String {
        let version = self.version.as_deref().or(self.build.as_ref().map(|_| "*")).unwrap_or_default();
        let operator = if version.starts_with(|first: char| first.is_ascii_alphanumeric() || first == '*') {
            "="
        } else {
            ""
        };
        let build = self.build.as_ref().map(|build| format!("={build}"));
        format!("{operator}{version}{}", build.unwrap_or_default())
    }

    /// The line of a spec file, with `channel` in place of the package's own.
    pub fn spec(&self, channel: Option<&str>) -> String {
        format!(
            "{}{}{}",
            channel.map(|channel| format!("{channel}::")).unwrap_or_default(),
            self.name,
            self.constraint()
        )
    }

    /// The spec as `binary` reads it. With a build after it, conda takes `=3.12` for exactly 3.12, and mamba for `3.12.*`.
    pub fn spec_as_read_by(&self, binary: Binary) -> String {
        let constraint = self.constraint();
        let (version, build) = split_build(&constraint);
        let is_plain = |number: &str| consists_of(number, "_.+!");
        match (version.strip_prefix('=').filter(|number| is_plain(number)), build) {
            (Some(number), Some((_, build))) if binary != Binary::Conda => {
                format!("{} {number}.* {build}", self.name)
            }
            _ => self.spec(None),
        }
    }

    /// The spec without its pin, if it has one. A build pattern says which kind is wanted, and stays.
    pub fn unpinned_spec(&self) -> Option<String> {
        let build = self.build.as_deref().or(split_build(self.version.as_ref()?).1.map(|(_, build)| build));
        self.version
            .as_ref()
            .map(|_| format!("{} * {}", self.name, build.filter(|build| build.contains('*')).unwrap_or("*")))
    }

    fn inspect(&self, place: Place, report: &mut Report) {
        let hint = "Use letters, digits and `_-.`. The version and the channel have their own keys.";
        report.require(
            consists_of(&self.name, "_-.+"),
            place.at("name"),
            &self.name,
            "conda package name",
            hint,
        );
        if let Some(build) = &self.build {
            report.require(
                consists_of(build, "_-.+*"),
                place.at("build"),
                build,
                "conda build string",
                "Use letters, digits and `_.+*`.",
            );
        }
        if let Some(version) = &self.version {
            let is_valid = consists_of(version, "_-.+*=<>!~,|() ")
                && NamelessMatchSpec::from_str(&self.constraint(), ParseStrictness::Lenient).is_ok();
            report.require(
                is_valid,
                place.at("version"),
                version,
                "conda version",
                "Write a spec such as `=1.2`, `>=1.2,<2` or `=1.2=*_cuda`.",
            );
        }
        if let Some(channel) = &self.channel {
            check_channel(channel, place.at("channel"), report);
        }
        report.entry(place, self.name.to_lowercase(), self.version.is_some());
        let unknown =
            self.variant.clone().into_iter().filter(|(domain, values)| {
                values.len() > 1 || !["build", "channel"].contains(&domain.as_str())
            });
        report.variants(&unknown.collect(), &["build", "channel"], &[]);
        // Two patterns may both match one build, which is for the solver to find.
        let build = self
            .build
            .iter()
            .filter(|build| !build.contains('*'))
            .map(|build| Domain::exclusive("build", build));
        let channel = self.channel.iter().map(|channel| Domain::exclusive("channel", channel));
        build.chain(channel).for_each(|domain| report.variant(domain));
    }
}
