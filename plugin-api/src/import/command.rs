//! A command of a Dockerfile, as its program would get it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::Origin;

/// A word after the shell has expanded it. Since API 1.7.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Word {
    /// A part that only a build could tell stands here as `${NAME}` or `$(...)`.
    pub text: String,
    /// Whether it has no such part.
    pub is_known: bool,
    /// Where it is written.
    pub origin: Origin,
}

impl Word {
    /// A word that is known.
    pub fn new(text: impl Into<String>, origin: Origin) -> Self {
        Self { text: text.into(), is_known: true, origin }
    }

    /// Its start, for a message. It stops before anything that could be a password.
    pub fn excerpt(&self) -> String {
        const LONGEST: usize = 60;
        let is_harmless =
            |character: &char| character.is_alphanumeric() || "._-+*/$(){}[],<>~".contains(*character);
        let mut start: String = self.text.chars().take_while(is_harmless).take(LONGEST).collect();
        if self.text[start.len()..].starts_with('@') {
            // `TOKEN@SERVER`
            start.truncate(start.rfind('/').map_or(0, |at| at + 1));
        }
        if start.len() < self.text.len() { start + "..." } else { start }
    }
}

/// One program with its arguments. Wrappers such as `sudo` and `sh -c` are gone. Since API 1.7.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ShellCommand {
    /// The program, as it is written.
    pub program: Word,
    /// The words after it.
    pub arguments: Vec<Word>,
    /// The working directory.
    pub directory: PathBuf,
    /// The variables that the Dockerfile has set for it.
    pub environment: BTreeMap<String, Word>,
    /// Its standard input, if that is known.
    pub input: Option<String>,
    /// The file that its output goes to.
    pub output: Option<PathBuf>,
    /// For a command of an earlier stage, the only paths that the image gets from that stage.
    pub kept_paths: Option<Vec<PathBuf>>,
}

impl ShellCommand {
    /// The program's name, without its directory.
    pub fn name(&self) -> &str {
        self.program.text.rsplit('/').next().unwrap_or_default()
    }

    /// Whether the image has any of what the command writes under `directory`.
    pub fn keeps(&self, directory: &Path) -> bool {
        let overlaps = |kept: &PathBuf| kept.starts_with(directory) || directory.starts_with(kept);
        self.kept_paths.as_ref().is_none_or(|paths| paths.iter().any(overlaps))
    }
}

/// An option or an operand of a command line. Since API 1.7.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Argument {
    /// The option's name with its dashes, or nothing for an operand.
    pub option: String,
    /// The operand, or the option's value. It is empty if the option has none.
    pub value: Word,
}

impl Argument {
    /// Reads `-qy`, `-rFILE`, `--name=VALUE`, `--name VALUE` and `--`. `with_value` are the options that take one.
    pub fn parse_all(words: &[Word], with_value: &[&str]) -> Vec<Self> {
        let mut arguments = Vec::new();
        let mut words = words.iter();
        while let Some(word) = words.next() {
            let part = |text: &str| Word { text: text.into(), ..word.clone() };
            let mut add = |option: &str, value: Word| arguments.push(Self { option: option.into(), value });
            if word.text == "--" {
                words.by_ref().for_each(|operand| add("", operand.clone()));
            } else if word.text.starts_with("--") {
                match word.text.split_once('=') {
                    Some((option, value)) => add(option, part(value)),
                    None if with_value.contains(&word.text.as_str()) => {
                        add(&word.text, words.next().cloned().unwrap_or_else(|| part("")));
                    }
                    None => add(&word.text, part("")),
                }
            } else if let Some(letters) = word.text.strip_prefix('-').filter(|letters| !letters.is_empty()) {
                for (at, letter) in letters.char_indices() {
                    let (option, rest) = (format!("-{letter}"), &letters[at + letter.len_utf8()..]);
                    if !with_value.contains(&option.as_str()) && !rest.starts_with('=') {
                        add(&option, part(""));
                        continue;
                    }
                    let next = if rest.is_empty() { words.next().cloned() } else { None };
                    add(&option, next.unwrap_or_else(|| part(rest.trim_start_matches('='))));
                    break;
                }
            } else {
                add("", word.clone());
            }
        }
        arguments
    }

    /// Whether it is no option.
    pub fn is_operand(&self) -> bool {
        self.option.is_empty()
    }
}
