//! Cuts a PEP 508 requirement into its parts, each of which pep508_rs or pep440_rs then reads.
//!
//! `pep508_rs::Requirement` could do it all, but it rewrites a URL, which must stay as it was typed, and
//! it links a large regex engine.

use std::str::FromStr;

use pep440_rs::{VersionSpecifier, VersionSpecifiers};
use pep508_rs::{ExtraName, MarkerTree, PackageName};
use underlay_plugin_api::{Error, Result};

/// pip takes a bare name that ends so for a file.
const ARCHIVE_ENDINGS: [&str; 12] = [
    ".whl",
    ".zip",
    ".tar",
    ".tgz",
    ".tbz",
    ".txz",
    ".tlz",
    ".tar.gz",
    ".tar.bz2",
    ".tar.xz",
    ".tar.lz",
    ".tar.lzma",
];

/// The marker parser recurses for each bracket.
const MOST_BRACKETS: usize = 64;

/// `NAME [EXTRAS] SPECIFIERS ; MARKER`, or `NAME [EXTRAS] @ URL ; MARKER`.
#[derive(Debug, PartialEq)]
pub struct Parts<'a> {
    pub name: PackageName,
    pub extras: Vec<ExtraName>,
    pub specifiers: VersionSpecifiers,
    /// As it was typed, since a URL parser would escape a `${NAME}`.
    pub url: Option<&'a str>,
    pub marker: MarkerTree,
}

impl<'a> Parts<'a> {
    pub fn of(text: &'a str) -> Result<Self> {
        let text = text.trim();
        let is_of_name = |character: char| character.is_ascii_alphanumeric() || "._-".contains(character);
        let (name, rest) = split_before(text, |character| !is_of_name(character));
        let (extras, rest) = take_extras(rest.trim_start())?;

        let mut parts = Self {
            name: PackageName::from_str(not_empty(name, "a name")?)?,
            extras,
            specifiers: VersionSpecifiers::empty(),
            url: None,
            marker: MarkerTree::default(),
        };
        let rest = match rest.trim_start().strip_prefix('@') {
            Some(after_sign) => {
                let (url, rest) = split_before(after_sign.trim_start(), char::is_whitespace);
                url::Url::parse(url)?;
                parts.url = Some(url);
                rest
            }
            None => {
                let (specifiers, rest) = split_before(rest, |character| character == ';');
                if !specifiers.trim().is_empty() {
                    parts.specifiers = parse_specifiers(specifiers.trim())?;
                } else if ARCHIVE_ENDINGS.iter().any(|ending| name.ends_with(ending)) {
                    return Err(Error::new("a file must be written as `NAME @ URL`"));
                }
                rest
            }
        };
        parts.marker = parse_marker(rest.trim_start())?;
        Ok(parts)
    }
}

fn split_before(text: &str, is_next_part: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(is_next_part).unwrap_or(text.len()))
}

fn not_empty<'a>(text: &'a str, what: &str) -> Result<&'a str> {
    if text.is_empty() { Err(Error::new(format!("{what} is missing"))) } else { Ok(text) }
}

/// The extras that `text` starts with, and what follows them.
fn take_extras(text: &str) -> Result<(Vec<ExtraName>, &str)> {
    let Some(opened) = text.strip_prefix('[') else { return Ok((Vec::new(), text)) };
    let (list, rest) = opened.split_once(']').ok_or_else(|| Error::new("the `[` is not closed"))?;
    let mut extras = Vec::new();
    if !list.trim().is_empty() {
        for extra in list.split(',') {
            extras.push(ExtraName::from_str(not_empty(extra.trim(), "an extra")?)?);
        }
    }
    Ok((extras, rest))
}

fn parse_specifiers(text: &str) -> Result<VersionSpecifiers> {
    let list = text.strip_prefix('(').and_then(|opened| opened.strip_suffix(')')).unwrap_or(text);
    // pep440_rs cuts text at bytes when it reports a mistake.
    let list = list.replace(|character: char| !character.is_ascii(), "$");
    list.split(',').map(|clause| Ok(VersionSpecifier::from_str(clause)?)).collect()
}

/// `text` is empty, or starts with `;`.
fn parse_marker(text: &str) -> Result<MarkerTree> {
    if text.is_empty() {
        return Ok(MarkerTree::default());
    }
    let Some(marker) = text.strip_prefix(';') else {
        return Err(Error::new(format!("only a space, `;` and a marker may follow a URL, and not `{text}`")));
    };
    if marker.matches('(').count() > MOST_BRACKETS {
        return Err(Error::new(format!("the marker has more than {MOST_BRACKETS} brackets")));
    }
    // pep508_rs does so too.
    let marker = marker.replace(|character: char| !character.is_ascii(), "$");
    MarkerTree::from_str(&marker).map_err(|error| Error::new(error.message.to_string()))
}

#[cfg(test)]
mod tests {
    use pep508_rs::VersionOrUrl;

    use super::*;

    #[test]
    fn the_parts_are_those_of_the_whole_parser() {
        let names = ["a", " A_b.c ", "a.whl", "a.tar.gz", "1", "-a", "", "a b", "./a", "a/b"];
        let extras = ["", "[]", "[ ]", "[x]", " [x, Y_z] ", "[x,]", "[,x]", "[x y]", "[x", "[[x]]"];
        let versions = [
            "",
            "==1",
            " >= 1 , < 2.0rc1 ",
            "(>=1,<2)",
            " ( ==1.* ) ",
            "()",
            "(>=1",
            ">=1)",
            ">=1,",
            "1",
            "===a",
            "~=1",
            "@ https://a.test/b#c ",
            "@file:///a;b ",
            "@ ",
            "@ a ",
        ];
        let markers = [
            "",
            ";",
            "; os_name == 'a;b'",
            ";(extra=='x' or python_version<'3') ",
            "; a",
            "; os_name == 'a' b",
        ];
        let mut valid = 0;
        for start in names.iter().flat_map(|name| extras.map(|extras| format!("{name}{extras}"))) {
            for end in versions.iter().flat_map(|version| markers.map(|marker| format!("{version}{marker}")))
            {
                let text = format!("{start}{end}");
                let whole = pep508_rs::Requirement::<url::Url>::from_str(&text).ok();
                let expected = whole.as_ref().map(|whole| {
                    let (specifiers, url) = match &whole.version_or_url {
                        Some(VersionOrUrl::VersionSpecifier(specifiers)) => (specifiers.clone(), None),
                        Some(VersionOrUrl::Url(url)) => (VersionSpecifiers::empty(), Some(url.as_str())),
                        None => (VersionSpecifiers::empty(), None),
                    };
                    let pep508_rs::Requirement { name, extras, marker, .. } = whole.clone();
                    Parts { name, extras, specifiers, url, marker }
                });
                valid += usize::from(expected.is_some());
                assert_eq!(Parts::of(&text).ok(), expected, "{text}");
            }
        }
        assert!(valid > 400, "{valid}");
    }

    #[test]
    fn a_url_ends_at_the_first_space() {
        assert!(Parts::of("a @ file:///my files/a.zip").is_err());
        assert!(Parts::of("a @ https://a.test/b; os_name == 'a'").is_err());
        assert_eq!(Parts::of("a @ https://${HOST}/é").unwrap().url, Some("https://${HOST}/é"));
    }
}
