//! One version of one package, as an index or dpkg describes it.

use underlay_plugin_api::resolve::Stanza;

use crate::version::compare;

/// The fields that a solve reads.
pub const FIELDS: &[&str] = &[
    "Version",
    "Architecture",
    "Multi-Arch",
    "Source",
    "Priority",
    "Essential",
    "Protected",
    "Important",
    "Pre-Depends",
    "Depends",
    "Recommends",
    "Conflicts",
    "Breaks",
    "Provides",
    "Filename",
    "SHA256",
    "SHA512",
];

#[derive(Clone, Default)]
pub struct Record {
    pub name: String,
    pub version: String,
    pub architecture: String,
    pub multi_arch: String,
    pub source: String,
    /// Empty if it is `version`.
    source_version: String,
    pub priority: String,
    pub is_essential: bool,
    /// Pre-Depends too: apt orders the install itself.
    pub depends: String,
    pub recommends: String,
    /// Breaks too: a solution is a final state, in which both mean the same.
    pub conflicts: String,
    pub provides: String,
    pub file: String,
    pub sha256: Option<String>,
    pub sha512: Option<String>,
}

impl Record {
    pub fn parse(name: &str, stanza: Stanza) -> Self {
        let mut record = Self { name: name.into(), source: name.into(), ..Self::default() };
        let add = |list: &mut String, more: &str| list.extend([more, ","]);
        for (field, value) in stanza.fields() {
            match FIELDS.iter().find(|known| known.eq_ignore_ascii_case(field)).copied().unwrap_or_default() {
                "Version" => record.version = value.into(),
                "Architecture" => record.architecture = value.into(),
                "Multi-Arch" => record.multi_arch = value.into(),
                "Source" => {
                    let (source, version) = value.split_once(' ').unwrap_or((value, ""));
                    (record.source, record.source_version) =
                        (source.into(), version.trim_matches([' ', '(', ')']).into());
                }
                "Priority" => record.priority = value.into(),
                "Essential" | "Protected" | "Important" => record.is_essential |= value == "yes",
                "Pre-Depends" | "Depends" => add(&mut record.depends, value),
                "Conflicts" | "Breaks" => add(&mut record.conflicts, value),
                "Recommends" => record.recommends = value.into(),
                "Provides" => record.provides = value.into(),
                "Filename" => record.file = value.into(),
                "SHA256" => record.sha256 = Some(value.into()),
                "SHA512" => record.sha512 = Some(value.into()),
                _ => {}
            }
        }
        record
    }

    /// The name and version of its source package.
    pub fn origin(&self) -> (&str, &str) {
        (&self.source, if self.source_version.is_empty() { &self.version } else { &self.source_version })
    }

    /// The architecture that it counts as.
    pub fn home<'a>(&'a self, native: &'a str) -> &'a str {
        if self.architecture == "all" { native } else { &self.architecture }
    }

    /// `NAME`, or `NAME:ARCH` for a foreign architecture.
    pub fn key(&self, native: &str) -> String {
        if self.home(native) == native {
            self.name.clone()
        } else {
            format!("{}:{}", self.name, self.architecture)
        }
    }

    /// Whether it is, or provides, a version that `atom` accepts.
    pub fn answers_to(&self, atom: &Atom) -> bool {
        let provides = |provided: Atom| {
            provided.name == atom.name
                && (atom.bound.is_none() || provided.bound.is_some_and(|(_, own)| atom.accepts(own)))
        };
        self.name == atom.name && atom.accepts(&self.version) || atoms(&self.provides).any(provides)
    }

    /// Whether it meets a dependency of a package of the architecture `from`.
    pub fn satisfies(&self, atom: &Atom, from: &str, native: &str) -> bool {
        let fits = match atom.architecture {
            None => self.home(native) == from || self.multi_arch == "foreign",
            Some("any") => self.multi_arch == "allowed",
            Some("native") => self.home(native) == native,
            Some(wanted) => self.home(native) == wanted,
        };
        fits && self.answers_to(atom)
    }

    /// Whether an item of another package's Conflicts or Breaks is about it.
    pub fn is_hit_by(&self, atom: &Atom, native: &str) -> bool {
        atom.architecture.is_none_or(|wanted| wanted == "any" || wanted == self.home(native))
            && self.answers_to(atom)
    }

    /// A package is there in two architectures only if both say `Multi-Arch: same`, and in one version.
    pub fn can_stand_beside(&self, other: &Self) -> bool {
        [self, other].iter().all(|side| side.multi_arch == "same") && other.version == self.version
    }

    /// Its own name, and those that it provides.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        [self.name.as_str()].into_iter().chain(atoms(&self.provides).map(|atom| atom.name))
    }
}

/// `NAME[:ARCH] [(OPERATOR VERSION)]`
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Atom<'a> {
    pub name: &'a str,
    pub architecture: Option<&'a str>,
    pub bound: Option<(&'a str, &'a str)>,
}

impl<'a> Atom<'a> {
    pub fn parse(text: &'a str) -> Option<Self> {
        let (qualified, bound) =
            text.split_once('(').map_or((text, None), |(name, bound)| (name, Some(bound)));
        let mut parts = qualified.trim().splitn(2, ':');
        let bound = bound.map(|bound| bound.split(')').next().unwrap_or_default().trim()).map(|bound| {
            let version = bound.trim_start_matches(['<', '=', '>']);
            (&bound[..bound.len() - version.len()], version.trim())
        });
        Some(Self { name: parts.next().filter(|name| !name.is_empty())?, architecture: parts.next(), bound })
    }

    pub fn accepts(&self, version: &str) -> bool {
        self.bound.is_none_or(|(operator, bound)| match (operator, compare(version, bound)) {
            ("<<", order) => order.is_lt(),
            (">>", order) => order.is_gt(),
            // A lone `<` or `>` is the old spelling of these.
            ("<=" | "<", order) => order.is_le(),
            (">=" | ">", order) => order.is_ge(),
            (_, order) => order.is_eq(),
        })
    }
}

/// The items of a field, each of which may have alternatives.
pub fn groups(field: &str) -> impl Iterator<Item = &str> {
    field.split(',').map(str::trim).filter(|group| !group.is_empty())
}

pub fn atoms(field: &str) -> impl Iterator<Item = Atom<'_>> {
    field.split([',', '|']).filter_map(Atom::parse)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_index_causes_a_panic_or_a_hang() {
        let sample = "Version: 1:2.0~a-1+b1\nDepends: a:any (>= 1:1.0) | b,\n c (<< 2-1)\nProvides: a (= 1.0), v\nBreaks: a (<3)\n";
        underlay_plugin_api::testing::fuzz(&[sample], |text| {
            let record = Record::parse("c", Stanza(text));
            atoms(&record.depends)
                .chain(atoms(&record.conflicts))
                .for_each(|atom| _ = record.satisfies(&atom, "amd64", "amd64"));
        });
    }
}
