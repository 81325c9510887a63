//! What a trace knows of the shell's own commands, and of the programs that only start another.

use std::path::PathBuf;

use underlay_plugin_api::import::{Origin, ShellCommand, Source, TextFile, Word, resolve};

use super::conditions::{self, Truth};
use super::syntax::Text;
use super::trace::{Event, Outcome, Shell, read_file};
use crate::basics::{limits, variables};

const SHELLS: [&str; 5] = ["sh", "bash", "dash", "ash", "zsh"];
/// They leave nothing in an image.
const WITHOUT_EFFECT: [&str; 13] = [
    ":", "true", "set", "shopt", "exit", "return", "break", "continue", "trap", "umask", "sleep", "sync",
    "pwd",
];
/// Their status is an answer, which depends on the image.
const QUESTIONS: [&str; 6] = ["grep", "which", "type", "hash", "id", "ls"];

#[derive(Default)]
pub struct Streams {
    pub input: Option<String>,
    /// Where the input is written, if it is a here-document.
    pub input_start: Option<Origin>,
    pub output: Option<PathBuf>,
}

pub fn is_declaration(program: &str) -> bool {
    matches!(program, "export" | "local" | "declare" | "readonly")
}

/// The words after the options. `with_value` are the options that take one.
pub fn after_options<'a>(mut words: &'a [Word], with_value: &[&str]) -> &'a [Word] {
    while let Some(option) = words.first().filter(|word| word.text.starts_with('-')) {
        let length = 1 + usize::from(with_value.contains(&option.text.as_str()));
        words = words.get(length..).unwrap_or_default();
    }
    words
}

impl Shell<'_> {
    /// Runs a program with no shell in between, as the JSON form of `RUN` does.
    pub fn run_words(&mut self, words: &[Word]) {
        self.call(words, Streams::default());
    }

    pub(super) fn call(&mut self, words: &[Word], streams: Streams) -> Outcome {
        let Some((program, arguments)) = words.split_first() else { return Truth::Yes.into() };
        if let Some(body) = self.functions.get(&program.text).cloned() {
            return self.with_parameters(arguments, |shell| shell.command(&body, streams.input));
        }
        let has = |option: &str| arguments.first().is_some_and(|first| first.text == option);
        let wrapped = match program.text.rsplit('/').next().unwrap_or_default() {
            "test" | "[" | "[[" => return conditions::test(arguments).into(),
            "false" => return Truth::No.into(),
            "command" if has("-v") => return Truth::Perhaps.into(),
            name if QUESTIONS.contains(&name) && streams.output.is_none() => {
                return Outcome {
                    succeeds: Truth::Perhaps,
                    output: self.output_of_program(name, arguments, &streams),
                };
            }
            "sudo" => after_options(arguments, &["-u", "-g"]),
            "env" | "nice" => after_options(arguments, &["-u", "-n"]),
            "exec" | "command" | "time" | "nohup" | "eatmydata" => after_options(arguments, &[]),
            "timeout" => after_options(arguments, &["-s", "-k"]).get(1..).unwrap_or_default(),
            "xargs" => return self.descend(|shell| shell.xargs(program, arguments, streams)),
            name => return self.start(name, program, arguments, streams),
        };
        let count = wrapped.iter().take_while(|word| word.text.contains('=')).count();
        self.in_subshell(|shell| {
            wrapped[..count].iter().for_each(|assignment| shell.declare(assignment));
            shell.descend(|shell| shell.call(&wrapped[count..], streams))
        })
    }

    fn start(&mut self, name: &str, program: &Word, arguments: &[Word], streams: Streams) -> Outcome {
        let succeeds = if self.is_condition && name != "true" { Truth::Perhaps } else { Truth::Yes };
        let output = self.output_of_program(name, arguments, &streams);
        let is_followed = match name {
            "cd" | "pushd" => {
                let target = after_options(arguments, &[]).first().filter(|_| self.runs != Truth::No);
                self.directory = resolve(&self.directory, target.map_or(".", |word| &word.text));
                true
            }
            "unset" => {
                arguments.iter().for_each(|name| drop(self.variables.remove(&name.text)));
                true
            }
            "echo" | "printf" | "cat" => streams.output.is_none(),
            _ if output.is_some() => streams.output.is_none(),
            "." | "source" => self.follow_file(arguments, true),
            _ if is_declaration(name) => {
                arguments.iter().for_each(|assignment| self.declare(assignment));
                true
            }
            _ if WITHOUT_EFFECT.contains(&name) => true,
            _ if SHELLS.contains(&name) => self.in_subshell(|shell| shell.follow_shell(arguments, &streams)),
            _ if program.text.contains('/') => self.in_subshell(|shell| {
                shell.follow_file(&[std::slice::from_ref(program), arguments].concat(), false)
            }),
            _ => false,
        };
        if !is_followed {
            self.record(program, arguments, streams);
            self.forget_changed_files(name, arguments);
        }
        Outcome { succeeds, output }
    }

    fn record(&mut self, program: &Word, arguments: &[Word], streams: Streams) {
        let name = program.excerpt();
        let reason = match self.runs {
            Truth::No => "is skipped, as long as each `ARG` has its value and no command fails",
            Truth::Perhaps => "runs on a condition that only a build could decide",
            Truth::Yes => {
                let mut command = Box::<ShellCommand>::default();
                (command.program, command.arguments) = (program.clone(), arguments.to_vec());
                (command.directory, command.environment) = (self.directory.clone(), self.variables.clone());
                (command.input, command.output) = (streams.input, streams.output);
                return self.events.push(Event::Runs { command, files: self.files.clone() });
            }
        };
        self.events.push(Event::LeftOut(program.origin.clone(), format!("`{name}` {reason}.")));
    }

    /// After `sed -i` or `tee`, the copy on the machine no longer says what a file holds.
    fn forget_changed_files(&mut self, name: &str, arguments: &[Word]) {
        let is_edit =
            name == "tee" || name == "sed" && arguments.iter().any(|word| word.text.starts_with("-i"));
        for path in arguments.iter().filter(|_| is_edit) {
            if self.read(path).is_some() {
                self.write(path, false, None, None);
            }
        }
    }

    fn xargs(&mut self, program: &Word, arguments: &[Word], streams: Streams) -> Outcome {
        let mut words = after_options(arguments, &["-a", "-n", "-L", "-P", "-d", "-I"]).to_vec();
        let options = &arguments[..arguments.len() - words.len()];
        let input = match options.iter().position(|option| option.text == "-a") {
            Some(at) => options.get(at + 1).and_then(|path| self.read(path)).map(|file| file.text),
            None => streams.input,
        };
        if words.is_empty() {
            return Outcome { succeeds: Truth::Yes, output: input };
        }
        for item in input.as_deref().unwrap_or("$(...)").split_whitespace() {
            let mut word = Word::new(item, program.origin.clone());
            word.is_known = input.is_some();
            words.push(word);
        }
        self.call(&words, Streams::default())
    }

    /// Follows `sh -c SCRIPT`, `sh FILE` or `sh <<END`, and says whether it could.
    fn follow_shell(&mut self, arguments: &[Word], streams: &Streams) -> bool {
        let operands = after_options(arguments, &["-o", "-eo", "-euo", "-exo", "-euxo"]);
        let options = &arguments[..arguments.len() - operands.len()];
        let is_inline = |option: &Word| {
            !option.text.starts_with("--") && option.text.starts_with('-') && option.text.contains('c')
        };
        let text = match (operands.first(), &streams.input, &streams.input_start) {
            (Some(script), ..) if options.iter().any(is_inline) => {
                Text::starting_at(script.origin.line, &script.text)
            }
            (Some(_), ..) => return self.follow_file(operands, true),
            (None, Some(script), Some(start)) => Text::starting_at(start.line, script),
            (None, ..) => return false,
        };
        // The outer shell has left this for each output that it could not know.
        if text.string().trim() == "$(...)" {
            return false;
        }
        self.run_text(text);
        true
    }

    /// Follows the script that the first word names, if the Dockerfile has copied it.
    fn follow_file(&mut self, words: &[Word], is_shell_script: bool) -> bool {
        let Some(script) = words.first().and_then(|path| self.read(path)) else { return false };
        let first_line = script.text.lines().next().unwrap_or_default();
        let names_a_shell = first_line.split(['/', ' ']).any(|word| SHELLS.contains(&word));
        if !is_shell_script && first_line.starts_with("#!") && !names_a_shell {
            return false;
        }
        let outer = std::mem::replace(&mut self.file, script.start.file);
        self.with_parameters(&words[1..], |shell| {
            shell.run_text(Text::starting_at(script.start.line, &script.text));
            Truth::Yes.into()
        });
        self.file = outer;
        true
    }

    /// Does `work` with `$1`, `$2` and `$@` set.
    fn with_parameters(&mut self, arguments: &[Word], work: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let mut all = Word::default();
        all.text = Vec::from_iter(arguments.iter().map(|word| word.text.as_str())).join(" ");
        all.is_known = arguments.iter().all(|word| word.is_known);
        let numbered =
            arguments.iter().enumerate().map(|(index, word)| ((index + 1).to_string(), word.clone()));

        let is_parameter = |name: &String, _: &mut Word| !variables::is_name(name);
        let outer = Vec::from_iter(self.variables.extract_if(.., is_parameter));
        self.variables.extend(numbered.take(9).chain([("@".into(), all.clone()), ("*".into(), all)]));
        let outcome = self.descend(work);
        self.variables.retain(|name, _| variables::is_name(name));
        self.variables.extend(outer);
        outcome
    }

    /// Carries out `NAME=VALUE` or `NAME+=VALUE`.
    pub(super) fn declare(&mut self, assignment: &Word) {
        let Some((name, text)) = assignment.text.split_once('=') else { return };
        let mut value = assignment.clone();
        value.text = text.into();
        if let Some(old) = name.strip_suffix('+').and_then(|name| self.variables.get(name)) {
            value.text.insert_str(0, &old.text);
            value.is_known &= old.is_known;
        }
        self.assign(name.trim_end_matches('+'), value);
    }

    pub(super) fn assign(&mut self, name: &str, mut value: Word) {
        if self.runs == Truth::Perhaps || value.text.len() > limits::VARIABLE_BYTES {
            (value.text, value.is_known) = (format!("${{{name}}}"), false);
        }
        if self.runs != Truth::No {
            self.variables.insert(name.into(), value);
        }
    }

    pub(super) fn read(&self, path: &Word) -> Option<TextFile> {
        read_file(self.files, &resolve(&self.directory, &path.text))
    }

    /// Notes what a file holds from now on. `start` is where that text stands, if not beside the path.
    pub(super) fn write(&mut self, path: &Word, appends: bool, start: Option<Origin>, text: Option<String>) {
        let place = resolve(&self.directory, &path.text);
        let old = self.read(path).filter(|_| appends);
        let is_lost = appends && old.is_none() && self.files.sources(&place).contains(&Source::Unknown);
        let source = match (text.filter(|_| self.runs == Truth::Yes && !is_lost), old) {
            (Some(text), None) => Source::Text(start.unwrap_or_else(|| path.origin.clone()), text),
            (Some(text), Some(old)) if old.text.len() <= limits::VARIABLE_BYTES => {
                Source::Text(old.start, old.text + &text)
            }
            _ => Source::Unknown,
        };
        if self.runs != Truth::No {
            self.files.place(place, source);
        }
    }
}
