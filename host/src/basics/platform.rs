//! The platforms that a lockfile can be for.

use std::fmt;
use std::str::FromStr;

use serde::{Serialize, Serializer};

use crate::Error;

/// Each processor as images name it, and as `uname -m` does.
const PROCESSORS: [(&str, &str); 2] = [("amd64", "x86_64"), ("arm64", "aarch64")];

/// Linux on one processor. It is parsed from `linux/amd64` or `linux/arm64`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Platform {
    /// As images name it.
    processor: String,
}

impl Platform {
    pub(crate) fn of_this_machine() -> Self {
        Self::of_processor(std::env::consts::ARCH)
    }

    /// It takes either of a processor's names.
    pub(crate) fn of_processor(name: &str) -> Self {
        let known = PROCESSORS.iter().find(|(_, architecture)| *architecture == name);
        Self { processor: known.map_or(name, |(processor, _)| processor).into() }
    }

    pub(crate) fn all() -> [Self; 2] {
        PROCESSORS.map(|(processor, _)| Self::of_processor(processor))
    }

    /// The processor as images name it.
    pub(crate) fn processor(&self) -> &str {
        &self.processor
    }

    /// The processor as `uname -m` names it.
    pub(crate) fn architecture(&self) -> &str {
        let known = PROCESSORS.iter().find(|(processor, _)| *processor == self.processor);
        known.map_or(&self.processor, |(_, architecture)| architecture)
    }
}

impl fmt::Display for Platform {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "linux/{}", self.processor)
    }
}

impl Serialize for Platform {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl FromStr for Platform {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let lowercase = text.trim().to_lowercase();
        let platform = Self::of_processor(match lowercase.strip_prefix("linux/").unwrap_or(&lowercase) {
            "amd64/v1" => "amd64",
            "arm64/v8" => "arm64",
            processor => processor,
        });
        if Self::all().contains(&platform) {
            return Ok(platform);
        }
        Err(Error::bad_input(format!("`{text}` is not a platform that can be locked"))
            .hint("The platforms are `linux/amd64` and `linux/arm64`."))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_usual_spelling_is_one_platform() {
        for text in ["linux/arm64", "linux/arm64/v8", "arm64", "Linux/AArch64"] {
            let platform: Platform = text.parse().unwrap();
            assert_eq!((platform.to_string().as_str(), platform.architecture()), ("linux/arm64", "aarch64"));
        }
        for text in ["", "linux", "linux/arm/v7", "windows/amd64", "linux/amd64/v3"] {
            assert!(text.parse::<Platform>().is_err(), "{text}");
        }
    }
}
