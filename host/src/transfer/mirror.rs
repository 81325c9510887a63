//! Mirrors: servers that are asked in place of others.

use std::str::FromStr;

/// Rewrites addresses that start with one prefix to start with another. It is parsed from `FROM=TO`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Mirror {
    from: String,
    to: String,
}

impl FromStr for Mirror {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.split_once('=') {
            Some((from, to)) if from.contains(':') && to.contains(':') => {
                Ok(Self { from: from.trim_end_matches('/').into(), to: to.trim_end_matches('/').into() })
            }
            _ => Err("write it as FROM=TO, with two URL prefixes".into()),
        }
    }
}

impl Mirror {
    pub(crate) fn new(from: &str, to: &str) -> Self {
        Self { from: from.into(), to: to.into() }
    }

    /// The address at this mirror, if the mirror serves it.
    fn apply(&self, url: &str) -> Option<String> {
        // A prefix that ends in a host name must not match a longer host name.
        let rest = url.strip_prefix(&self.from)?;
        let ends_in_host =
            self.from.split_once("://").is_some_and(|(_, after_scheme)| !after_scheme.contains('/'));
        (!ends_in_host || rest.is_empty() || rest.starts_with(['/', '?', '#']))
            .then(|| format!("{}{rest}", self.to))
    }

    /// The mirrors that serve `url`, each with its address: the longest prefix first, and equal ones in order.
    #[doc(hidden)]
    pub fn matching<'a>(mirrors: impl IntoIterator<Item = &'a Self>, url: &str) -> Vec<(&'a Self, String)> {
        let mut found: Vec<_> =
            mirrors.into_iter().filter_map(|mirror| Some((mirror, mirror.apply(url)?))).collect();
        found.sort_by_key(|(mirror, _)| std::cmp::Reverse(mirror.from.len()));
        found
    }

    /// The mirror that undoes this one, for addresses that have been through `clean`.
    #[doc(hidden)]
    pub fn reversed(&self, clean: impl Fn(&str) -> String) -> Self {
        Self { from: clean(&self.to), to: self.from.clone() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_prefix_wins_and_hosts_match_whole() {
        let mirrors = ["https://a.test=http://one/", "https://a.test/deep/=http://two"]
            .map(|text| text.parse().unwrap());
        let rewritten = |url| Vec::from_iter(Mirror::matching(&mirrors, url).into_iter().map(|(_, url)| url));
        assert_eq!(rewritten("https://a.test/file"), ["http://one/file"]);
        assert_eq!(rewritten("https://a.test/deep/file"), ["http://two/file", "http://one/deep/file"]);
        assert!(rewritten("https://a.testing/file").is_empty());
    }
}
