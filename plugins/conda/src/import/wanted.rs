//! Collects the specs and the channels of all inputs.

use indexmap::{IndexMap, IndexSet};
use underlay_plugin_api::import::{Imported, Origin, Word};
use underlay_plugin_api::{Report, Value, json};

use crate::section::{Binary, Section, split_build};

const DEFAULT_CHANNEL: &str = "conda-forge";

#[derive(Default)]
pub struct Wanted {
    pub imported: Imported,
    /// By name, each with its place and the position of its input.
    specs: IndexMap<String, (Spec, Origin, usize)>,
    channels: IndexMap<String, Origin>,
    /// Whether `--override-channels` has turned the default channel off.
    pub overrides_channels: bool,
    /// The name of the first environment that was installed into.
    environment: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Spec {
    channel: Option<String>,
    name: String,
    /// It starts with an operator.
    version: Option<String>,
    build: Option<String>,
}

impl Spec {
    /// Reads `[CHANNEL::]NAME[VERSION][=BUILD]`, `NAME VERSION [BUILD]` or the URL of a package's file.
    fn parse(text: &str) -> Option<Self> {
        if text.contains("://") && !text.contains("::") {
            return Self::of_url(text);
        }
        if text.contains('[') {
            let entry = crate::short_form::read_package(text).ok()?;
            let field = |key: &str| entry[key].as_str().map(String::from);
            let version = field("version").map(|version| {
                if version.starts_with(char::is_alphanumeric) { format!("={version}") } else { version }
            });
            return Some(Self {
                channel: field("channel"),
                name: field("name")?.to_lowercase(),
                version,
                build: field("build"),
            });
        }
        let (channel, text) =
            text.rsplit_once("::").map_or((None, text), |(channel, rest)| (Some(channel.into()), rest));
        let (name, rest) = text.split_at(
            text.find(|next: char| next.is_whitespace() || "=<>!~".contains(next)).unwrap_or(text.len()),
        );
        let mut joined = String::new();
        for piece in rest.split_whitespace() {
            let is_one_spec = joined.is_empty()
                || joined.ends_with(|last| "=<>,|".contains(last))
                || piece.starts_with([',', '|']);
            joined += if is_one_spec { "" } else { " " };
            joined += piece;
        }
        let (version, build) = split_build(&joined);
        let version = match version {
            "" | "*" | "=*" => None,
            // With no operator, `1.2` is exact.
            bare if bare.starts_with(|first: char| first.is_ascii_alphanumeric()) => {
                Some(format!("{}{bare}", if bare.contains(['*', '|']) { "=" } else { "==" }))
            }
            other => Some(other.into()),
        };
        Some(Self {
            channel,
            name: name.to_lowercase(),
            version,
            build: build.map(|(_, build)| build.into()),
        })
        .filter(|_| !name.is_empty())
    }

    fn of_url(url: &str) -> Option<Self> {
        let (folder, file) = url.split('#').next()?.rsplit_once('/')?;
        let (rest, build) =
            file.strip_suffix(".conda").or(file.strip_suffix(".tar.bz2"))?.rsplit_once('-')?;
        let (name, version) = rest.rsplit_once('-')?;
        let version = percent_encoding::percent_decode_str(version).decode_utf8_lossy();
        let channel = Some(folder.rsplit_once('/')?.0.into());
        Some(Self {
            channel,
            name: name.into(),
            version: Some(format!("=={version}")),
            build: Some(build.into()),
        })
    }

    fn mapping(&self) -> Value {
        let mut item = json!({"name": self.name});
        for (key, value) in [("version", &self.version), ("build", &self.build), ("channel", &self.channel)] {
            if let Some(value) = value {
                item[key] = value.as_str().into();
            }
        }
        item
    }

    /// The item of `packages`.
    fn value(&self) -> Value {
        if self.build.is_some() && self.version.is_none() {
            return self.mapping();
        }
        let channel = self.channel.as_ref().map(|channel| format!("{channel}::")).unwrap_or_default();
        let build = self.build.as_ref().map(|build| format!("={build}")).unwrap_or_default();
        format!("{channel}{}{}{build}", self.name, self.version.as_deref().unwrap_or_default()).into()
    }
}

/// Whether the section takes these.
fn is_valid(channels: Vec<String>, packages: Value) -> bool {
    let Ok(packages) = serde_json::from_value(packages) else { return false };
    let mut report = Report::default();
    Section { channels, packages, binary: Binary::Micromamba, cell: None }.inspect(&mut report);
    report.problems.is_empty()
}

impl Wanted {
    pub fn add(&mut self, word: &Word, position: usize) {
        if !word.is_known {
            return self.imported.leave_out_unknown(word);
        }
        let Some(mut spec) =
            Spec::parse(word.text.trim()).filter(|spec| is_valid(Vec::new(), json!([spec.mapping()])))
        else {
            return self.imported.leave_out(
                &word.origin,
                format!("`{}` is not a spec such as `numpy>=1.26`.", word.excerpt()),
            );
        };
        let name = spec.name.clone();
        if let Some((old, origin, old_position)) = self.specs.get(&name).filter(|(old, ..)| *old != spec) {
            match (&old.version, &spec.version) {
                (Some(first), Some(second)) if first != second && *old_position != position => {
                    self.imported.leave_out(
                        origin,
                        format!("This version of `{name}` is replaced at {}.", word.origin),
                    );
                }
                (Some(first), Some(second))
                    if first != second
                        && (first.starts_with('=')
                            || second.starts_with('=')
                            || format!("{first}{second}").contains('|')) =>
                {
                    return self.imported.leave_out(
                        &word.origin,
                        format!("`{name}` has another version at {origin}, which is kept."),
                    );
                }
                _ => {
                    self.imported
                        .change(&word.origin, format!("`{name}` is merged with the one at {origin}."));
                    let versions = IndexSet::<&str>::from_iter(
                        old.version.as_deref().into_iter().chain(spec.version.as_deref()),
                    );
                    spec.version =
                        Some(Vec::from_iter(versions).join(",")).filter(|version| !version.is_empty());
                    spec.build = spec.build.or(old.build.clone());
                    spec.channel = spec.channel.or(old.channel.clone());
                }
            }
        }
        self.specs.insert(name, (spec, word.origin.clone(), position));
    }

    pub fn remove(&mut self, name: &Word) {
        self.specs.shift_remove(&name.text.to_lowercase());
        let message = format!(
            "`{}` is removed, so it is not listed. It stays if the base or a package brings it.",
            name.excerpt()
        );
        self.imported.leave_out(&name.origin, message);
    }

    pub fn add_channel(&mut self, channel: &Word, is_first: bool) {
        if !channel.is_known && !channel.text.contains("://") {
            self.imported.leave_out_unknown(channel);
        } else if channel.text.is_empty() || !is_valid(vec![channel.text.clone()], json!([])) {
            self.imported.leave_out(&channel.origin, format!("`{}` is not a channel.", channel.excerpt()));
        } else if is_first {
            self.channels.shift_insert(0, channel.text.clone(), channel.origin.clone());
        } else {
            self.channels.entry(channel.text.clone()).or_insert_with(|| channel.origin.clone());
        }
    }

    /// Notes the name or the path of the environment that packages are for.
    pub fn install_into(&mut self, name: &Word) {
        let first = self.environment.get_or_insert_with(|| name.text.clone());
        if *first != name.text {
            self.imported.change(
                &name.origin,
                format!("The environment `{}` is merged with the others.", name.excerpt()),
            );
        } else if name.text != "base" {
            self.imported.change(
                &name.origin,
                format!("The packages go to the base environment, and not to `{}`.", name.excerpt()),
            );
        }
    }

    /// conda looks in its default channel after those that are named, and the section only if none is.
    fn add_default_channel(&mut self) {
        let is_general =
            |name: &String| [DEFAULT_CHANNEL, "defaults"].iter().any(|general| name.contains(general));
        if self.overrides_channels || self.channels.keys().any(is_general) {
            return;
        }
        if let Some(origin) = self.channels.values().next_back().cloned() {
            self.imported.change(
                &origin,
                format!("`{DEFAULT_CHANNEL}` follows, in place of conda's default channel."),
            );
            self.channels.insert(DEFAULT_CHANNEL.into(), origin);
        }
    }

    pub fn finish(mut self) -> Imported {
        if !self.specs.is_empty() {
            self.add_default_channel();
            self.imported.set("channels", Vec::from_iter(self.channels.into_keys()));
            self.imported.set("packages", Vec::from_iter(self.specs.values().map(|(spec, ..)| spec.value())));
        }
        self.imported
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_of_a_spec_keeps_its_meaning() {
        for (text, expected) in [
            ("NumPy", "numpy"),
            ("numpy[version='>=1.2']", "numpy>=1.2"),
            ("numpy = 1.26", "numpy=1.26"),
            ("numpy 1.26", "numpy==1.26"),
            ("numpy 1.26.* py3*", "numpy=1.26.*=py3*"),
            ("c::numpy >= 1.2, < 2", "c::numpy>=1.2,<2"),
            ("numpy=1.26.4=py312_0", "numpy=1.26.4=py312_0"),
            ("https://a.test/c/noarch/a-b-1%212-0.conda#ff", "https://a.test/c::a-b==1!2=0"),
        ] {
            assert_eq!(Spec::parse(text).unwrap().value(), expected);
        }
    }
}
