//! One stage of a Dockerfile, and what each instruction does to it.

use std::path::PathBuf;

use underlay_plugin_api::import::{Files, Origin, Word, resolve};

use super::Reader;
use super::instructions::Instruction;
use crate::basics::words::short_quoted_list;
use crate::operations::import::shell::{Event, Shell, Text, Variables, expand_alone, plain_words};
use crate::{Error, Result};

#[derive(Clone)]
pub struct Stage {
    pub name: String,
    pub origin: Origin,
    /// The image that it starts from, through any stages in between.
    pub image: Word,
    pub platform: Option<Word>,
    /// Its own number, and those of the stages that it starts from.
    pub lineage: Vec<usize>,
    pub arguments: Variables,
    pub environment: Variables,
    pub directory: PathBuf,
    pub files: Files,
    /// Each earlier stage that it copies from, with the path there.
    pub copied: Vec<(usize, PathBuf)>,
    /// What its own instructions do.
    pub events: Vec<Event>,
}

impl Stage {
    pub fn variables(&self) -> Variables {
        self.arguments.clone().into_iter().chain(self.environment.clone()).collect()
    }

    pub fn leave_out(&mut self, origin: Origin, message: impl Into<String>) {
        self.events.push(Event::LeftOut(origin, message.into()));
    }
}

impl Reader<'_> {
    pub fn origin(&self, instruction: &Instruction) -> Origin {
        Origin::new(self.file, instruction.line)
    }

    pub fn expand(&self, text: &Text, variables: &Variables) -> Result<Vec<Word>> {
        let words = plain_words(text, self.escape).map_err(|error| {
            Error::bad_input(format!("Cannot read {}:{}", self.file, error.line)).because(error.problem)
        })?;
        Ok(words.iter().map(|word| expand_alone(word, &mut (self.file, variables))).collect())
    }

    /// The instruction's arguments, in either form.
    pub fn words(&self, instruction: &Instruction, variables: &Variables) -> Result<Vec<Word>> {
        let Some(list) = instruction.as_list() else { return self.expand(&instruction.arguments, variables) };
        let quoted = Vec::from_iter(list.iter().map(|item| format!("\"{}\"", item.replace('"', ""))));
        self.expand(&Text::starting_at(instruction.line, &quoted.join(" ")), variables)
    }

    /// The values of the flags of this name.
    pub fn flags(&self, instruction: &Instruction, name: &str, variables: &Variables) -> Result<Vec<Word>> {
        let values = instruction.flags.iter().filter_map(|flag| flag.strip_prefix(name)?.strip_prefix('='));
        self.expand(&Text::starting_at(instruction.line, &Vec::from_iter(values).join(" ")), variables)
    }

    /// The values that an `ARG` gives. One with no value stays unset, and so is not known.
    pub fn arguments(&self, instruction: &Instruction, variables: &Variables) -> Result<Variables> {
        let mut declared = Variables::new();
        for word in self.expand(&instruction.arguments, variables)? {
            let (name, default) = split_assignment(&word);
            let given = self.choices.build_arguments.iter().rfind(|(given, _)| *given == name);
            let given = given.map(|(_, value)| Word::new(value, word.origin.clone()));
            if let Some(value) = given.or(default).or_else(|| self.global_arguments.get(&name).cloned()) {
                declared.insert(name, value);
            }
        }
        Ok(declared)
    }

    pub fn apply(&self, stage: &mut Stage, instruction: &Instruction) -> Result {
        let (origin, variables) = (self.origin(instruction), stage.variables());
        match instruction.keyword.as_str() {
            "ARG" => stage.arguments.extend(self.arguments(instruction, &variables)?),
            "ENV" => self.set_environment(stage, instruction)?,
            "RUN" => self.run(stage, instruction)?,
            "COPY" | "ADD" => self.copy(stage, instruction)?,
            keyword => {
                if keyword == "WORKDIR" {
                    stage.directory =
                        resolve(&stage.directory, joined(&self.words(instruction, &variables)?).text);
                }
                stage.leave_out(origin, format!("`{keyword}` installs no package."));
            }
        }
        Ok(())
    }

    fn set_environment(&self, stage: &mut Stage, instruction: &Instruction) -> Result {
        let (mut rest, variables) = (instruction.arguments.clone(), stage.variables());
        let first = rest.take_word();
        let pairs = if first.contains('=') {
            let words = self.expand(&instruction.arguments, &variables)?;
            words.iter().map(split_assignment).filter_map(|(name, value)| Some((name, value?))).collect()
        } else {
            vec![(first, joined(&self.expand(&rest, &variables)?))]
        };
        // A value may be a password, so only the names are shown.
        let names = short_quoted_list(pairs.iter().map(|(name, _)| name));
        stage.leave_out(self.origin(instruction), format!("`ENV` installs no package. It sets {names}."));
        stage.environment.extend(pairs);
        Ok(())
    }

    fn run(&self, stage: &mut Stage, instruction: &Instruction) -> Result {
        let origin = self.origin(instruction);
        self.mount(stage, instruction)?;
        let mut shell = Shell::new(self.file, stage.variables(), stage.directory.clone(), &mut stage.files);
        match instruction.as_list() {
            Some(list) => {
                shell.run_words(&Vec::from_iter(list.iter().map(|item| Word::new(item, origin.clone()))))
            }
            None => match script_of(instruction) {
                Some(script) => shell.run_text(script),
                None => {
                    shell.events.push(Event::LeftOut(origin.clone(), "The script is not for a shell.".into()))
                }
            },
        }
        if shell.is_exhausted() {
            shell.events.push(Event::LeftOut(origin, "The script is too long to follow to its end.".into()));
        }
        stage.events.extend(shell.events);
        Ok(())
    }
}

/// What the shell of a `RUN` gets, unless its `#!` line names another program.
fn script_of(instruction: &Instruction) -> Option<Text> {
    let written = instruction.arguments.string();
    if let [document] = &instruction.documents[..]
        && written.starts_with("<<")
        && written.trim_end_matches(['"', '\'']).ends_with(&document.name)
    {
        let first_line = document.body.lines().next().unwrap_or_default();
        let is_shell =
            !first_line.starts_with("#!") || first_line.split(' ').any(|word| word.ends_with("sh"));
        return is_shell.then(|| Text::starting_at(document.first_line, &document.body));
    }
    let mut script = instruction.arguments.clone();
    for document in &instruction.documents {
        script.push(instruction.line, "\n");
        script
            .0
            .extend(Text::starting_at(document.first_line, &format!("{}{}", document.body, document.name)).0);
    }
    Some(script)
}

fn split_assignment(word: &Word) -> (String, Option<Word>) {
    let Some((name, text)) = word.text.split_once('=') else { return (word.text.clone(), None) };
    let mut value = word.clone();
    value.text = text.into();
    (name.into(), Some(value))
}

fn joined(words: &[Word]) -> Word {
    let mut all = words.first().cloned().unwrap_or_default();
    all.text = Vec::from_iter(words.iter().map(|word| word.text.as_str())).join(" ");
    all.is_known = words.iter().all(|word| word.is_known);
    all
}
