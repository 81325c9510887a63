//! R's versions: whole numbers between dots or dashes, which mean the same.

use std::cmp::Ordering;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version(Vec<u64>);

impl Version {
    pub fn parse(text: &str) -> Option<Self> {
        let number =
            |part: &str| part.bytes().all(|byte| byte.is_ascii_digit()).then(|| part.parse().ok())?;
        let mut parts: Vec<u64> = text.split(['.', '-']).map(number).collect::<Option<_>>()?;
        // R compares 1.0 and 1.0.0 as equal.
        while parts.last() == Some(&0) {
            parts.pop();
        }
        Some(Self(parts))
    }
}

/// A comparison such as `>= 1.2`. A bare version means `==`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bound {
    pub operator: &'static str,
    /// The version as it was written.
    pub text: String,
    version: Version,
}

impl Bound {
    /// Reads comparisons that commas separate.
    pub fn parse_all(text: &str) -> Option<Vec<Self>> {
        text.split(',').map(|part| Self::parse(part.trim())).collect()
    }

    fn parse(text: &str) -> Option<Self> {
        let written = [">=", "<=", "==", "!=", ">", "<", "=", ""]
            .into_iter()
            .find(|operator| text.starts_with(operator))?;
        let text = text[written.len()..].trim();
        let operator = if matches!(written, "=" | "") { "==" } else { written };
        Some(Self { operator, text: text.into(), version: Version::parse(text)? })
    }

    pub fn allows(&self, version: &Version) -> bool {
        match version.cmp(&self.version) {
            Ordering::Less => ["<", "<=", "!="].contains(&self.operator),
            Ordering::Equal => ["==", "<=", ">="].contains(&self.operator),
            Ordering::Greater => [">", ">=", "!="].contains(&self.operator),
        }
    }
}
