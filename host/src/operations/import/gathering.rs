//! Turns the user's files into inputs for the plugins, and keeps what only the host can carry over.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use serde_json::json;
use underlay_plugin_api::import::{Content, Files, Imported, Input, Origin, ShellCommand, TextFile, Word};

use super::dockerfile::{self, Choices};
use super::importers::{Addressed, Importers};
use super::shell::Event;
use crate::basics::platform::Platform;
use crate::basics::text;
use crate::basics::words::short_quoted_list;
use crate::transfer::image::reference::Reference;
use crate::{Error, Result};

#[derive(Default)]
pub struct Gathering {
    pub inputs: Vec<Addressed>,
    /// The host's own part. Its section has the file's top-level keys.
    pub own: Imported,
    /// The position, place and name of each command, for the case that no plugin understands it.
    commands: Vec<(usize, Origin, String)>,
}

impl Gathering {
    pub fn add_file(&mut self, path: &Path, importers: &Importers, choices: &Choices) -> Result {
        let name = path.to_string_lossy();
        if path.is_dir() {
            return Err(Error::bad_input(format!("`{name}` is a directory")).hint("Name the files in it."));
        }
        let text = text::read(path)?.ok_or_else(|| Error::not_found(format!("`{name}` does not exist")))?;
        if dockerfile::has_usual_name(path) || dockerfile::starts_like_one(&text) {
            return self.add_dockerfile(&name, &text, choices);
        }
        let (_, section) = importers.recognize(path)?.ok_or_else(|| {
            Error::bad_input(format!("`{name}` is no kind of file that can be imported"))
                .hint("The kind is told from the name, so give it the name that its own tool looks for.")
        })?;
        let file = TextFile::new(path, Origin::new(name, 1), text);
        let input = Input::new(self.inputs.len(), Files::default(), Content::File(file));
        self.inputs.push(Addressed { section: Some(section.into()), input });
        Ok(())
    }

    fn add_dockerfile(&mut self, name: &str, text: &str, choices: &Choices) -> Result {
        let read = dockerfile::read(name, text, choices)?;
        self.set_base(&read.image);
        if let Some(platform) = read.platform.filter(|platform| platform.is_known) {
            match platform.text.parse::<Platform>() {
                Ok(platform) => self.own.set("platforms", json!([platform])),
                Err(error) => self.own.leave_out(&platform.origin, format!("{error}.")),
            }
        }
        for event in read.events {
            match event {
                Event::LeftOut(origin, message) => self.own.leave_out(&origin, message),
                Event::Runs { command, files } => {
                    let position = self.inputs.len();
                    self.commands.push((position, command.program.origin.clone(), label(&command)));
                    let input = Input::new(position, files, Content::Command(*command));
                    self.inputs.push(Addressed { section: None, input });
                }
            }
        }
        Ok(())
    }

    fn set_base(&mut self, image: &Word) {
        if !image.is_known {
            self.own.leave_out_unknown(image);
        } else if image.text == "scratch" || image.text.parse::<Reference>().is_err() {
            self.own.leave_out(&image.origin, format!("`{}` cannot be a base.", image.excerpt()));
        } else if self.own.section.get("base").is_some_and(|base| *base != image.text) {
            self.own.leave_out(&image.origin, "An earlier file has another base, which is kept.");
        } else {
            self.own.set("base", image.text.as_str());
        }
    }

    /// Reports each command that is in no plugin's answer.
    pub fn leave_out_all_but(&mut self, understood: &HashSet<usize>) {
        let mut by_line = BTreeMap::<&Origin, Vec<&str>>::new();
        for (_, origin, name) in self.commands.iter().filter(|(position, ..)| !understood.contains(position))
        {
            let names = by_line.entry(origin).or_default();
            names.extend((!names.contains(&name.as_str())).then_some(name.as_str()));
        }
        for (origin, names) in by_line {
            let noun = if names.len() == 1 { "command" } else { "commands" };
            self.own.leave_out(origin, format!("The {noun} {}.", short_quoted_list(names)));
        }
    }
}

/// The arguments may hold a password, so they are never shown.
fn label(command: &ShellCommand) -> String {
    let output = command.output.as_ref().map(|path| format!(" > {}", path.display()));
    command.program.excerpt() + &output.unwrap_or_default()
}
