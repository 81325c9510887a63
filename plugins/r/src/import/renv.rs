//! Reads the pins of an renv.lock.

use underlay_plugin_api::import::TextFile;
use underlay_plugin_api::{Error, Result, Value};

use super::wanted::Wanted;

impl Wanted {
    pub fn read_renv(&mut self, file: &TextFile) -> Result {
        let lock: Value = file.text.parse().map_err(|error| {
            Error::bad_input(format!("`{}` is not valid JSON", file.start.file)).because(error)
        })?;
        // The parser keeps no positions, so a key is looked for in the text, from `start` on.
        let find = |key: &str, start: usize| {
            let quoted = format!("\"{key}\"");
            let mut places = file.text[start..].match_indices(&quoted).map(|(at, _)| start + at);
            places.find(|at| file.text[at + quoted.len()..].trim_start().starts_with(':')).unwrap_or(start)
        };
        let origin_of = |key: &str| file.origin_of(find(key, 0));
        if let Some(version) = lock["R"]["Version"].as_str() {
            self.add("R", version, &origin_of("R"));
        }
        for repository in lock["R"]["Repositories"].as_array().into_iter().flatten() {
            self.add_repo(repository["URL"].as_str().unwrap_or_default(), &origin_of("Repositories"));
        }
        for key in lock
            .as_object()
            .into_iter()
            .flat_map(|keys| keys.keys())
            .filter(|key| !["R", "Packages"].contains(&key.as_str()))
        {
            self.imported.leave_out(&origin_of(key), format!("`{key}` has no key in the package file."));
        }
        let mut at = find("Packages", 0);
        for (name, record) in lock["Packages"].as_object().into_iter().flatten() {
            at = find(name, at);
            match record["Source"].as_str().unwrap_or("Repository") {
                "Repository" | "CRAN" => {
                    self.add(name, record["Version"].as_str().unwrap_or_default(), &file.origin_of(at))
                }
                source => self.imported.leave_out(
                    &file.origin_of(at),
                    format!("`{name}` comes from `{source}`, and not from one of `repos`."),
                ),
            }
        }
        Ok(())
    }
}
