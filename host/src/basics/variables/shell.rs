//! The part of the shell's syntax that stays live in a value: `$NAME`, `${NAME}`, and
//! `${NAME:-word}` with its relatives `-`, `:+` and `+`. All else is text.

enum Piece<'a> {
    Text(char),
    Variable { source: &'a str, name: &'a str, operator: &'a str, word: &'a str },
}

pub fn is_name(text: &str) -> bool {
    !text.is_empty() && leading_name(text) == text
}

/// The value in double quotes, in which only its variables mean anything to a shell.
pub fn quote(value: &str) -> String {
    let mut quoted = String::from('"');
    for piece in pieces(value) {
        match piece {
            Piece::Text(special @ ('"' | '\\' | '`' | '$')) => quoted.extend(['\\', special]),
            Piece::Text(character) => quoted.push(character),
            Piece::Variable { source, .. } => quoted.push_str(source),
        }
    }
    quoted + "\""
}

/// What a shell makes of [`quote`]'s result.
pub fn expand(value: &str, lookup: &dyn Fn(&str) -> Option<String>) -> String {
    let expand_piece = |piece| match piece {
        Piece::Text(character) => character.to_string(),
        Piece::Variable { name, operator, word, .. } => {
            let set = lookup(name).filter(|value| !(operator.starts_with(':') && value.is_empty()));
            match (operator.trim_start_matches(':'), set) {
                ("-", None) | ("+", Some(_)) => expand(word, lookup),
                (_, set) => set.unwrap_or_default(),
            }
        }
    };
    pieces(value).map(expand_piece).collect()
}

fn pieces(mut rest: &str) -> impl Iterator<Item = Piece<'_>> {
    std::iter::from_fn(move || {
        let first = rest.chars().next()?;
        let (piece, length) = variable(rest, true).unwrap_or((Piece::Text(first), first.len_utf8()));
        rest = &rest[length..];
        Some(piece)
    })
}

/// The variable that `text` starts with, and its length. A word holds plain variables only.
fn variable(text: &str, may_have_word: bool) -> Option<(Piece<'_>, usize)> {
    let after_dollar = text.strip_prefix('$')?;
    let braced = after_dollar.strip_prefix('{');
    let name = Some(leading_name(braced.unwrap_or(after_dollar))).filter(|name| !name.is_empty())?;
    let (mut operator, mut word, mut length) = ("", "", 1 + name.len());
    if let Some(braced) = braced {
        let after_name = &braced[name.len()..];
        if let Some(found) =
            [":-", ":+", "-", "+"].into_iter().find(|found| may_have_word && after_name.starts_with(found))
        {
            (operator, word) = (found, leading_word(&after_name[found.len()..]));
        }
        after_name[operator.len() + word.len()..].strip_prefix('}')?;
        length += operator.len() + word.len() + 2;
    }
    Some((Piece::Variable { source: &text[..length], name, operator, word }, length))
}

fn leading_name(text: &str) -> &str {
    let length = text.bytes().take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_').count();
    if text.starts_with(|first: char| first.is_ascii_digit()) { "" } else { &text[..length] }
}

fn leading_word(text: &str) -> &str {
    let mut length = 0;
    loop {
        let rest = &text[length..];
        let is_inert = |byte: u8| byte.is_ascii_alphanumeric() || b" _-+=:;,./@%".contains(&byte);
        length += match variable(rest, false) {
            Some((_, length)) => length,
            None if rest.bytes().next().is_some_and(is_inert) => 1,
            None => return &text[..length],
        };
    }
}
