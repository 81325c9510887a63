//! Splits a Dockerfile into instructions: comments, joined lines, flags and here-documents.

use std::sync::LazyLock;

use regex_lite::Regex;

use crate::operations::import::shell::Text;
use crate::{Error, Result};

const KEYWORDS: [&str; 18] = [
    "ADD",
    "ARG",
    "CMD",
    "COPY",
    "ENTRYPOINT",
    "ENV",
    "EXPOSE",
    "FROM",
    "HEALTHCHECK",
    "LABEL",
    "MAINTAINER",
    "ONBUILD",
    "RUN",
    "SHELL",
    "STOPSIGNAL",
    "USER",
    "VOLUME",
    "WORKDIR",
];

pub struct Instruction {
    /// In upper case.
    pub keyword: String,
    pub line: usize,
    /// Each `--NAME=VALUE`, as it is written.
    pub flags: Vec<String>,
    pub arguments: Text,
    pub documents: Vec<HereDocument>,
}

pub struct HereDocument {
    pub name: String,
    pub first_line: usize,
    pub body: String,
    /// Whether its name has no quotes, so that variables are filled in.
    pub expands: bool,
}

impl Instruction {
    /// The arguments, if they are a JSON list.
    pub fn as_list(&self) -> Option<Vec<String>> {
        serde_json::from_str(&self.arguments.string()).ok()
    }
}

fn is_blank_or_comment(line: &str) -> bool {
    line.trim_start().chars().next().is_none_or(|first| first == '#')
}

/// Whether a text starts as only a Dockerfile does.
pub fn starts_like_one(text: &str) -> bool {
    let first = text.lines().find(|line| !is_blank_or_comment(line)).unwrap_or_default();
    matches!(Vec::from_iter(first.split_whitespace())[..], ["FROM" | "ARG", _, ..])
}

/// The character that joins lines, which a directive at the top can change.
pub fn escape_character(text: &str) -> char {
    let mut directives = text.lines().map_while(|line| line.trim_start().strip_prefix('#')?.split_once('='));
    let escape = directives.find(|(name, _)| name.trim().eq_ignore_ascii_case("escape"));
    if escape.is_some_and(|(_, value)| value.trim() == "`") { '`' } else { '\\' }
}

pub fn split(file: &str, text: &str) -> Result<Vec<Instruction>> {
    let escape = escape_character(text);
    let mut lines = (1..).zip(text.lines());
    let mut instructions = Vec::new();
    while let Some((line, first)) = lines.find(|(_, line)| !is_blank_or_comment(line)) {
        let (mut arguments, mut next) = (Text::default(), Some((line, first)));
        while let Some((number, text)) = next {
            let continued = text.trim_end().strip_suffix(escape);
            arguments.push(number, continued.unwrap_or(text.trim_end()));
            next = continued.and_then(|_| lines.find(|(_, line)| !is_blank_or_comment(line)));
        }
        let keyword = arguments.take_word().to_uppercase();
        if !KEYWORDS.contains(&keyword.as_str()) {
            return Err(Error::bad_input(format!(
                "{file}:{line} does not start with a Dockerfile's instruction"
            ))
            .hint(format!("If it continues the line before it, end that line with `{escape}`.")));
        }
        let mut flags = Vec::new();
        while matches!(arguments.0[..], [('-', _), ('-', _), ..]) {
            flags.push(arguments.take_word());
        }
        let mut instruction = Instruction { keyword, line, flags, arguments, documents: Vec::new() };
        if matches!(instruction.keyword.as_str(), "RUN" | "COPY" | "ADD") && instruction.as_list().is_none() {
            instruction.documents =
                here_documents(&instruction.arguments.string(), &mut lines).map_err(|name| {
                    Error::bad_input(format!("The here-document of {file}:{line} does not end"))
                        .hint(format!("End it with a line that has only `{name}`."))
                })?;
        }
        instructions.push(instruction);
    }
    Ok(instructions)
}

/// Takes the documents that `arguments` open. The error is the name of one that does not end.
fn here_documents<'a>(
    arguments: &str,
    lines: &mut impl Iterator<Item = (usize, &'a str)>,
) -> Result<Vec<HereDocument>, String> {
    // Quoted text and escapes are matched too, so that a `<<` in them opens nothing.
    static OPENING: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#"(?:^|\s)\d?<<(?<dash>-?)\s*(?<quote>["']?)(?<name>[A-Za-z_][\w.-]*)["']?|\\.|'[^']*'|"(?:\\.|[^"\\])*""#)
            .expect("the pattern is valid")
    });
    let mut documents = Vec::new();
    for opening in OPENING.captures_iter(arguments).filter(|found| found.name("name").is_some()) {
        let (name, expands) = (opening["name"].to_owned(), opening["quote"].is_empty());
        let mut document = HereDocument { name, first_line: 0, body: String::new(), expands };
        loop {
            let (number, line) = lines.next().ok_or_else(|| document.name.clone())?;
            let line = if opening["dash"].is_empty() { line } else { line.trim_start_matches('\t') };
            if document.body.is_empty() {
                document.first_line = number;
            }
            if line.trim_end() == document.name {
                break;
            }
            document.body += &format!("{line}\n");
        }
        documents.push(document);
    }
    Ok(documents)
}
