//! Reads Python code closely enough to tell calls from comments and prose.

use crate::shell;

const RUNNERS: [&str; 7] = ["system", "run", "call", "check_call", "check_output", "Popen", "spawn"];

#[derive(PartialEq)]
enum Token<'a> {
    Name(&'a str),
    Text(&'a str),
    Mark(char),
}

fn tokens(mut code: &str) -> Vec<Token<'_>> {
    let mut tokens = Vec::new();
    while let Some(first) = code.chars().next() {
        let is_name = |character: char| character.is_alphanumeric() || character == '_';
        let length = match first {
            '#' => code.find('\n').unwrap_or(code.len()),
            '"' | '\'' => {
                let quote =
                    if code.starts_with(&first.to_string().repeat(3)) { &code[..3] } else { &code[..1] };
                let body = &code[quote.len()..];
                let is_escaped =
                    |at: usize| body[..at].bytes().rev().take_while(|byte| *byte == b'\\').count() % 2 == 1;
                let end = body
                    .match_indices(quote)
                    .map(|(at, _)| at)
                    .find(|at| !is_escaped(*at))
                    .unwrap_or(body.len());
                tokens.push(Token::Text(&body[..end]));
                (end + 2 * quote.len()).min(code.len())
            }
            _ if is_name(first) => {
                let (name, rest) =
                    code.split_at(code.find(|character| !is_name(character)).unwrap_or(code.len()));
                // A prefix such as `f` belongs to the string after it.
                tokens.extend((!rest.starts_with(['"', '\''])).then_some(Token::Name(name)));
                name.len()
            }
            _ => {
                tokens.extend((!first.is_whitespace()).then_some(Token::Mark(first)));
                first.len_utf8()
            }
        };
        code = &code[length..];
    }
    tokens
}

/// Some checkouts have a setup.py that is only a script of their own.
pub fn uses_setuptools(code: &str) -> bool {
    let tokens = tokens(code);
    ["setuptools", "distutils", "skbuild"].iter().any(|name| tokens.contains(&Token::Name(name)))
}

/// Whether the code has this name, or this very string.
pub fn mentions(code: &str, word: &str) -> bool {
    tokens(code).iter().any(|token| matches!(token, Token::Name(text) | Token::Text(text) if *text == word))
}

/// The string that `setup()` gets as `name`, if it is written there.
pub fn declared_name(code: &str) -> Option<&str> {
    let tokens = tokens(code);
    let call = tokens.windows(2).rposition(|pair| pair == [Token::Name("setup"), Token::Mark('(')])?;
    tokens[call..].windows(3).find_map(|argument| match argument {
        [Token::Name("name"), Token::Mark('='), Token::Text(name)] => Some(*name),
        _ => None,
    })
}

/// Whether it runs CMake, Meson or `configure`, itself or through a library that is made for that.
pub fn runs_native_build(code: &str) -> bool {
    const LIBRARIES: [&str; 5] =
        ["skbuild", "scikit_build_core", "cmake_build_extension", "cmake_setuptools", "CMakeExtension"];
    const PROGRAMS: [&str; 6] = ["cmake", "cmake3", "meson", "configure", "autogen.sh", "autoreconf"];
    let is_program = |word: &str| PROGRAMS.contains(&word.rsplit('/').next().unwrap_or_default());
    let tokens = tokens(code);
    (0..tokens.len()).any(|start| match &tokens[start..] {
        [Token::Name(name), ..] if LIBRARIES.contains(name) => true,
        [Token::Name(name), Token::Mark('('), Token::Text(line), ..] if RUNNERS.contains(name) => {
            shell::commands(line).iter().any(|words| words.iter().take(2).any(|word| is_program(word)))
        }
        // A program's name is often kept in a variable, or joined to a directory, before it is run.
        [Token::Text(word), ..] => {
            !word.contains(' ')
                && is_program(word)
                && RUNNERS.iter().any(|name| tokens.contains(&Token::Name(name)))
        }
        _ => false,
    })
}

pub fn runs_make_install(code: &str) -> bool {
    const LONGEST_CALL: usize = 60;
    let tokens = tokens(code);
    (0..tokens.len()).any(|start| {
        let rest = &tokens[start..tokens.len().min(start + LONGEST_CALL)];
        let found = match rest {
            [Token::Name(name), Token::Mark('('), Token::Text(line), ..]
                if RUNNERS.contains(name) && line.contains(' ') =>
            {
                shell::runs_make_install(line)
            }
            [Token::Mark('[' | '('), Token::Text(_), ..] => {
                let items = rest.iter().take_while(|token| **token != Token::Mark(']'));
                let words =
                    items.filter_map(
                        |token| if let Token::Text(word) = token { Some((*word).into()) } else { None },
                    );
                shell::is_make_install(&words.collect::<Vec<_>>())
            }
            _ => false,
        };
        found && !is_in_subdirectory(rest)
    })
}

/// Whether the call has `cwd=` with a literal path in it, as for a vendored library.
fn is_in_subdirectory(call: &[Token]) -> bool {
    let arguments = call.iter().take_while(|token| **token != Token::Mark(')'));
    let mut directory = arguments.skip_while(|token| **token != Token::Name("cwd"));
    directory.any(|token| matches!(token, Token::Text(path) if *path != "."))
}
