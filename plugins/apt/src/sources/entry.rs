//! The two forms of sources.list(5): one line for each source, and paragraphs of fields.

use std::collections::BTreeMap;
use std::path::Path;

use percent_encoding::percent_decode_str;
use underlay_plugin_api::resolve::Stanza;
use underlay_plugin_api::{Error, Result};

use crate::config;

/// One suite of one repository of binary packages.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    /// It ends in `/`, and has no credentials.
    pub uri: String,
    /// It ends in `/` if it is a plain folder, which has no components.
    pub suite: String,
    pub components: Vec<String>,
    /// By their names in the one-line form. `arch+=` is under `arch+`.
    pub options: BTreeMap<String, String>,
}

impl Entry {
    fn new(
        uri: &str,
        suite: &str,
        components: &[&str],
        options: &BTreeMap<String, String>,
    ) -> Result<Self, String> {
        let Some((scheme, rest)) = uri.split_once(':') else {
            return Err(format!("`{uri}` is not an address"));
        };
        match (suite.ends_with('/'), components.is_empty()) {
            (true, false) => {
                return Err(format!("the suite `{suite}` is a folder, and so can have no component"));
            }
            (false, true) => return Err(format!("the suite `{suite}` has no component")),
            _ => {}
        }
        let server = rest.strip_prefix("//").and_then(|rest| rest.split('/').next()).unwrap_or_default();
        let rest = server.rfind('@').map_or_else(|| rest.into(), |at| format!("//{}", &rest[at + 3..]));
        Ok(Self {
            uri: format!("{scheme}:{}/", rest.trim_end_matches('/')),
            suite: suite.into(),
            components: components.iter().map(|name| name.to_string()).collect(),
            options: options.clone(),
        })
    }

    /// The values of an option that takes several, once its `+=` and `-=` are applied to it or to `usual`.
    pub fn values(&self, name: &str, usual: &[String]) -> Vec<String> {
        let listed = |suffix: &str| {
            let text = self.options.get(&format!("{name}{suffix}"))?;
            Some(Vec::from_iter(
                text.split([',', ' ', '\t', '\n']).filter(|value| !value.is_empty()).map(String::from),
            ))
        };
        let mut values = listed("").unwrap_or_else(|| usual.to_vec());
        values.extend(listed("+").unwrap_or_default());
        let removed = listed("-").unwrap_or_default();
        values.retain(|value| !removed.contains(value));
        values
    }
}

/// The file's ending tells its form.
pub fn parse(path: &Path, text: &str) -> Result<Vec<Entry>> {
    let mistake = |place: String, cause: String| {
        Error::bad_input(format!("{place} of `{}` is not a valid apt source", path.display())).because(cause)
    };
    let mut entries = Vec::new();
    if path.extension().is_some_and(|ending| ending == "sources") {
        // A comment may stand between the lines of one field.
        let text = String::from_iter(text.split_inclusive('\n').filter(|line| !line.starts_with('#')));
        for (index, stanza) in Stanza::all(&text).enumerate() {
            entries.extend(
                of_paragraph(stanza).map_err(|cause| mistake(format!("Paragraph {}", index + 1), cause))?,
            );
        }
    } else {
        for (index, line) in text.lines().enumerate() {
            entries.extend(of_line(line).map_err(|cause| mistake(format!("Line {}", index + 1), cause))?);
        }
    }
    Ok(entries)
}

fn is_binary(kind: &str) -> Result<bool, String> {
    match kind {
        "deb" => Ok(true),
        "deb-src" => Ok(false),
        _ => Err("its type is neither `deb` nor `deb-src`".into()),
    }
}

/// `TYPE [OPTION=VALUE...] URI SUITE COMPONENT...`
fn of_line(line: &str) -> Result<Option<Entry>, String> {
    let words = words(line)?;
    let words = Vec::from_iter(words.iter().map(String::as_str));
    let Some((kind, rest)) = words.split_first() else { return Ok(None) };
    if !is_binary(kind)? {
        return Ok(None);
    }
    let bracketed = rest.first().and_then(|word| word.strip_prefix('[')?.strip_suffix(']'));
    let mut options = BTreeMap::new();
    for option in bracketed.unwrap_or_default().split_whitespace() {
        let (name, value) =
            option.split_once('=').ok_or_else(|| format!("the option `{option}` has no value"))?;
        options.insert(name.into(), value.into());
    }
    match &rest[usize::from(bracketed.is_some())..] {
        [uri, suite, components @ ..] => {
            Entry::new(uri, &percent_decode_str(suite).decode_utf8_lossy(), components, &options).map(Some)
        }
        _ => Err("it needs an address and a suite".into()),
    }
}

/// Spaces within brackets or quotes do not end a word, and a `#` outside them ends the line.
fn words(line: &str) -> Result<Vec<String>, String> {
    let mut words = vec![String::new()];
    let (mut in_brackets, mut in_quotes) = (false, false);
    for character in line.chars() {
        let is_bare = !in_brackets && !in_quotes;
        match character {
            '#' if is_bare => break,
            '"' => in_quotes = !in_quotes,
            ' ' | '\t' if is_bare => words.push(String::new()),
            _ => {
                in_brackets = character == '[' || in_brackets && character != ']';
                words.last_mut().into_iter().for_each(|word| word.push(character));
            }
        }
    }
    if in_brackets || in_quotes {
        return Err("a bracket or a quote has no end".into());
    }
    words.retain(|word| !word.is_empty());
    Ok(words)
}

fn of_paragraph(stanza: Stanza) -> Result<Vec<Entry>, String> {
    let mut options = BTreeMap::new();
    for (field, value) in stanza.fields() {
        let name = field.to_lowercase().replace("architectures", "arch").replace("targets", "target");
        options.insert(name.replace("-add", "+").replace("-remove", "-"), value.to_owned());
    }
    let mut take =
        |field: &str| options.remove(&field.to_lowercase()).ok_or_else(|| format!("it has no `{field}`"));
    let kinds = take("Types")?.split_whitespace().map(is_binary).collect::<Result<Vec<_>, _>>()?;
    if !kinds.contains(&true) || take("Enabled").is_ok_and(|value| config::flag(&value) == Some(false)) {
        return Ok(Vec::new());
    }
    let (uris, suites, components) = (take("URIs")?, take("Suites")?, take("Components").unwrap_or_default());
    let components = Vec::from_iter(components.split_whitespace());
    let mut entries = Vec::new();
    for uri in uris.split_whitespace() {
        for suite in suites.split_whitespace() {
            entries.push(Entry::new(uri, suite, &components, &options)?);
        }
    }
    Ok(entries)
}

#[cfg(test)]
mod tests {
    use super::*;

    const LINES: &str = "# a comment\ndeb-src http://a.test one main\n\
        deb [ arch+=i386 signed-by=/k.gpg ] http://u:p@a.test/d one main more # why\n\
        deb\t[arch+=i386 signed-by=/k.gpg]  \"http://a.test/d/\" two main more\n";
    const PARAGRAPHS: &str = "Types: deb deb-src\nURIs: http://a.test/d\nSuites: one\n# not this\n two\n\
        components: main more\nArchitectures-Add: i386\nSigned-By: /k.gpg\n\n\
        Types: deb\nEnabled: no\nURIs: http://b.test\nSuites: ./\n";

    #[test]
    fn both_forms_say_the_same() {
        let entries = parse("a.list".as_ref(), LINES).unwrap();
        assert_eq!(entries, parse("a.sources".as_ref(), PARAGRAPHS).unwrap());
        assert_eq!((&*entries[0].uri, &*entries[1].suite), ("http://a.test/d/", "two"));
        assert_eq!(entries[0].values("arch", &["amd64".into()]), ["amd64", "i386"]);
        let error = parse("a.list".as_ref(), "\ndeb http://a.test one").unwrap_err();
        assert_eq!(
            error.to_string(),
            "Line 2 of `a.list` is not a valid apt source: the suite `one` has no component"
        );
    }

    #[test]
    fn no_apt_source_causes_a_panic_or_a_hang() {
        underlay_plugin_api::testing::fuzz(&[LINES, PARAGRAPHS], |text| {
            drop((parse("a.list".as_ref(), text), parse("a.sources".as_ref(), text)));
        });
    }
}
