//! Reads an environment.yml, or a list with a spec on each line.

use underlay_plugin_api::Result;
use underlay_plugin_api::import::{Input, TextFile, Word};

use super::wanted::Wanted;
use super::yaml_values::{Scalar, scalars};

impl Wanted {
    pub fn read_file(&mut self, file: &TextFile, input: &Input) -> Result {
        if file.name().ends_with(".yml") || file.name().ends_with(".yaml") {
            return self.read_environment(file, input);
        }
        for (origin, line) in file.lines() {
            let spec = line.split('#').next().unwrap_or_default().trim();
            match spec.strip_suffix("=pypi_0").and_then(|pin| pin.split_once('=')) {
                // `conda list --export` lists pip's packages so.
                Some((name, version)) => {
                    self.imported.hand_over(
                        "pip",
                        input,
                        TextFile::new("requirements.txt", origin, format!("{name}=={version}")),
                    );
                }
                None if spec.is_empty() || spec == "@EXPLICIT" => {}
                None => self.add(&Word::new(spec, origin), input.position),
            }
        }
        Ok(())
    }

    fn read_environment(&mut self, file: &TextFile, input: &Input) -> Result {
        // Each stays on its own line, so that pip's notes point into this file.
        let mut for_pip = Vec::<TextFile>::new();
        for Scalar { keys, value } in scalars(file)? {
            let origin = keys.last().map_or(&value.origin, |key| &key.origin);
            match Vec::from_iter(keys.iter().map(|key| key.text.as_str()))[..] {
                _ if matches!(value.text.as_str(), "" | "~" | "null") => {}
                ["channels"] => self.add_channel(&value, false),
                ["dependencies"] | ["dependencies", "sel(linux)" | "sel(unix)"] => {
                    self.add(&value, input.position)
                }
                ["dependencies", "pip"] => {
                    for_pip.push(TextFile::new(
                        file.directory().join("requirements.txt"),
                        value.origin,
                        value.text,
                    ));
                }
                ["name"] => self
                    .imported
                    .leave_out(origin, "The environment's name. The packages go to the base environment."),
                ["dependencies", ..] => self
                    .imported
                    .leave_out(origin, "This entry is neither a spec for Linux nor the `pip` list."),
                [] => self.imported.leave_out(origin, "This is under no key, such as `dependencies`."),
                [..] => self.imported.leave_out(
                    &keys[0].origin,
                    format!("`{}` has no key in the package file.", keys[0].excerpt()),
                ),
            }
        }
        for part in joined(for_pip) {
            self.imported.hand_over("pip", input, part);
        }
        Ok(())
    }
}

/// As few files as keep each item on its line. Items that share a line start a new one.
fn joined(items: Vec<TextFile>) -> Vec<TextFile> {
    let mut files = Vec::<TextFile>::new();
    for item in items {
        let gap =
            files.last().and_then(|file| item.start.line.checked_sub(file.origin_of(file.text.len()).line));
        match (files.last_mut(), gap) {
            (Some(file), Some(gap @ 1..)) => file.text += &("\n".repeat(gap) + &item.text),
            _ => files.push(item),
        }
    }
    files
}
