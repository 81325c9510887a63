//! Hides credentials in all that we print.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::{LazyLock, Mutex};

use regex_lite::{Captures, Regex};

use crate::basics::sync::locked;
use crate::basics::urls;

/// The ways that any URL can carry a secret, with the text before it as `$1` and after it as `$2`.
const SECRETS: &[&str] = &[
    r#"(://)[^/\s"]+(@)"#,
    r#"(?i)([?&][\w.-]*(?:token|key|secret|sig|signature|password|credential|auth)=)[^&#\s"'`\\]+()"#,
];
/// A URL up to the end of its second folder, which some servers take for a token.
const TWO_FOLDERS: &str = r#"://(?:[^/\s]*@)?(?<server>[^/\s]+)(?<start>/[^/\s"]+/(?<second>[^/\s"]+))/"#;

struct Tokens {
    /// Each `SERVER/FOLDER` that some plugin says takes tokens.
    folders: Vec<String>,
    /// Whether a `SERVER/FOLDER/NAME` is a token, where that is known. Otherwise `folders` decide.
    verdicts: BTreeMap<String, bool>,
}

static TOKENS: Mutex<Tokens> = Mutex::new(Tokens { folders: Vec::new(), verdicts: BTreeMap::new() });

/// From now on, whatever may be a token in one of these `SERVER/FOLDER`s is hidden.
pub fn hide_tokens_in(folders: Vec<String>) {
    let known = &mut locked(&TOKENS).folders;
    known.extend(folders);
    known.sort();
    known.dedup();
}

/// Notes whether the start of a path on a server is a token. Once it is one, it stays one.
pub fn note_verdict(server: &str, start: &str, is_token: bool) {
    *locked(&TOKENS).verdicts.entry(format!("{server}{start}")).or_default() |= is_token;
}

/// Hides the credentials of every URL in `text`. All that we print passes through here.
pub fn redact(text: &str) -> Cow<'_, str> {
    static PATTERNS: LazyLock<Vec<Regex>> = LazyLock::new(|| SECRETS.iter().copied().map(compile).collect());
    static TOKEN_PATTERN: LazyLock<Regex> = LazyLock::new(|| compile(TWO_FOLDERS));
    if !text.contains("://") {
        return text.into();
    }
    let mut text = TOKEN_PATTERN.replace_all(text, without_token).into_owned();
    for pattern in PATTERNS.iter() {
        text = pattern.replace_all(&text, "$1****$2").into_owned();
    }
    text.into()
}

fn compile(pattern: &str) -> Regex {
    Regex::new(pattern).expect("the patterns are valid")
}

fn without_token(found: &Captures) -> String {
    let tokens = locked(&TOKENS);
    let (whole, server, start) = (&found[0], &found["server"], &found["start"]);
    let verdict = tokens.verdicts.get(&format!("{server}{start}")).copied();
    if !verdict.unwrap_or_else(|| urls::is_token(server, start, &tokens.folders)) {
        return whole.into();
    }
    format!("{}****/", &whole[..whole.len() - found["second"].len() - "/".len()])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_credential_is_hidden() {
        hide_tokens_in(vec!["*/t".into()]);
        note_verdict("host", "/t/plain", false);
        for (text, expected) in [
            ("https://host/t/plain/simple", "https://host/t/plain/simple"),
            ("https://u:p@host:1/t/tk-123/x", "https://****@host:1/t/****/x"),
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
