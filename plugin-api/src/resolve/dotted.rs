//! The grammar that an [`Index`](super::Index) has unless it states its own: `1.2.3`, and `>=1.2, <2`.

use std::cmp::Ordering;

use super::VersionRange;
use crate::{Error, Result};

/// Numbers with dots between them. Zeros at the end are dropped, so that `1.0` equals `1`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(Vec<u64>);

impl Version {
    pub fn parse(text: &str) -> Option<Self> {
        let mut numbers = numbers(text)?;
        while numbers.last() == Some(&0) {
            numbers.pop();
        }
        Some(Self(numbers))
    }

    fn starts_with(&self, start: &[u64]) -> bool {
        start.iter().enumerate().all(|(index, number)| self.0.get(index).unwrap_or(&0) == number)
    }
}

fn numbers(text: &str) -> Option<Vec<u64>> {
    let number = |part: &str| part.parse().ok().filter(|_| !part.starts_with('+'));
    text.split('.').map(number).collect()
}

/// Each operator comes before any that it starts with.
const OPERATORS: [(&str, &[Ordering]); 8] = [
    ("==", &[Ordering::Equal]),
    ("!=", &[Ordering::Less, Ordering::Greater]),
    ("<=", &[Ordering::Less, Ordering::Equal]),
    (">=", &[Ordering::Greater, Ordering::Equal]),
    ("<", &[Ordering::Less]),
    (">", &[Ordering::Greater]),
    ("=", &[Ordering::Equal]),
    ("", &[Ordering::Equal]),
];

enum Clause {
    /// How a version may compare with this one.
    Compares(&'static [Ordering], Version),
    StartsWith(Vec<u64>),
}

impl Clause {
    fn parse(text: &str) -> Option<Self> {
        let (allowed, operand) =
            OPERATORS.iter().find_map(|(sign, allowed)| Some((*allowed, text.strip_prefix(sign)?.trim())))?;
        match operand.strip_suffix('*') {
            None => Some(Self::Compares(allowed, Version::parse(operand)?)),
            Some(_) if allowed != [Ordering::Equal] => None,
            Some("") => Some(Self::StartsWith(Vec::new())),
            Some(start) => Some(Self::StartsWith(numbers(start.strip_suffix('.')?)?)),
        }
    }

    fn allows(&self, version: &Version) -> bool {
        match self {
            Self::Compares(allowed, bound) => allowed.contains(&version.cmp(bound)),
            Self::StartsWith(start) => version.starts_with(start),
        }
    }
}

pub fn parse_range(text: &str) -> Result<VersionRange> {
    let clauses: Option<Vec<_>> = text.split(',').map(|clause| Clause::parse(clause.trim())).collect();
    let clauses = clauses.ok_or_else(|| {
        Error::bad_input(format!("`{text}` is not a valid range of versions"))
            .hint("Write `1.2.3`, `1.2.*`, or comparisons such as `>=1.2, <2`.")
    })?;
    Ok(Box::new(move |version| {
        Version::parse(version).is_some_and(|version| clauses.iter().all(|clause| clause.allows(&version)))
    }))
}

#[cfg(test)]
mod tests {
    use super::parse_range;

    #[test]
    fn a_range_allows_what_it_says() {
        let versions = ["0.9", "1", "1.0.1", "1.2", "1.10", "2.0", "2.0-rc1"];
        for (range, expected) in [
            ("1.0", "1"),
            ("== 1.2", "1.2"),
            ("=2", "2.0"),
            ("1.0.*", "1 1.0.1"),
            ("*", "0.9 1 1.0.1 1.2 1.10 2.0"),
            (">1.2", "1.10 2.0"),
            (">=1, <2, !=1.2", "1 1.0.1 1.10"),
            ("<=1", "0.9 1"),
        ] {
            let allows = parse_range(range).unwrap();
            let allowed = Vec::from_iter(versions.into_iter().filter(|version| allows(version)));
            assert_eq!(allowed.join(" "), expected, "{range}");
        }
    }

    #[test]
    fn anything_else_is_refused() {
        for range in ["", "^1", "1,", ">1.*", "1*", "1..2", "+1", "1 2", "=>1", "99999999999999999999"] {
            assert!(parse_range(range).is_err(), "{range}");
        }
    }
}
