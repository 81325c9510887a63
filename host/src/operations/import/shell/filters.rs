//! What the programs print that people use to pass a list of packages from a file.

use regex_lite::Regex;
use underlay_plugin_api::import::{Argument, Word};

use super::programs::{Streams, after_options};
use super::trace::Shell;
use crate::basics::limits;

impl Shell<'_> {
    /// `None` for any other program, and for any use of these that is not plain.
    pub(super) fn output_of_program(&self, name: &str, words: &[Word], streams: &Streams) -> Option<String> {
        let arguments = Argument::parse_all(words, &[]);
        let options =
            String::from_iter(arguments.iter().map(|argument| argument.option.trim_start_matches('-')));
        let operands = Vec::from_iter(
            arguments.iter().filter(|argument| argument.is_operand()).map(|argument| &argument.value),
        );
        let input = |paths: &[&Word]| match paths {
            [] => streams.input.clone(),
            _ => paths.iter().map(|path| Some(self.read(path)?.text)).collect(),
        };
        let first = operands.first().filter(|first| first.is_known).map(|first| first.text.as_str());
        let output = match (name, options.as_str()) {
            ("echo", _) => {
                let texts =
                    after_options(words, &[]).iter().map(|word| word.is_known.then_some(word.text.as_str()));
                texts.collect::<Option<Vec<_>>>()?.join(" ").replace("\\n", "\n") + "\n"
            }
            ("cat" | "sort", "" | "u") => input(&operands)?,
            ("grep", "v" | "ve" | "vE" | "Ev") => {
                let is_extended = options.contains('E');
                let pattern =
                    Regex::new(first.filter(|text| is_extended || is_same_in_every_syntax(text))?).ok()?;
                input(&operands[1..])?
                    .split_inclusive('\n')
                    .filter(|line| !pattern.is_match(line.trim_end_matches('\n')))
                    .collect()
            }
            ("sed", "" | "e") => {
                let ["s", pattern, "", "" | "g"] = Vec::from_iter(first?.split('/'))[..] else { return None };
                let (limit, text) = (usize::from(!first?.ends_with('g')), input(&operands[1..])?);
                let pattern = Regex::new(pattern).ok().filter(|_| is_same_in_every_syntax(pattern))?;
                text.lines().map(|line| pattern.replacen(line, limit, "").into_owned() + "\n").collect()
            }
            ("tr", "") if first == Some("\\n") && operands.get(1)?.text == " " => {
                input(&[])?.replace('\n', " ")
            }
            ("tr", "d") if first == Some("\\r") => input(&[])?,
            _ => return None,
        };
        Some(output).filter(|output| output.len() <= limits::VARIABLE_BYTES)
    }
}

/// In a basic regular expression, these are operators only after a backslash.
fn is_same_in_every_syntax(pattern: &str) -> bool {
    !pattern.contains(['(', '|', '+', '?', '{'])
}
