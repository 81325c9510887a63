//! Debian's order of versions, and the pins that a package file writes over it.

use std::cmp::Ordering;

use debversion::Version;
use underlay_plugin_api::resolve::restyle;
use wildmatch::WildMatch;

use crate::section::is_argument;

const OPERATORS: [&str; 7] = ["<<", "<=", "<", "=", ">=", ">", ">>"];

/// The `version` of an entry: one version, a pattern with `*`, or bounds such as `>= 1.2, < 2`.
#[derive(Clone, Copy)]
pub struct Pin<'a>(pub &'a str);

impl<'a> Pin<'a> {
    pub fn is_range(self) -> bool {
        self.0.starts_with(['<', '=', '>'])
    }

    /// Whether apt-get takes it as it is.
    pub fn is_exact(self) -> bool {
        !self.is_range() && !self.0.contains('*')
    }

    pub fn is_valid(self) -> bool {
        let is_version = |text: &str| is_argument(text, "+-.~:");
        if self.is_range() {
            self.bounds().all(|(operator, version)| OPERATORS.contains(&operator) && is_version(version))
        } else {
            is_version(&self.0.replace('*', "0"))
        }
    }

    pub fn accepts(self, version: &str) -> bool {
        if self.is_range() {
            self.bounds().all(|(operator, bound)| holds(version, operator, bound))
        } else {
            WildMatch::new(self.0).matches(version)
        }
    }

    /// The pin in its own style, changed to allow `version` and nothing older.
    pub fn moved_to(self, version: &str) -> String {
        if !self.is_range() {
            return restyle(self.0, version);
        }
        let moved = |(operator, bound): (&str, &str)| match operator {
            "=" => format!("= {version}"),
            _ if operator.starts_with('>') => format!(">= {version}"),
            _ if holds(version, operator, bound) => format!("{operator} {bound}"),
            _ => format!("<= {version}"),
        };
        Vec::from_iter(self.bounds().map(moved)).join(", ")
    }

    fn bounds(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.0.split(',').map(|bound| {
            let (bound, version) = (bound.trim(), bound.trim().trim_start_matches(['<', '=', '>']));
            (&bound[..bound.len() - version.len()], version.trim())
        })
    }
}

/// A lone `<` or `>` is strict here, as people mean it. In a control file it is not.
fn holds(version: &str, operator: &str, bound: &str) -> bool {
    match compare(version, bound) {
        Ordering::Less => operator.starts_with('<'),
        Ordering::Equal => operator.ends_with('='),
        Ordering::Greater => operator.starts_with('>'),
    }
}

/// A pin for all these versions, if they are one upload. Debian rebuilds a package for one processor at a
/// time, and adds `+b1`, `+b2` and so on.
pub fn pin_for_rebuilds<'a>(versions: impl Iterator<Item = &'a str>) -> Option<String> {
    let mut uploads = versions.map(|version| match version.rsplit_once("+b") {
        Some((upload, number)) if number.parse::<u32>().is_ok() => upload,
        _ => version,
    });
    let first = uploads.next()?;
    uploads.all(|upload| upload == first).then(|| format!("{first}*"))
}

/// The version without its epoch and its Debian revision.
pub fn upstream(version: &str) -> &str {
    let rest = version.split_once(':').map_or(version, |(_, rest)| rest);
    rest.rsplit_once('-').map_or(rest, |(upstream, _)| upstream)
}

pub fn compare(a: &str, b: &str) -> Ordering {
    // The crate's parser refuses versions that dpkg only warns about, and its order needs ASCII.
    let split = |text: &str| Version {
        epoch: text.split_once(':').and_then(|(epoch, _)| epoch.parse().ok()),
        upstream_version: ending_in_digit(upstream(text)),
        debian_revision: text.rsplit_once('-').map(|(_, revision)| ending_in_digit(revision)),
    };
    if a == b { Ordering::Equal } else { split(a).cmp(&split(b)) }
}

/// dpkg reads a missing last number as 0, and the crate as less than 0.
fn ending_in_digit(part: &str) -> String {
    let padding = if part.ends_with(|last: char| last.is_ascii_digit()) { "" } else { "0" };
    part.chars().filter(char::is_ascii).chain(padding.chars()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[expect(clippy::disallowed_types, reason = "the real dpkg is the judge")]
    fn versions_are_in_the_order_that_dpkg_gives_them() {
        let versions = [
            "1.0~rc", "1.0~rc0", "1.0~rc1", "1.0", "1.0-0", "1.0-0+b1", "1.0-1", "1.0a", "1.0+b", "1.0.0",
            "1.10", "1:0.1", "1:0-a-1",
        ];
        for (a, b) in versions.iter().flat_map(|a| versions.iter().map(move |b| (a, b))) {
            let operator = ["lt", "eq", "gt"][(compare(a, b) as i8 + 1) as usize];
            let dpkg = std::process::Command::new("dpkg")
                .args(["--compare-versions", a, operator, b])
                .status()
                .unwrap();
            assert!(dpkg.success(), "{a} {operator} {b}");
        }
    }

    #[test]
    fn a_range_accepts_what_lies_within_it_and_moves_in_its_own_style() {
        let pin = Pin(">1.2,<< 2");
        assert_eq!(
            ["1.2", "1.2-1", "2~rc1", "2", "1:1.5"].map(|version| pin.accepts(version)),
            [false, true, true, false, false]
        );
        assert_eq!([pin.moved_to("1.9-1"), pin.moved_to("1:0.1")], [">= 1.9-1, << 2", ">= 1:0.1, <= 1:0.1"]);
        assert_eq!(
            [">= 1", "=> 1", ">= 1,", ">= 1.*", "1.*"].map(|text| Pin(text).is_valid()),
            [true, false, false, false, true]
        );
    }
}
