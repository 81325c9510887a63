//! Walks a script's tree, and notes each command that it would run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use underlay_plugin_api::import::{Files, Origin, ShellCommand, TextFile, Word, resolve};
use wildmatch::WildMatch;

use super::conditions::Truth;
use super::expand::{Surroundings, Variables, expand, expand_alone};
use super::syntax::{Command, Joint, Pipeline, RawWord, Redirection, Script, Text};
use super::words::Parser;
use crate::basics::text;

/// Loops, functions and scripts that call each other need not end.
const MOST_STEPS: usize = 5_000;
const MOST_DEPTH: usize = 60;

/// Something that a script does.
#[derive(Clone)]
pub enum Event {
    Runs { command: Box<ShellCommand>, files: Files },
    LeftOut(Origin, String),
}

/// How a command ends.
pub(super) struct Outcome {
    pub succeeds: Truth,
    /// What it prints, if that is known.
    pub output: Option<String>,
}

impl From<Truth> for Outcome {
    fn from(succeeds: Truth) -> Self {
        Self { succeeds, output: None }
    }
}

/// The shell of one `RUN`.
pub struct Shell<'a> {
    pub events: Vec<Event>,
    pub(super) file: String,
    pub(super) variables: Variables,
    pub(super) directory: PathBuf,
    pub(super) files: &'a mut Files,
    pub(super) functions: BTreeMap<String, Command>,
    /// Whether the command at hand runs.
    pub(super) runs: Truth,
    /// Whether its status decides an `if`. Anywhere else, a program is taken to succeed.
    pub(super) is_condition: bool,

    steps: usize,
    depth: usize,
}

/// A file of the image, if it is text that can be known.
pub fn read_file(files: &Files, path: &Path) -> Option<TextFile> {
    files.open_with(path, |path| if path.is_file() { text::read(path) } else { Ok(None) }).ok().flatten()
}

impl Surroundings for Shell<'_> {
    fn file(&self) -> &str {
        &self.file
    }

    fn variable(&self, name: &str) -> Option<Word> {
        self.variables.get(name).cloned()
    }

    fn output_of(&mut self, script: &Script) -> Option<String> {
        self.in_subshell(|shell| shell.script(script)).output
    }
}

impl<'a> Shell<'a> {
    pub fn new(file: &str, variables: Variables, directory: PathBuf, files: &'a mut Files) -> Self {
        Self {
            events: Vec::new(),
            file: file.into(),
            variables,
            directory,
            files,
            functions: BTreeMap::new(),
            runs: Truth::Yes,
            is_condition: false,

            steps: 0,
            depth: 0,
        }
    }

    pub fn run_text(&mut self, text: Text) {
        match Parser::new(text).whole_script() {
            Ok(mut script) => {
                // The last `a && b` of a `RUN` decides its status, so `b` runs in every build that succeeds.
                if self.depth == 0 {
                    script
                        .iter_mut()
                        .rev()
                        .take_while(|pipeline| pipeline.joint == Joint::And)
                        .for_each(|pipeline| pipeline.joint = Joint::Then);
                }
                self.script(&script);
            }
            Err(error) => {
                let message = format!("None of this script is read, since {}.", error.problem);
                self.events.push(Event::LeftOut(Origin::new(&self.file, error.line), message));
            }
        }
    }

    /// Whether it gave up before the end.
    pub fn is_exhausted(&self) -> bool {
        self.steps > MOST_STEPS
    }

    pub(super) fn in_subshell<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = (self.variables.clone(), self.directory.clone());
        let result = work(self);
        (self.variables, self.directory) = outer;
        result
    }

    /// Does `work` one level further down, unless that goes too far.
    pub(super) fn descend(&mut self, work: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        self.steps += if self.depth < MOST_DEPTH { 1 } else { MOST_STEPS };
        if self.is_exhausted() {
            return Truth::Perhaps.into();
        }
        self.depth += 1;
        let outcome = work(self);
        self.depth -= 1;
        outcome
    }

    fn only_if(&mut self, holds: Truth, work: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        let outer = self.runs;
        self.runs = outer.min(holds);
        let outcome = work(self);
        self.runs = outer;
        outcome
    }

    fn script(&mut self, script: &Script) -> Outcome {
        let mut last = Outcome::from(Truth::Yes);
        for pipeline in script {
            let before = last.succeeds;
            let runs = match pipeline.joint {
                Joint::Then => Truth::Yes,
                Joint::And => before,
                Joint::Or => !before,
            };
            last = self.only_if(runs, |shell| shell.pipeline(pipeline));
            match pipeline.joint {
                Joint::Then => {}
                Joint::And => last.succeeds = before.min(last.succeeds),
                Joint::Or => last.succeeds = before.max(last.succeeds),
            }
        }
        Outcome { output: last.output.filter(|_| script.len() == 1), ..last }
    }

    fn pipeline(&mut self, pipeline: &Pipeline) -> Outcome {
        let mut last = Outcome::from(Truth::Yes);
        for command in &pipeline.commands {
            last = self.descend(|shell| shell.command(command, last.output));
        }
        Outcome { succeeds: if pipeline.is_negated { !last.succeeds } else { last.succeeds }, ..last }
    }

    fn condition(&mut self, script: &Script) -> Truth {
        let outer = std::mem::replace(&mut self.is_condition, true);
        let holds = self.script(script).succeeds;
        self.is_condition = outer;
        holds
    }

    pub(super) fn command(&mut self, command: &Command, input: Option<String>) -> Outcome {
        match command {
            Command::Simple { words, redirections } => return self.simple(words, redirections, input),
            Command::Group { body, is_subshell: true } => {
                return self.in_subshell(|shell| shell.script(body));
            }
            Command::Group { body, .. } => return self.script(body),
            Command::If { condition, then, otherwise } => {
                let holds = self.condition(condition);
                self.only_if(holds, |shell| shell.script(then));
                self.only_if(!holds, |shell| shell.script(otherwise));
            }
            Command::While { condition, body } => {
                self.condition(condition);
                self.only_if(Truth::Perhaps, |shell| shell.script(body));
            }
            Command::For { name, values, body } => {
                for value in Vec::from_iter(values.iter().flat_map(|value| expand(value, self))) {
                    self.assign(name, value);
                    self.script(body);
                }
            }
            Command::Case { subject, arms } => self.case(subject, arms),
            Command::Function { name, body } => drop(self.functions.insert(name.clone(), (**body).clone())),
        }
        Truth::Yes.into()
    }

    fn case(&mut self, subject: &RawWord, arms: &[(Vec<RawWord>, Script)]) {
        let subject = expand_alone(subject, self);
        let mut has_matched = Truth::No;
        for (patterns, body) in arms {
            let mut matches = Truth::No;
            for pattern in patterns {
                let pattern = expand_alone(pattern, self);
                let is_plain = subject.is_known && pattern.is_known && !pattern.text.contains('[');
                let fits = WildMatch::new(&pattern.text).matches(&subject.text);
                matches = matches.max(if is_plain { fits.into() } else { Truth::Perhaps });
            }
            self.only_if(matches.min(!has_matched), |shell| shell.script(body));
            has_matched = has_matched.max(matches);
        }
    }

    fn simple(
        &mut self,
        raw: &[RawWord],
        redirections: &[Redirection],
        mut input: Option<String>,
    ) -> Outcome {
        let (assignments, raw) = raw.split_at(raw.iter().take_while(|word| word.is_assignment()).count());
        let is_declaration =
            raw.first().is_some_and(|first| super::programs::is_declaration(first.bare_start()));
        let mut words = Vec::new();
        for word in raw {
            if is_declaration && word.is_assignment() {
                words.push(expand_alone(word, self));
            } else {
                words.extend(expand(word, self));
            }
        }
        let (mut output, mut input_start) = (None, None);
        for redirection in redirections {
            match redirection {
                Redirection::FromFile(path) => {
                    let path = expand_alone(path, self);
                    input = self.read(&path).map(|file| file.text);
                }
                Redirection::FromText(text) => {
                    let text = expand_alone(text, self);
                    (input, input_start) = (Some(text.text), Some(text.origin));
                }
                Redirection::ToFile { path, appends } => output = Some((expand_alone(path, self), *appends)),
            }
        }

        let outer = (!words.is_empty() && !assignments.is_empty()).then(|| self.variables.clone());
        for assignment in assignments {
            let assignment = expand_alone(assignment, self);
            self.declare(&assignment);
        }
        let output = output.filter(|(path, _)| !path.text.starts_with("/dev/"));
        let path = output.as_ref().map(|(path, _)| resolve(&self.directory, &path.text));
        let outcome = self
            .call(&words, super::programs::Streams { input, input_start: input_start.clone(), output: path });
        if let Some(outer) = outer {
            self.variables = outer;
        }
        let Some((path, appends)) = output else { return outcome };
        self.write(&path, appends, input_start, outcome.output);
        outcome.succeeds.into()
    }
}
