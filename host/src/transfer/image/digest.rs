//! The name that a blob has by its contents.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Error;

/// `sha256:` and 64 hexadecimal digits, which is safe in a path and in an address.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Digest(String);

impl Digest {
    pub fn of_sha256(sha256: String) -> Self {
        Self(sha256)
    }

    pub fn sha256(&self) -> &str {
        &self.0
    }

    /// Fails unless this is the digest of what was received.
    pub fn check(&self, received: &Self) -> crate::Result {
        if self == received {
            return Ok(());
        }
        Err(Error::new(format!("What was received does not match its digest {self}"))
            .because(format!("it has {received}"))
            .hint("It was cut short, damaged or replaced. Try again, or take the image from another place."))
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "sha256:{}", self.0)
    }
}

impl FromStr for Digest {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let is_sha256 = |digits: &&str| {
            digits.len() == 64 && digits.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'a'..=b'f'))
        };
        text.strip_prefix("sha256:").filter(is_sha256).map(|digits| Self(digits.into())).ok_or_else(|| {
            Error::bad_input(format!("`{}` is not a SHA-256 digest", text.escape_debug()))
                .hint("A digest is `sha256:` and 64 hexadecimal digits in lower case.")
        })
    }
}

impl TryFrom<String> for Digest {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl From<Digest> for String {
    fn from(digest: Digest) -> Self {
        digest.to_string()
    }
}
