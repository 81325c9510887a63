use std::str::FromStr;

/// Rewrites addresses that start with `from`.
#[derive(Clone, Debug, PartialEq, Eq)]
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
    /// The address at this mirror, if the mirror serves it.
    pub fn apply(&self, url: &str) -> Option<String> {
        // A prefix that ends in a host name must not match a longer host name.
        let rest = url.strip_prefix(&self.from)?;
        let ends_in_host =
            self.from.split_once("://").is_some_and(|(_, after_scheme)| !after_scheme.contains('/'));
        (!ends_in_host || rest.is_empty() || rest.starts_with(['/', '?', '#']))
            .then(|| format!("{}{rest}", self.to))
    }
}

/// Applies the mirror with the longest matching prefix, and of equal ones the first.
pub fn rewrite(mirrors: &[Mirror], url: &str) -> String {
    let matching = mirrors.iter().rev().filter_map(|mirror| Some((mirror.from.len(), mirror.apply(url)?)));
    matching.max_by_key(|(length, _)| *length).map_or_else(|| url.into(), |(_, rewritten)| rewritten)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_longest_prefix_wins_and_hosts_match_whole() {
        let mirrors = ["https://a.test=http://one/", "https://a.test/deep/=http://two"]
            .map(|text| text.parse().unwrap());
        assert_eq!(rewrite(&mirrors, "https://a.test/file"), "http://one/file");
        assert_eq!(rewrite(&mirrors, "https://a.test/deep/file"), "http://two/file");
        assert_eq!(rewrite(&mirrors, "https://a.testing/file"), "https://a.testing/file");
    }
}
