//! Reads a Dockerfile as its base and the commands that make its image.

mod copies;
mod instructions;
mod stage;

use std::path::Path;

use underlay_plugin_api::import::{Files, Word};

use self::instructions::Instruction;
pub use self::instructions::starts_like_one;
use self::stage::Stage;
use super::shell::{Event, Variables};
use crate::basics::words::quoted_list;
use crate::{Error, Result};

/// Each command is passed on with its own variables and files, so their size is a product.
const MOST_INSTRUCTIONS: usize = 2_000;
const MOST_EVENTS: usize = 10_000;

/// What a builder's flags would choose.
#[derive(Default)]
pub struct Choices {
    pub build_arguments: Vec<(String, String)>,
    /// The stage that is the image, if not the last.
    pub target: Option<String>,
}

pub struct Dockerfile {
    pub image: Word,
    pub platform: Option<Word>,
    pub events: Vec<Event>,
}

struct Reader<'a> {
    file: &'a str,
    escape: char,
    choices: &'a Choices,
    /// The `ARG`s before the first `FROM`.
    global_arguments: Variables,
    /// The stages that are finished.
    stages: Vec<Stage>,
}

pub fn has_usual_name(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.split(['.', '-', '_']).any(|part| matches!(part, "dockerfile" | "containerfile"))
        && !name.ends_with("ignore")
}

pub fn read(file: &str, text: &str, choices: &Choices) -> Result<Dockerfile> {
    let escape = instructions::escape_character(text);
    let mut reader = Reader { file, escape, choices, global_arguments: Variables::new(), stages: Vec::new() };
    let mut current: Option<Stage> = None;
    for (index, instruction) in instructions::split(file, text)?.iter().enumerate() {
        let events: usize = reader.stages.iter().chain(&current).map(|stage| stage.events.len()).sum();
        if index >= MOST_INSTRUCTIONS || events > MOST_EVENTS {
            return Err(Error::bad_input(format!(
                "`{file}` has more than {MOST_INSTRUCTIONS} instructions or {MOST_EVENTS} commands"
            )));
        }
        match (instruction.keyword.as_str(), &mut current) {
            ("FROM", _) => {
                reader.stages.extend(current.take());
                current = Some(reader.start_stage(instruction)?);
            }
            (_, Some(stage)) => reader.apply(stage, instruction)?,
            ("ARG", None) => {
                let declared = reader.arguments(instruction, &reader.global_arguments)?;
                reader.global_arguments.extend(declared);
            }
            (keyword, None) => {
                return Err(Error::bad_input(format!(
                    "{} has `{keyword}` before any `FROM`",
                    reader.origin(instruction)
                )));
            }
        }
    }
    reader.stages.extend(current);
    reader.finish()
}

impl Reader<'_> {
    fn stage_named(&self, name: &str) -> Option<usize> {
        let by_number = name.parse().ok().filter(|number| *number < self.stages.len());
        self.stages.iter().rposition(|stage| stage.name.eq_ignore_ascii_case(name)).or(by_number)
    }

    fn start_stage(&self, instruction: &Instruction) -> Result<Stage> {
        let (origin, number) = (self.origin(instruction), self.stages.len());
        let (image, name) = match &self.expand(&instruction.arguments, &self.global_arguments)?[..] {
            [image] => (image.clone(), number.to_string()),
            [image, word, name] if word.text.eq_ignore_ascii_case("as") => (image.clone(), name.text.clone()),
            _ => {
                return Err(Error::bad_input(format!(
                    "{origin} is not `FROM IMAGE` or `FROM IMAGE AS NAME`"
                )));
            }
        };
        let mut stage = Stage {
            name,
            origin,
            platform: self.flags(instruction, "--platform", &self.global_arguments)?.pop(),
            lineage: vec![number],
            arguments: Variables::new(),
            environment: Variables::new(),
            directory: "/".into(),
            files: Files::of_image(),
            copied: Vec::new(),
            events: Vec::new(),
            image,
        };
        if let Some(parent) = self.stage_named(&stage.image.text) {
            let Stage { name, origin, .. } = stage;
            stage = Stage { name, origin, events: Vec::new(), ..self.stages[parent].clone() };
            stage.lineage.push(number);
        }
        Ok(stage)
    }

    fn target(&self) -> Result<&Stage> {
        let Some(name) = &self.choices.target else {
            return self
                .stages
                .last()
                .ok_or_else(|| Error::bad_input(format!("`{}` has no `FROM`", self.file)));
        };
        self.stage_named(name).map(|number| &self.stages[number]).ok_or_else(|| {
            let names = quoted_list(self.stages.iter().map(|stage| &stage.name));
            Error::not_found(format!("`{}` has no stage `{name}`", self.file))
                .hint(format!("It has {names}."))
        })
    }

    /// Gathers the events of the target, of the stages that it starts from, and of those that it copies from.
    fn finish(&self) -> Result<Dockerfile> {
        let target = self.target()?;
        let mut events = Vec::new();
        for (number, stage) in self.stages.iter().enumerate() {
            if target.lineage.contains(&number) {
                events.extend(stage.events.iter().cloned());
                continue;
            }
            let copies =
                target.copied.iter().filter(|(from, _)| self.stages[*from].lineage.contains(&number));
            let kept_paths = Vec::from_iter(copies.map(|(_, path)| path.clone()));
            if kept_paths.is_empty() {
                let message =
                    format!("The stage `{0}` is not the image. `--target {0}` imports it.", stage.name);
                events.push(Event::LeftOut(stage.origin.clone(), message));
                continue;
            }
            for mut event in stage.events.iter().cloned() {
                if let Event::Runs { command, .. } = &mut event {
                    command.kept_paths = Some(kept_paths.clone());
                }
                events.push(event);
            }
        }
        Ok(Dockerfile { image: target.image.clone(), platform: target.platform.clone(), events })
    }
}
