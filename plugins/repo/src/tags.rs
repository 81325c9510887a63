//! The tags of a repository, and which of them are later releases than another.

use underlay_plugin_api::resolve::Artifact;
use underlay_plugin_api::{Host, Result};

const SEPARATORS: [char; 3] = ['.', '_', '-'];

/// Those that the repository had when the revision was fetched. A clone lists all its tags in one file.
pub fn of(host: &Host, revision: &Artifact) -> Result<Vec<String>> {
    let references = host.read_member(revision, "*/.git/packed-refs")?.unwrap_or_default();
    Ok(references.lines().filter_map(|line| Some(line.split_once(" refs/tags/")?.1.into())).collect())
}

/// The releases after `own` that are spelt as it is, newest first. `None` if it has no version in it.
pub fn later_than<'a>(own: &str, tags: &'a [String]) -> Option<Vec<&'a str>> {
    let own = Release::of(own)?;
    let mut later = Vec::from_iter(tags.iter().filter_map(|tag| Some((Release::of(tag)?, tag.as_str()))));
    later.retain(|(release, _)| release.follows(&own));
    later.sort_by(|(a, _), (b, _)| b.numbers.cmp(&a.numbers));
    Some(later.into_iter().map(|(_, tag)| tag).collect())
}

/// A tag such as `v1.2-rc1`, in its parts.
struct Release<'a> {
    prefix: &'a str,
    numbers: Vec<u64>,
    suffix: &'a str,
}

impl<'a> Release<'a> {
    fn of(tag: &'a str) -> Option<Self> {
        let (prefix, rest) = tag.split_at(tag.find(|sign: char| sign.is_ascii_digit())?);
        let suffix =
            rest.trim_start_matches(|sign: char| sign.is_ascii_digit() || SEPARATORS.contains(&sign));
        let parts = rest.strip_suffix(suffix)?.split(SEPARATORS).filter(|part| !part.is_empty());
        Some(Self { prefix, numbers: parts.map(|part| part.parse().ok()).collect::<Option<_>>()?, suffix })
    }

    fn is_a_date(&self) -> bool {
        self.numbers.first().is_some_and(|first| *first >= 1970)
    }

    fn is_a_preview(&self) -> bool {
        let word = self.suffix.trim_end_matches(|sign: char| !sign.is_alphabetic()).to_lowercase();
        ["alpha", "beta", "rc", "pre", "dev"].contains(&word.as_str())
    }

    fn follows(&self, other: &Self) -> bool {
        if self.prefix != other.prefix || self.is_a_date() != other.is_a_date() {
            return false;
        }
        if other.is_a_preview() {
            return self.suffix.is_empty() && self.numbers >= other.numbers;
        }
        (self.suffix.is_empty() || self.suffix == other.suffix) && self.numbers > other.numbers
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_releases_of_the_same_series_of_tags_are_later() {
        let tags =
            "v1.2 v1.10 v1.9.1 v2.0-rc1 v20200101 docs-3 lib2-1_4 lib2-1_12 1.0-stable 1.1-stable latest";
        let tags = Vec::from_iter(tags.split(' ').map(String::from));
        for (own, expected) in [
            ("v1.2", "v1.10 v1.9.1"),
            ("v1.10", ""),
            ("v1.10-rc2", "v1.10"),
            ("lib2-1_4", "lib2-1_12"),
            ("1.0-stable", "1.1-stable"),
        ] {
            assert_eq!(later_than(own, &tags).unwrap().join(" "), expected, "{own}");
        }
        assert_eq!(later_than("latest", &tags), None);
    }
}
