//! Reads environment.yml, lists of specs and conda's commands as a section.

mod command;
mod environment;
mod wanted;
mod yaml_values;

use std::path::Path;

use underlay_plugin_api::import::{Content, Fit, Imported, Importer, Request};
use underlay_plugin_api::{Host, Result};

use self::wanted::Wanted;

pub struct Reader;

impl Importer for Reader {
    fn introduction(&self) -> String {
        "conda packages, such as [numpy, 'python=3.12']".into()
    }

    fn recognize(&self, host: &Host, path: &Path) -> Result<Option<Fit>> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let signs: &[&str] = match name.rsplit('.').next() {
            Some("yml" | "yaml") if name.starts_with("environment") => return Ok(Some(Fit::Certain)),
            Some("yml" | "yaml") => &["dependencies:", "channels:"],
            // What `conda list --export` and `--explicit` write.
            Some("txt" | "lock") => &["@EXPLICIT", "# $ conda create"],
            _ => return Ok(None),
        };
        let text = host.read(path)?.unwrap_or_default();
        let has_sign = text.lines().any(|line| signs.iter().any(|sign| line.starts_with(sign)));
        Ok(has_sign.then_some(Fit::Certain))
    }

    fn import(&self, host: &Host, request: &Request) -> Result<Imported> {
        let mut wanted = Wanted::default();
        for input in &request.inputs {
            match &input.content {
                Content::File(file) => wanted.read_file(file, input)?,
                Content::Command(command) => wanted.follow(host, command, input)?,
                _ => {}
            }
        }
        Ok(wanted.finish())
    }
}
