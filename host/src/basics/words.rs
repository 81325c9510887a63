//! Lists, counts and near misses, for messages.

use std::time::Duration;

/// "`a`", "`a` and `b`", "`a`, `b` and `c`".
pub fn quoted_list(items: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let quoted: Vec<_> = items.into_iter().map(|item| format!("`{}`", item.as_ref())).collect();
    match quoted.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => quoted.concat(),
    }
}

/// "a, b and c", with the middle of a long list left out.
pub fn short_list(items: &[&str]) -> String {
    const MOST_SHOWN: usize = 8;
    match items {
        [] | [_] => items.concat(),
        [.., last] if items.len() > MOST_SHOWN => {
            format!(
                "{} and {} more, down to {last}",
                items[..MOST_SHOWN - 2].join(", "),
                items.len() - MOST_SHOWN + 2
            )
        }
        [rest @ .., last] => format!("{} and {last}", rest.join(", ")),
    }
}

/// The first few of some names, which are in no order that matters.
pub fn short_quoted_list(items: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    const MOST_SHOWN: usize = 8;
    let items = Vec::from_iter(items);
    if items.len() <= MOST_SHOWN {
        return quoted_list(items);
    }
    let shown = Vec::from_iter(items[..MOST_SHOWN].iter().map(|item| format!("`{}`", item.as_ref())));
    format!("{} and {} more", shown.join(", "), items.len() - MOST_SHOWN)
}

/// "1 file", "2 files".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A number of bytes, exactly, in the largest unit that allows that.
pub fn size(bytes: u64) -> String {
    match bytes.trailing_zeros() {
        30..64 => format!("{} GiB", bytes >> 30),
        20..30 => format!("{} MiB", bytes >> 20),
        _ => format!("{bytes} bytes"),
    }
}

/// "40ms", "1.2s", "2m 05s".
pub fn duration(time: Duration) -> String {
    match time.as_secs() {
        0 => format!("{}ms", time.as_millis()),
        seconds @ ..60 => format!("{seconds}.{}s", time.subsec_millis() / 100),
        seconds => format!("{}m {:02}s", seconds / 60, seconds % 60),
    }
}

/// "Did you mean `a`, `b` or `c`?", if there is any name.
pub fn did_you_mean(names: &[impl AsRef<str>]) -> Option<String> {
    let quoted = Vec::from_iter(names.iter().map(|name| format!("`{}`", name.as_ref())));
    Some(match quoted.split_last()? {
        (only, []) => format!("Did you mean {only}?"),
        (last, rest) => format!("Did you mean {} or {last}?", rest.join(", ")),
    })
}

/// Whether a name that a person typed means a package's. Case and the kind of separator do not matter.
pub fn is_same_name(a: &str, b: &str) -> bool {
    let normal = |byte: u8| if matches!(byte, b'_' | b'.') { b'-' } else { byte.to_ascii_lowercase() };
    a.bytes().map(normal).eq(b.bytes().map(normal))
}

/// The candidate that `typed` is most likely a misspelling of.
pub fn closest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST_KEY: usize = 100;
    let typed: String = typed.chars().take(LONGEST_KEY).flat_map(char::to_lowercase).collect();
    let scored = candidates.into_iter().map(|candidate| (strsim::osa_distance(&typed, candidate), candidate));
    scored
        .filter(|(distance, candidate)| *distance <= candidate.len().div_ceil(4))
        .min()
        .map(|(_, candidate)| candidate)
}
