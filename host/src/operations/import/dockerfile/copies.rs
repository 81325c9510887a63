//! Follows `COPY`, `ADD` and bind mounts, so that a command finds the files that it names.

use std::path::{Path, PathBuf};

use underlay_plugin_api::import::{Origin, Source, resolve};
use wildmatch::WildMatch;

use super::Reader;
use super::instructions::{HereDocument, Instruction};
use super::stage::Stage;
use crate::Result;
use crate::basics::variables;
use crate::os::files;

impl Reader<'_> {
    pub fn copy(&self, stage: &mut Stage, instruction: &Instruction) -> Result {
        let variables = stage.variables();
        let from = self.flags(instruction, "--from", &variables)?.pop();
        let mut words = self.words(instruction, &variables)?;
        let target = resolve(&stage.directory, words.pop().unwrap_or_default().text);
        let mut sources = Vec::new();
        for word in words.iter().filter(|word| !word.text.starts_with("<<")) {
            sources.extend(self.sources(stage, from.as_ref().map(|from| from.text.as_str()), &word.text));
        }
        for document in &instruction.documents {
            sources.push((PathBuf::from(&document.name), self.text_of(document, stage)));
        }
        for (path, source) in sources {
            // Whether the target is a directory depends on the base, so a file is put at both places that it may have.
            let is_directory =
                matches!(&source, Source::Machine(path) if path.is_dir() || *path == Path::new(""));
            if let Some(name) = path.file_name().filter(|_| !is_directory) {
                stage.files.place(target.join(name), source.clone());
            }
            stage.files.place(target.clone(), source);
        }
        stage.leave_out(
            self.origin(instruction),
            format!("`{}` puts files in the image.", instruction.keyword),
        );
        Ok(())
    }

    pub fn mount(&self, stage: &mut Stage, instruction: &Instruction) -> Result {
        for mount in self.flags(instruction, "--mount", &stage.variables())? {
            let fields = Vec::from_iter(mount.text.split(',').filter_map(|field| field.split_once('=')));
            let field = |names: &[&str]| {
                fields.iter().find(|(name, _)| names.contains(name)).map(|(_, value)| *value)
            };
            if let ("bind", Some(target)) =
                (field(&["type"]).unwrap_or("bind"), field(&["target", "dst", "destination"]))
            {
                for (_, source) in
                    self.sources(stage, field(&["from"]), field(&["source", "src"]).unwrap_or("."))
                {
                    stage.files.place(resolve(&stage.directory, target), source);
                }
            }
        }
        Ok(())
    }

    /// What `path` names in the build context or in an earlier stage, each with its own path. The last counts most.
    fn sources(&self, stage: &mut Stage, from: Option<&str>, path: &str) -> Vec<(PathBuf, Source)> {
        let path = resolve(Path::new("/"), path);
        let Some(from) = from else {
            return self
                .in_context(&path)
                .into_iter()
                .map(|path| (path.clone(), Source::Machine(path)))
                .collect();
        };
        let Some(number) = self.stage_named(from) else { return Vec::new() };
        let before_pattern = path.iter().take_while(|part| !part.to_string_lossy().contains('*'));
        stage.copied.push((number, before_pattern.collect()));
        let sources = self.stages[number].files.sources(&path);
        sources.into_iter().rev().map(|source| (path.clone(), source)).collect()
    }

    /// The context is the Dockerfile's directory or the working one. Either may hold a file, and the first counts most.
    fn in_context(&self, path: &Path) -> Vec<PathBuf> {
        let relative = path.strip_prefix("/").unwrap_or(path);
        let mut found = Vec::new();
        for context in [Path::new(""), Path::new(self.file).parent().unwrap_or(Path::new(""))] {
            let path = resolve(context, relative);
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            if name.contains(['*', '?']) {
                let pattern = WildMatch::new(&name);
                let fits = |entry: &PathBuf| {
                    pattern.matches(&entry.file_name().unwrap_or_default().to_string_lossy())
                };
                let entries = files::list(files::parent(&path)).into_iter().filter(fits);
                found.extend(entries.map(|entry| resolve(Path::new(""), entry)));
            } else {
                found.push(path);
            }
        }
        found
    }

    fn text_of(&self, document: &HereDocument, stage: &Stage) -> Source {
        let mut text = document.body.clone();
        if document.expands {
            let known = stage.variables();
            let value_of = |name: &str| {
                Some(known.get(name).map_or_else(|| format!("${{{name}}}"), |word| word.text.clone()))
            };
            text = variables::expand(&text, &value_of);
        }
        Source::Text(Origin::new(self.file, document.first_line), text)
    }
}
