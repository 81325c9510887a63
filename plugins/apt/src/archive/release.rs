//! A Release file: what the suite is called, how long that holds, and the hash of each index.

use jiff::Timestamp;
use underlay_plugin_api::resolve::Stanza;
use underlay_plugin_api::{Error, Result, Time};

use crate::config::{self, Config};

#[derive(Clone, Default)]
pub struct Release {
    /// Its first paragraph.
    text: String,
    pub date: Option<Time>,
}

/// What a Release file says about one of its files.
pub struct Listed<'a> {
    pub hash: &'a str,
    pub bytes: u64,
}

impl Release {
    pub fn parse(bytes: &[u8]) -> Self {
        let text = Stanza::all(&String::from_utf8_lossy(bytes))
            .next()
            .map(|first| first.0.to_owned())
            .unwrap_or_default();
        Self { date: Stanza(&text).get("Date").and_then(parse_date), text }
    }

    pub fn get(&self, field: &str) -> Option<&str> {
        Stanza(&self.text).get(field)
    }

    pub fn says_yes(&self, field: &str) -> bool {
        self.get(field).and_then(config::flag) == Some(true)
    }

    /// `algorithm` is `SHA256` or `SHA512`.
    pub fn listed(&self, algorithm: &str, path: &str) -> Option<Listed<'_>> {
        let row = self.get(algorithm)?.lines().find(|row| {
            row.trim_end().strip_suffix(path).is_some_and(|start| start.ends_with([' ', '\t']))
        })?;
        let mut words = row.split_whitespace();
        let hash = words.next().filter(|hash| hash.bytes().all(|byte| byte.is_ascii_hexdigit()))?;
        Some(Listed { hash, bytes: words.next()?.parse().ok()? })
    }

    pub fn has_strong_hashes(&self, config: &Config) -> bool {
        ["SHA256", "SHA512"]
            .iter()
            .any(|algorithm| self.get(algorithm).is_some() && !config.distrusts(algorithm))
    }

    /// Its `Valid-Until`, moved to lie within so many seconds of its date.
    pub fn valid_until(&self, at_least: Option<i64>, at_most: Option<i64>) -> Result<Option<Time>> {
        let invalid = |text: &str| Error::bad_input(format!("Its `Valid-Until` is not a date: `{text}`"));
        let mut end = self
            .get("Valid-Until")
            .filter(|text| !text.is_empty())
            .map(|text| parse_date(text).ok_or_else(|| invalid(text)))
            .transpose()?;
        let after = |seconds: i64| self.date.unwrap_or(Time::from_seconds(0)).plus(seconds);
        if let Some(earliest) = at_least.filter(|seconds| *seconds > 0).map(after) {
            end = end.map(|end| end.max(earliest));
        }
        if let Some(latest) = at_most.filter(|seconds| *seconds > 0).map(after) {
            end = Some(end.map_or(latest, |end| end.min(latest)));
        }
        Ok(end)
    }
}

/// `Sat, 19 Dec 2026  2:10:06 UTC`, or one of HTTP's two older forms.
fn parse_date(text: &str) -> Option<Time> {
    // The day of the week says nothing more.
    let mut words = Vec::from_iter(
        text.trim_start_matches(|first: char| first.is_alphabetic() || first == ',').split_whitespace(),
    );
    words.retain(|word| !["UTC", "GMT", "Z"].contains(word));
    if !words.last()?.starts_with(['+', '-']) {
        words.push("+0000");
    }
    let forms = ["%d %b %Y %H:%M:%S %z", "%d-%b-%y %H:%M:%S %z", "%b %d %H:%M:%S %Y %z"];
    let parsed = forms.into_iter().find_map(|form| Timestamp::strptime(form, words.join(" ")).ok())?;
    Some(Time::from_seconds(parsed.as_second()))
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = "Date: Sat, 19 Dec 2026  2:10:06 UTC\r\nValid-Until: Sun, 20 Dec 2026 01:00:00 +0100\r\n\
        SHA256:\r\n 0a 1 more/main/Packages\r\n 0b   22 main/Packages\r\n\r\nSHA512:\r\n 0c 3 main/Packages";

    #[test]
    fn dates_and_hashes_come_from_the_first_paragraph() {
        let release = Release::parse(SAMPLE.as_bytes());
        assert_eq!(release.date.unwrap().to_string(), "2026-12-19T02:10:06Z");
        for older_form in ["Saturday, 19-Dec-26 02:10:06 GMT", "Sat Dec 19 02:10:06 2026"] {
            assert_eq!(parse_date(older_form), release.date);
        }
        let end = |at_least, at_most| release.valid_until(at_least, at_most).unwrap().unwrap().to_string();
        assert_eq!(end(None, None), "2026-12-20T00:00:00Z");
        assert_eq!(end(Some(86_400), None), "2026-12-20T02:10:06Z");
        assert_eq!(end(None, Some(1)), "2026-12-19T02:10:07Z");
        assert_eq!(
            release.listed("SHA256", "main/Packages").map(|listed| (listed.hash, listed.bytes)),
            Some(("0b", 22))
        );
        assert!(release.listed("SHA512", "main/Packages").is_none());
    }

    #[test]
    fn no_release_file_causes_a_panic_or_a_hang() {
        underlay_plugin_api::testing::fuzz(&[SAMPLE], |text| {
            let release = Release::parse(text.as_bytes());
            let _ = (release.listed("SHA256", "main/Packages"), release.valid_until(Some(i64::MAX), Some(1)));
        });
    }
}
