//! Whether a command succeeds, or runs at all, as far as the text tells.

use underlay_plugin_api::import::Word;

/// In this order, `min` is "and" and `max` is "or".
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Truth {
    No,
    Perhaps,
    Yes,
}

impl From<bool> for Truth {
    fn from(holds: bool) -> Self {
        if holds { Self::Yes } else { Self::No }
    }
}

impl std::ops::Not for Truth {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::No => Self::Yes,
            Self::Perhaps => Self::Perhaps,
            Self::Yes => Self::No,
        }
    }
}

/// The result of `test`, `[` or `[[`, for comparisons of known text.
pub fn test(arguments: &[Word]) -> Truth {
    if arguments.iter().any(|word| !word.is_known) {
        return Truth::Perhaps;
    }
    let texts = arguments.iter().map(|word| word.text.as_str());
    compare(&Vec::from_iter(texts.filter(|text| !matches!(*text, "]" | "]]"))))
}

fn compare(words: &[&str]) -> Truth {
    match *words {
        ["!", first, second] => !compare(&[first, second]),
        ["!", first, second, third] => !compare(&[first, second, third]),
        [text] | ["-n", text] => (!text.is_empty()).into(),
        ["-z", text] => text.is_empty().into(),
        [_, _, pattern] if pattern.contains(['*', '?', '[']) => Truth::Perhaps,
        [left, "=" | "==" | "-eq", right] => (left == right).into(),
        [left, "!=" | "-ne", right] => (left != right).into(),
        _ => Truth::Perhaps,
    }
}
