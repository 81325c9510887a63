//! The grammar of apt.conf: `Scope::Key "value";`, scopes in braces, lists, and two directives.

use underlay_plugin_api::{Error, Result};

/// Keys are whole, and in lower case.
#[derive(Debug, PartialEq, Eq)]
pub enum Statement {
    Set { key: String, value: String },
    Append { key: String, value: String },
    Clear(String),
    Include(String),
}

pub fn parse(text: &str) -> Result<Vec<Statement>> {
    let mut statements = Vec::new();
    let mut scopes: Vec<String> = Vec::new();
    let mut words: Vec<String> = Vec::new();
    let mut rest = skip_space_and_comments(text);
    while let Some(first) = rest.chars().next() {
        if "{};".contains(first) {
            if first == '{' {
                scopes.push(words.first().cloned().unwrap_or_default());
            } else {
                statements.extend(statement(&scopes, &words));
            }
            if first == '}' {
                scopes.pop();
            }
            words.clear();
            rest = &rest[1..];
        } else {
            let line = || text[..text.len() - rest.len()].matches('\n').count() + 1;
            let (word, after) = take_word(rest)
                .ok_or_else(|| Error::bad_input(format!("a quote on line {} has no end", line())))?;
            words.push(word);
            rest = after;
        }
        rest = skip_space_and_comments(rest);
    }
    match words.first() {
        Some(word) => Err(Error::bad_input(format!("the setting `{word}` has no `;` at its end"))),
        None => Ok(statements),
    }
}

fn statement(scopes: &[String], words: &[String]) -> Option<Statement> {
    let key = |last: &str| {
        let parts = scopes.iter().map(String::as_str).chain([last]);
        Vec::from_iter(parts).join("::").trim_end_matches(':').to_lowercase()
    };
    Some(match words {
        [] => return None,
        [directive, path] if directive == "#include" => Statement::Include(path.clone()),
        [directive, scope] if directive == "#clear" => Statement::Clear(key(scope)),
        [item] => Statement::Append { key: key(""), value: item.clone() },
        [name, value @ ..] if name.ends_with("::") => {
            Statement::Append { key: key(name), value: value.join(" ") }
        }
        [name, value @ ..] => Statement::Set { key: key(name), value: value.join(" ") },
    })
}

fn skip_space_and_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        let is_directive = text.starts_with("#include") || text.starts_with("#clear");
        let end = if text.starts_with("/*") {
            "*/"
        } else if text.starts_with("//") || text.starts_with('#') && !is_directive {
            "\n"
        } else {
            return text;
        };
        text = text[1..].split_once(end).map_or("", |(_, after)| after);
    }
}

/// The first word without its quotes, and what follows it. `None` if a quote is not closed on its line.
fn take_word(text: &str) -> Option<(String, &str)> {
    let mut word = String::new();
    let mut is_quoted = false;
    for (at, character) in text.char_indices() {
        let ends_word =
            character.is_whitespace() || "{};".contains(character) || text[at..].starts_with("//");
        match character {
            '"' => is_quoted = !is_quoted,
            '\n' if is_quoted => return None,
            _ if ends_word && !is_quoted => return Some((word, &text[at..])),
            _ => word.push(character),
        }
    }
    (!is_quoted).then_some((word, ""))
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = r#"// One
Acquire { HTTP::Proxy "http://p/;#"; /* two
  lines */ https { Proxy::a.test DIRECT }; };
# three
APT::Architectures { "amd64"; }; APT::Architectures:: "i386";
#clear Acquire::http;
#include "/more";
"#;

    #[test]
    fn scopes_lists_comments_and_directives_are_read() {
        let set = |key: &str, value: &str| Statement::Set { key: key.into(), value: value.into() };
        let architecture =
            |name: &str| Statement::Append { key: "apt::architectures".into(), value: name.into() };
        let expected = [
            set("acquire::http::proxy", "http://p/;#"),
            set("acquire::https::proxy::a.test", "DIRECT"),
            architecture("amd64"),
            architecture("i386"),
            Statement::Clear("acquire::http".into()),
            Statement::Include("/more".into()),
        ];
        assert_eq!(parse(SAMPLE).unwrap(), expected);
        assert_eq!(parse("\nA \"b;\n").unwrap_err().message, "a quote on line 2 has no end");
    }

    #[test]
    fn no_apt_setting_causes_a_panic_or_a_hang() {
        underlay_plugin_api::testing::fuzz(&[SAMPLE], |text| drop(parse(text)));
    }
}
