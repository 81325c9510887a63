use std::borrow::Cow;
use std::sync::LazyLock;

use regex_lite::Regex;

/// Each way that a URL carries a secret, with the text before it as `$1` and after it as `$2`.
const SECRETS: &[&str] = &[
    r#"(://)[^/\s"]+(@)"#,
    r#"(://[^/\s]+/t/)[^/\s"]+(/)"#,
    r#"(?i)([?&][\w.-]*(?:token|key|secret|sig|signature|password|credential|auth)=)[^&#\s"'`\\]+()"#,
];

/// Hides the credentials of every URL in `text`. All that we print passes through here.
pub fn redact(text: &str) -> Cow<'_, str> {
    static PATTERNS: LazyLock<Vec<Regex>> = LazyLock::new(|| {
        SECRETS.iter().map(|pattern| Regex::new(pattern).expect("the patterns are valid")).collect()
    });
    if !text.contains("://") {
        return text.into();
    }
    PATTERNS
        .iter()
        .fold(text.to_owned(), |text, pattern| pattern.replace_all(&text, "$1****$2").into_owned())
        .into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_credential_is_hidden() {
        for (text, expected) in [
            ("GET https://user:p@ss@host/a@b", "GET https://****@host/a@b"),
            ("git+https://token@host/repo@v1", "git+https://****@host/repo@v1"),
            ("https://host/t/tk-123/channel", "https://host/t/****/channel"),
            ("https://host/f?v=1&X-Amz-Signature=abc&z=2", "https://host/f?v=1&X-Amz-Signature=****&z=2"),
            ("https://host/plain and a@b", "https://host/plain and a@b"),
        ] {
            assert_eq!(redact(text), expected);
        }
    }
}
